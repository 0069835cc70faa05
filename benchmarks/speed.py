"""Time and memory of real runs, as a Markdown table: `python benchmarks/speed.py`.

Every run is a process of its own in an empty folder, so it has no saved fit and no store.
Use a quiet machine. Needs the joblib extra.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

DISCOVER = str(Path(__file__).resolve().parents[1] / "discover.py")
SWEEP = ("-m", "noise=0,1", "seed=0,1")
JOBLIB = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2")
EPOCHS, CHUNK = 5, 8192

#: The paper's training, without wavelaw's own code but for the data. Prints an epoch's seconds.
#: The gradient is accumulated in chunks, which fit the cache and are faster than one batch.
REFERENCE = f"""
import time
import torch
from wavelaw.synthetic.acquisition import degrade
from wavelaw.synthetic.datasets import generate
from wavelaw.synthetic.keys import DEFAULT_FRACTION, SyntheticSettings

data = degrade(generate(SyntheticSettings(), {{}}), 0, DEFAULT_FRACTION["homogeneous"], 0)
points = torch.tensor(data.record.points).float()
values = torch.tensor(data.record.values).float()
points, values = (points - points.mean(0)) / points.std(0), values / values.std()
layers = torch.nn.ModuleList(map(torch.nn.Linear, (3, 256, 256, 256), (256, 256, 256, 1)))
optimizer = torch.optim.Adam(layers.parameters(), 1e-3)
seconds = []
for _ in range({EPOCHS}):
    start = time.perf_counter()
    optimizer.zero_grad()
    for hidden, targets in zip(points.split({CHUNK}), values.split({CHUNK})):
        for layer in layers[:-1]:
            hidden = layer(hidden).sin()
        ((layers[-1](hidden)[:, 0] - targets).square().sum() / len(values)).backward()
    optimizer.step()
    seconds.append(time.perf_counter() - start)
print(sorted(seconds)[len(seconds) // 2])
"""


@dataclass(frozen=True)
class Measured:
    """One process from start to exit. `gigabytes` is the peak of its largest process."""

    seconds: float
    gigabytes: float
    stages: dict[str, float]
    output: str


def measure(*arguments: str, repeats: int = 1) -> Measured:
    """The run of median duration."""
    runs = [_measure_once(arguments) for _ in range(repeats)]
    median = statistics.median_low(run.seconds for run in runs)
    return next(run for run in runs if run.seconds == median)


def _measure_once(arguments: tuple[str, ...]) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.txt")
        with log.open("w") as output:
            start = time.perf_counter()
            process = subprocess.Popen(
                [sys.executable, *arguments], cwd=folder, stdout=output, stderr=output
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"A run failed:\n{log.read_text()}")
        results = list(Path(folder).glob("outputs/**/result.json"))
        stages = json.loads(results[0].read_text())["seconds"] if results else {}
        unit = 1 if sys.platform == "darwin" else 1024
        return Measured(seconds, usage.ru_maxrss * unit / 1e9, stages, log.read_text())


def row(name: str, run: Measured, note: str = "") -> None:
    print(f"| {name} | {run.seconds:.1f} | {run.gigabytes:.2f} | {note} |", flush=True)


def default_run(repeats: int, overrides: list[str]) -> None:
    reference = measure("-c", REFERENCE)
    epoch = float(reference.output.split()[-1])
    row(
        f"one of the paper's 30,000 epochs, in chunks of {CHUNK:,} samples, without start-up",
        Measured(epoch, reference.gigabytes, {}, ""),
    )
    run = measure(DISCOVER, *overrides, repeats=repeats)
    stages = ", ".join(f"{name} {seconds:.1f} s" for name, seconds in run.stages.items())
    row("default run, start to exit", run, f"{run.seconds / epoch:.1f} epochs; {stages}")


def more_samples(repeats: int, overrides: list[str]) -> None:
    few, many = (
        measure(DISCOVER, *overrides, f"fraction={share}", repeats=repeats) for share in (0.1, 1)
    )
    row("`fraction=0.1`", few)
    row("`fraction=1`", many, f"{many.seconds / few.seconds:.2f} times as long")


def parallel_sweep(repeats: int, overrides: list[str]) -> None:
    serial = measure(DISCOVER, *SWEEP, *overrides, repeats=repeats)
    row("sweep of four jobs, serial", serial)
    parallel = measure(DISCOVER, *SWEEP, *overrides, *JOBLIB, repeats=repeats)
    row("the same, two workers", parallel, f"{serial.seconds / parallel.seconds:.2f} times as fast")


def main() -> None:
    parts = {"default": default_run, "samples": more_samples, "sweep": parallel_sweep}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", help="added to every run of wavelaw")
    parser.add_argument("--only", choices=parts, help="measure one part")
    parser.add_argument("--repeats", type=int, default=1, help="report the median of this many")
    arguments = parser.parse_args()
    print("| run | seconds | peak GB of the largest process | |\n|---|---|---|---|")
    for name, part in parts.items():
        if arguments.only in (None, name):
            part(arguments.repeats, arguments.overrides)


if __name__ == "__main__":
    main()

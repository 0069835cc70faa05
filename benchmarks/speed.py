"""Time and memory of real runs.

Every run is a process of its own in an empty folder, so it has no saved fit and no store.
Use a quiet machine. Needs the joblib extra.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from cells import Rows
from ledger import ROOT, Ledger, Row, command

DISCOVER = str(ROOT / "discover.py")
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


def epoch() -> Row:
    run = measure("-c", REFERENCE)
    return {"seconds": float(run.output.split()[-1]), "gigabytes": run.gigabytes}


def timed(*overrides: str, repeats: int = 1) -> Row:
    run = measure(DISCOVER, *overrides, repeats=repeats)
    return {"seconds": run.seconds, "gigabytes": run.gigabytes, "stages": run.stages}


#: Each run's name, its title, and what measures it.
RUNS = {
    "epoch": (f"one of the paper's 30,000 epochs, in chunks of {CHUNK:,} samples", epoch),
    "default": ("default run, start to exit", partial(timed, repeats=3)),
    "few": ("`fraction=0.1`", partial(timed, "fraction=0.1")),
    "all": ("`fraction=1`", partial(timed, "fraction=1")),
    "serial": ("sweep of four jobs, serial", partial(timed, *SWEEP)),
    "parallel": ("the same, two workers", partial(timed, *SWEEP, *JOBLIB)),
}


def measure_runs(folder: Path) -> None:
    for name, (_, run) in RUNS.items():
        Ledger(folder, "speed").ensure(run, run=name)


def table(folder: Path) -> Rows:
    yield "Run", "Seconds", "Peak GB of the largest process", "Remarks"
    rows = {row["run"]: row for row in Ledger(folder, "speed").rows()}
    if rows.keys() != RUNS.keys():
        return
    seconds, stages = (
        {name: row["seconds"] for name, row in rows.items()},
        rows["default"]["stages"],
    )
    split = ", ".join(f"{name} {spent:.1f} s" for name, spent in stages.items() if spent >= 0.05)
    remarks = {
        "epoch": "without start-up",
        "default": f"{seconds['default'] / seconds['epoch']:.1f} epochs; {split}",
        "all": f"{seconds['all'] / seconds['few']:.2f} times as long",
        "parallel": f"{seconds['serial'] / seconds['parallel']:.2f} times as fast",
    }
    for name, (title, _) in RUNS.items():
        yield title, f"{seconds[name]:.1f}", f"{rows[name]['gigabytes']:.2f}", remarks.get(name, "")


TABLES = {"speed": table}

if __name__ == "__main__":
    command(__doc__, {"speed": measure_runs})

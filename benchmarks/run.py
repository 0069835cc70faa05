"""Run every sweep behind docs/benchmarks.md, two at a time. Repeat the command to resume.

python benchmarks/run.py FOLDER, with WAVELAW_DATA naming the public data.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cases
from ledger import ROOT, public
from outcomes import export


def listed(values: Iterable[object]) -> str:
    return ",".join(map(str, values))


def sweeps(data: Path) -> Iterator[tuple[str, list[str]]]:
    """Each sweep's name and overrides. Later ones reuse the fits of earlier ones."""
    model = f"dataset.path='{data / cases.MARMOUSI}'"

    def file(name: str, overrides: str) -> list[str]:
        return ["dataset=file", f"dataset.path='{data / name}'", *overrides.split()]

    def simulated(name: str) -> list[str]:
        return file(name, cases.SIMULATED[name][0] + " dataset.dimensionless=true")

    yield "table6", ["experiment=table6"]
    yield "table5", ["experiment=table5"]
    yield "table8", ["experiment=table8"]
    yield "table7", ["experiment=table7", model]
    noises = [f"noise={cases.NOISE}", f"seed={cases.SEED}"]
    yield "families", [f"dataset={listed(cases.FAMILIES)}", "library=extended", *noises]
    for name in cases.SIMULATED:
        yield Path(name).stem, [*simulated(name), *noises]
    seeds = f"seed={listed(cases.SEEDS)}"
    for name in cases.BESIDE_PYSINDY:
        yield f"{Path(name).stem}-seeds", [*simulated(name), "noise=0,0.5", seeds]
    for name, overrides in cases.MEASURED.items():
        yield Path(name).stem, [*file(name, overrides), "seed=101"]
    yield "table9", ["experiment=table9", model, "refinement=none"]
    for name, noise, fraction in cases.WAVEFORM:
        case = f"dataset={name} noise={noise} fraction={fraction} refinement=waveform".split()
        yield f"waveform-{name}", [*case, seeds]


def run(folder: Path, name: str, overrides: list[str]) -> int:
    command = [
        sys.executable,
        str(ROOT / "discover.py"),
        "-m",
        *overrides,
        "independent_draws=true",
    ]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    with (folder / f"{name}.log").open("w") as log:
        code = subprocess.call(command, cwd=folder, env=environment, stdout=log, stderr=log)
    print(f"{name}: {'FAILED, see its log' if code else 'done'}", flush=True)
    return code


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where raw results, the store and fits go")
    parser.add_argument("names", nargs="*", help="only these sweeps")
    arguments = parser.parse_args()
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    chosen = [one for one in sweeps(Path(public(""))) if one[0] in (arguments.names or one[:1])]
    if unknown := set(arguments.names) - {name for name, _ in chosen}:
        parser.error(f"there is no sweep {min(unknown)}")
    with ThreadPoolExecutor(2) as pool:
        worst = max(pool.map(lambda sweep: run(folder, *sweep), chosen))
    export(folder)
    return worst


if __name__ == "__main__":
    sys.exit(main())

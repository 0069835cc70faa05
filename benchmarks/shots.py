"""Shot records with acting sources and faulty sensors. Writes a table for docs/benchmarks.md.

    python benchmarks/shots.py FOLDER [--derivatives spectral]

Each finished run is kept in FOLDER/shots, so the same command resumes.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from records import errors_of
from tables import WRONG, Rows, markdown, percent

import wavelaw
from wavelaw import pipeline
from wavelaw.data.dataset import Dataset
from wavelaw.observer import Observer
from wavelaw.settings import DerivativesSettings, RefinementSettings, Settings
from wavelaw.synthetic import shots
from wavelaw.synthetic.acquisition import degrade
from wavelaw.synthetic.faults import faulty

SEEDS = (311, 312, 313)


class Case(NamedTuple):
    """`clipped` is the share of the samples that the fault `clipping` holds at the limit."""

    title: str
    make: Callable[[int], Dataset]
    faults: str = ""
    noise: float = 0.1
    clipped: float = 0.1
    refinement: str = "pinn"


EVERY = "gains reversed offsets hum clipping spikes filtered"
CASES = (
    Case("A Ricker source acts", shots.shot),
    Case("A sweep acts throughout", partial(shots.shot, wavelet="sweep")),
    Case("Offsets and hum", shots.coarse_shot, "offsets hum"),
    Case("10% of the samples clipped", shots.coarse_shot, "clipping"),
    Case("4% of the traces reversed", shots.coarse_shot, "reversed"),
    Case("Gains uneven by 20%", shots.coarse_shot, "gains"),
    Case("0.5% spikes", shots.coarse_shot, "spikes"),
    Case("70% noise in the waves' band", shots.coarse_shot, "filtered", 0),
    Case("A Ricker source, and all these faults", shots.shot, EVERY, clipped=0.01),
    Case("A Ricker source, 100% noise, `waveform`", shots.shot, noise=1, refinement="waveform"),
    Case("A line from a point source in space", shots.line_from_a_point),
)


def dataset_of(case: Case, seed: int) -> Dataset:
    noisy = degrade(case.make(seed), case.noise, 1, seed, independent=True)
    return faulty(noisy, case.faults.split(), seed, case.clipped)


def table(folder: Path, derivatives: str) -> Rows:
    yield "Record", "Right form", "`identified`", "Largest error", "Covered", "Steps that acted"
    for number, case in enumerate(CASES):
        results, errors = [], []
        for seed in SEEDS:
            dataset, path = dataset_of(case, seed), folder / f"{derivatives}-{number}-{seed}.json"
            if not path.exists():
                settings = Settings(
                    refinement=RefinementSettings(case.refinement),
                    seed=seed,
                    derivatives=DerivativesSettings(derivatives),
                )
                run = pipeline.discover(dataset.records, dataset.medium, settings, Observer(), None)
                run.discovery.save(path)
            results.append(wavelaw.load(path))
            error = errors_of(results[-1], dataset.truth, dataset.medium)
            errors.append(WRONG if error is None else 100 * error.max())
        right = [one for one, error in zip(results, errors, strict=True) if error != WRONG]
        steps = dict.fromkeys(f"`{one.step}`" for result in results for one in result.conditioning)
        counts = (
            len(right),
            sum(one.verdict == "identified" for one in right),
            sum(low <= 1 <= high for one in right for low, high in one.best.intervals),
        )
        form, identified, covered = (f"{count} of {len(SEEDS)}" for count in counts)
        yield case.title, form, identified, percent(max(errors)), covered, ", ".join(steps) or "–"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results and the table go")
    parser.add_argument("--derivatives", choices=("auto", "spectral"), default="auto")
    arguments = parser.parse_args()
    (kept := arguments.folder / "shots").mkdir(parents=True, exist_ok=True)
    text = markdown(table(kept, arguments.derivatives))
    (arguments.folder / "shots.md").write_text(text + "\n", "utf-8")
    print(text)


if __name__ == "__main__":
    main()

"""Verdicts and intervals on random problems. Writes FOLDER/random.md for docs/benchmarks.md.

    python benchmarks/trust.py FOLDER [--derivatives spectral] [--seeds 0 200]

Each finished problem adds a line to a file in FOLDER, so the same command resumes.
`--derivatives spectral` leaves out the problems whose samples are scattered.
"""

import argparse
import json
import tempfile
from collections import Counter, defaultdict
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from tables import Rows, markdown

from wavelaw import pipeline
from wavelaw.data.dataset import Dataset
from wavelaw.observer import Observer, Stopwatch
from wavelaw.regression.choice import estimate
from wavelaw.regression.estimates import fitted
from wavelaw.regression.study import study_of
from wavelaw.settings import DerivativesSettings, Settings
from wavelaw.synthetic.random_problems import Problem, random_problem
from wavelaw.synthetic.scoring import score, true_coefficients

#: Tuning uses seeds below these.
SEEDS = (1000, 1300)
#: The standard errors from zero at which the data determines a true term.
DETERMINED = 5

Trial = dict[str, Any]


def weakest_true_term(dataset: Dataset, settings: Settings, fits: Path) -> float:
    """Its standard errors from zero, in the best fit that is told the true terms."""
    truth = dataset.truth
    study = study_of(dataset.records, dataset.medium, settings, Observer())
    only = {"library": {truth.order: list(truth.terms)}, "probes": {truth.order: []}}
    told = replace(study, catalogue=replace(study.catalogue, **only))
    estimators = estimate(told, settings, Stopwatch(Observer()), fits).estimators
    matrices = [matrix for one in estimators for matrix in one.matrices.values()]
    whole = [(matrix, matrix.find(truth.terms)) for matrix in matrices]
    return max((float(fitted(*pair).scores.min()) for pair in whole if pair[1]), default=0.0)


def trial(problem: Problem, settings: Settings) -> Trial:
    """`errors` are those of the coefficients in half-widths, if the form is right."""
    dataset, truth = problem.dataset, problem.dataset.truth
    with tempfile.TemporaryDirectory() as fits:
        result = pipeline.discover(dataset.records, {}, settings, Observer(), Path(fits)).discovery
        weakest = weakest_true_term(dataset, settings, Path(fits)) if truth else 0.0
    errors = []
    if truth and score(result.equation, truth, {}).right_form:
        misses = np.subtract(
            result.equation.coefficients, true_coefficients(result.equation, truth, {})
        )
        errors = (2 * np.abs(misses) / np.ptp(result.best.intervals, axis=1)).tolist()
    return {
        "law": problem.law,
        "waves": problem.waves,
        **asdict(problem.recording),
        "truth": str(truth) if truth else None,
        "found": str(result.equation),
        "verdict": result.verdict,
        "reason": result.reason,
        "errors": errors,
        "determined": problem.is_broad and weakest >= DETERMINED,
    }


def kind_of(one: Trial) -> str:
    if not one["truth"]:
        return f"No equation holds: {one['law'][0]}"
    if one["waves"] == "source":
        return "An equation holds, but a source acts"
    if one["gains"]:
        return "An equation holds; uneven gains"
    return f"An equation holds; receivers: {one['layout']}"


def table(trials: list[Trial]) -> Rows:
    verdicts = "`identified`, right", "`identified`, wrong", "`ambiguous`", "`not_found`"
    yield "Problems", "Number", *verdicts, "Determined, and found", "Intervals that hold the truth"
    kinds = defaultdict(list)
    for one in trials:
        kinds[kind_of(one)].append(one)
    for kind, own in [*sorted(kinds.items()), ("**All**", trials)]:
        outcomes = [
            "wrong" if one["verdict"] == "identified" and not one["errors"] else one["verdict"]
            for one in own
        ]
        counts = Counter(outcomes)
        found = [
            o == "identified" for o, one in zip(outcomes, own, strict=True) if one["determined"]
        ]
        held = [error <= 1 for one in own for error in one["errors"]]
        yield (
            kind,
            len(own),
            *(counts[key] for key in ("identified", "wrong", "ambiguous", "not_found")),
            *(f"{sum(hits)} of {len(hits)}" if hits else "–" for hits in (found, held)),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results and the table go")
    parser.add_argument("--derivatives", default="auto", choices=("auto", "network", "spectral"))
    parser.add_argument("--seeds", type=int, nargs=2, default=SEEDS, metavar=("FIRST", "END"))
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    path, seeds = (
        arguments.folder / f"random-{arguments.derivatives}.jsonl",
        range(*arguments.seeds),
    )
    path.touch()
    trials = {one["seed"]: one for one in map(json.loads, path.read_text("utf-8").splitlines())}
    for seed in (seed for seed in seeds if seed not in trials):
        problem = random_problem(seed)
        if arguments.derivatives == "spectral" and problem.recording.layout == "scattered":
            continue
        settings = Settings(seed=seed, derivatives=DerivativesSettings(arguments.derivatives))
        trials[seed] = {"seed": seed, **trial(problem, settings)}
        with path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(trials[seed]) + "\n")
    text = markdown(table([trials[seed] for seed in seeds if seed in trials]))
    (arguments.folder / "random.md").write_text(text + "\n", "utf-8")
    print(text)


if __name__ == "__main__":
    main()

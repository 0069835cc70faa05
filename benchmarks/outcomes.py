"""The sweeps' runs: from MLflow to the raw results, each scored against its true equation."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import cases
import reading
from ledger import Ledger, Row

import wavelaw
from wavelaw.laws.parsing import parse_equation
from wavelaw.synthetic.keys import DEFAULT_FRACTION
from wavelaw.synthetic.scoring import find_true_coefficients, score

_TRUTHS = {Path(name).name: truth for name, (_, truth) in cases.SIMULATED.items()}
_KEY = ("data", "noise", "fraction", "library", "refinement", "balanced", "seed")


@dataclass(frozen=True)
class Outcome:
    """One run. `data` is a dataset's or a file's name.

    Attributes:
        errors: In percent, after each method and under "final"; empty for a wrong form.
        covered: Whether each interval holds the truth; empty for a wrong form.
        powers: Those of v on the Laplacian, in the best equation and its alternatives.
        src: The code that ran.
    """

    data: str
    noise: float
    fraction: float
    library: str
    refinement: str
    balanced: bool
    seed: int
    found: str
    verdict: str
    derivatives: str
    warning: str
    errors: dict[str, float]
    covered: list[bool]
    powers: list[int]
    src: str


def export(folder: Path) -> None:
    """Add the latest run of each case in FOLDER/mlflow.db to the raw results."""
    for run in reversed(reading.finished_runs(f"sqlite:///{folder.resolve() / 'mlflow.db'}")):
        key = _key(run)
        Ledger(folder, "sweeps").ensure(partial(_scored, run, key["data"], folder), **key)


def read_outcomes(folder: Path) -> list[Outcome]:
    rows = Ledger(folder, "sweeps").rows()
    return list({tuple(row[name] for name in _KEY): Outcome(**row) for row in rows}.values())


def select(
    outcomes: Iterable[Outcome], seeds: Iterable[int] = cases.SEEDS, **wanted: object
) -> list[Outcome]:
    """The runs with these attributes; by default with the unit constraint and the PINN."""
    wanted = {"refinement": "pinn", "balanced": True} | wanted
    matching = (o for o in outcomes if all(getattr(o, k) == v for k, v in wanted.items()))
    return sorted((o for o in matching if o.seed in seeds), key=lambda outcome: outcome.seed)


def _key(run: reading.Row) -> Row:
    params, name = run.params, run.params["dataset.name"]
    stated = params["fraction"] not in ("null", "None")
    return {
        "data": Path(params["dataset.path"]).name if name == "file" else name,
        "noise": float(params["noise"]),
        "fraction": float(params["fraction"]) if stated else DEFAULT_FRACTION.get(name, 1.0),
        "library": params["library.name"],
        "refinement": params["refinement.name"],
        "balanced": params["ga.unit_constraint"].lower() == "true",
        "seed": int(params["seed"]),
    }


def _scored(run: reading.Row, data: str, folder: Path) -> Row:
    result = wavelaw.load(folder / run.tags["output"] / "result.json")
    found, errors, truths = result.equation, {}, []
    if data in _TRUTHS:
        truth = parse_equation(_TRUTHS[data], [])
        if score(found, truth, {}).right_form:
            truths = find_true_coefficients(found, truth, {})
    elif run.metrics.get("right_form"):
        truths = [run.metrics[f"interval/truth_{i}"] for i in range(len(found.terms))]
    if truths:
        steps = {step.method: step.coefficients for step in result.refinements}
        for method, values in (steps | {"final": found.coefficients}).items():
            errors[method] = 100 * max(abs(c / t - 1) for c, t in zip(values, truths, strict=True))
    offered = [one.equation.terms for one in (result.best, *result.alternatives)]
    laplacians = (own[0] for own in offered if len(own) == 1 and own[0].letters == {"xx", "zz"})
    ends = zip(truths, result.best.intervals, strict=False)
    return {
        "found": str(found),
        "verdict": result.verdict,
        "derivatives": result.derivatives.used,
        "warning": next(iter(result.warnings), ""),
        "errors": errors,
        "covered": [low <= true <= high for true, (low, high) in ends],
        "powers": sorted(dict(term.powers).get("v", 0) for term in laplacians),
    }

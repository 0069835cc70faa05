"""Finished MLflow runs, each scored against its true equation."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import cases

import wavelaw
from wavelaw.equations.parsing import parse_equation
from wavelaw.synthetic.keys import DEFAULT_FRACTION
from wavelaw.synthetic.scoring import score, true_coefficients
from wavelaw.tracking.reading import Row, finished_runs

_TRUTHS = {Path(name).name: truth for name, (_, truth) in cases.SIMULATED.items()}


@dataclass(frozen=True)
class Outcome:
    """One run. `data` is a dataset's or a file's name.

    Attributes:
        errors: In percent, after each method and under "final"; empty for a wrong form.
        truths: The true value of each coefficient; empty for a wrong form.
    """

    data: str
    noise: float
    fraction: float
    library: str
    refinement: str
    balanced: bool
    seed: int
    result: wavelaw.Discovery
    errors: dict[str, float]
    truths: list[float]


def read_outcomes(uri: str) -> list[Outcome]:
    """The latest run of each case."""
    latest: dict[tuple, Outcome] = {}
    for row in finished_runs(uri):
        outcome = _outcome(row)
        data = (outcome.data, outcome.noise, outcome.fraction, outcome.seed)
        latest[*data, outcome.library, outcome.refinement, outcome.balanced] = outcome
    return list(latest.values())


def select(
    outcomes: Iterable[Outcome], seeds: Iterable[int] = cases.SEEDS, **wanted: object
) -> list[Outcome]:
    """The runs with these attributes; by default with the unit constraint and the PINN."""
    wanted = {"refinement": "pinn", "balanced": True} | wanted
    matching = (o for o in outcomes if all(getattr(o, k) == v for k, v in wanted.items()))
    return sorted((o for o in matching if o.seed in seeds), key=lambda outcome: outcome.seed)


def _outcome(row: Row) -> Outcome:
    params, name = row.params, row.params["dataset.name"]
    data = Path(params["dataset.path"]).name if name == "file" else name
    result = wavelaw.load(Path(row.tags["output"]) / "result.json")
    found, errors, truths = result.equation, {}, []
    if data in _TRUTHS:
        truth = parse_equation(_TRUTHS[data], [])
        if score(found, truth, {}).right_form:
            truths = true_coefficients(found, truth, {})
    elif row.metrics.get("right_form"):
        truths = [row.metrics[f"interval/truth_{i}"] for i in range(len(found.terms))]
    if truths:
        steps = {step.method: step.coefficients for step in result.refinements}
        for method, values in (steps | {"final": found.coefficients}).items():
            errors[method] = 100 * max(abs(c / t - 1) for c, t in zip(values, truths, strict=True))
    stated = params["fraction"] not in ("null", "None")
    return Outcome(
        data=data,
        noise=float(params["noise"]),
        fraction=float(params["fraction"]) if stated else DEFAULT_FRACTION.get(name, 1.0),
        library=params["library.name"],
        refinement=params["refinement.name"],
        balanced=params["ga.unit_constraint"].lower() == "true",
        seed=int(params["seed"]),
        result=result,
        errors=errors,
        truths=truths,
    )

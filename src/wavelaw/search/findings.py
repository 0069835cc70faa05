"""The search's internals as the records of a result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wavelaw.equations.constants import explain
from wavelaw.equations.equation import Equation, pretty
from wavelaw.regression.catalogue import Catalogue
from wavelaw.regression.estimates import fitted
from wavelaw.regression.estimator import Estimator
from wavelaw.regression.matrix import Chosen
from wavelaw.result.parts import Candidate, Estimate, Tradeoff
from wavelaw.search.generations import generations
from wavelaw.search.pic import Scored, Selection
from wavelaw.search.side import Side


def estimate(side: Side, chosen: Chosen, terms: Catalogue) -> Estimate:
    """The coefficients without the bias from noise, in SI, with their intervals."""
    matrix = side.matrix
    fit = fitted(matrix, chosen)
    widths = fit.half_widths * matrix.to_si[list(chosen)]
    return estimate_of(
        matrix.equation(chosen, fit.coefficients), widths, side.misfit(chosen), terms
    )


def estimate_of(
    equation: Equation,
    widths: np.ndarray,
    misfit: float,
    terms: Catalogue,
) -> Estimate:
    values, dimensions = equation.coefficients, equation.coefficient_dimensions(terms.quantities)
    dimensionless = terms.dimensionless
    return Estimate(
        equation,
        tuple((c - float(w), c + float(w)) for c, w in zip(values, widths, strict=True)),
        tuple("1" if dimensionless else str(dimension) for dimension in dimensions),
        tuple(explain(c, d, dimensionless) for c, d in zip(values, dimensions, strict=True)),
        misfit,
    )


def evidence(
    selection: Selection, estimators: Sequence[Estimator], terms: Catalogue
) -> dict[str, Any]:
    """The attributes of a Discovery that record how the winner was found."""
    space, side = terms.quantities.space, selection.side.searched
    tested = fitted(selection.side.matrix, selection.chosen)
    fit, evolution = (
        fitted(side.matrix, selection.side.as_searched(selection.chosen)),
        side.evolution,
    )
    noise = "noise_misfit" if side.matrix.accuracy.measured_noise else "twin_misfit"
    choices: dict[str, float | str] = {
        "library.name": terms.name,
        "library.terms": max(map(len, terms.library.values())),
        "ga.epsilon": float(f"{side.costs.min():.3g}"),
    }
    diagnostics = {
        "misfit": fit.misfit,
        noise: fit.noise,
        "residual_over_noise": tested.misfit / tested.noise,
        "ga_reached_optimum": float(evolution.winner == evolution.best[-1][0]),
    }
    for estimator in estimators:
        choices |= estimator.choices
        diagnostics |= estimator.diagnostics
    return {
        "choices": choices,
        "diagnostics": diagnostics,
        "evolution": generations(selection.searched, space),
        "candidates": _candidates(selection.ranked, space),
        "tradeoff": _tradeoffs(selection.searched, space),
    }


def _candidates(scored: Sequence[Scored], space: Sequence[str]) -> tuple[Candidate, ...]:
    records = []
    for one in scored:
        equation = one.side.equation(one.chosen)
        records.append(
            Candidate(
                lhs=equation.lhs,
                genome=one.side.genome(one.chosen).notation(space),
                translation=str(equation),
                terms=tuple(map(pretty, equation.terms)),
                coefficients=equation.coefficients,
                misfit=one.side.misfit(one.chosen),
                redundancy=one.redundancy,
                physical_loss=one.physical_loss,
                pic=one.pic,
                windows=tuple(map(tuple, one.windows.tolist())),
                admitted=one.admitted,
            )
        )
    return tuple(records)


def _tradeoffs(sides: Sequence[Side], space: Sequence[str]) -> tuple[Tradeoff, ...]:
    """The best equation of each length, up to two terms more than the side's winner."""
    records = []
    for side in sides:
        for size, chosen in side.evolution.by_size.items():
            if size <= len(side.evolution.winner) + 2:
                equation = side.equation(chosen)
                records.append(
                    Tradeoff(
                        lhs=equation.lhs,
                        terms=size,
                        genome=side.genome(chosen).notation(space),
                        translation=str(equation),
                        expression=f"{equation.lhs} = {equation.rhs}",
                        coefficients=equation.coefficients,
                        misfit=side.matrix.misfit(chosen),
                    )
                )
    return tuple(records)

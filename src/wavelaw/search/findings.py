"""The search's internals as the records of a result."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from wavelaw.equations.constants import explain
from wavelaw.equations.equation import Equation, pretty
from wavelaw.equations.terms import Term
from wavelaw.field.fitting import Fit
from wavelaw.regression.catalogue import Catalogue
from wavelaw.regression.matrix import Chosen
from wavelaw.regression.network.derivatives import Derivatives
from wavelaw.result.parts import Candidate, Estimate, Generation, Refinement, Tradeoff
from wavelaw.search.pic import Scored
from wavelaw.search.side import Side


def estimate(side: Side, chosen: Chosen, terms: Catalogue) -> Estimate:
    """The unbiased coefficients, with four kinds of error added in quadrature in each interval."""
    matrix = side.matrix
    unbiased = matrix.unbiased(chosen)
    errors = [
        matrix.half_widths(chosen),
        unbiased - matrix.least_squares(chosen),
        matrix.twin_gap(chosen) / 2,
        matrix.shared_error(chosen),
    ]
    widths = np.linalg.norm(errors, axis=0) * np.abs(matrix.to_si[list(chosen)])
    equation = matrix.equation(chosen, unbiased)
    return estimate_of(equation, widths, matrix.misfit(chosen), terms)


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
    fit: Fit,
    problem: Derivatives,
    terms: Catalogue,
    sides: Sequence[Side],
    ranked: Sequence[Scored],
) -> dict[str, Any]:
    """The attributes of a Discovery that record how the winner, `ranked[0]`, was found."""
    space = terms.quantities.space
    return {
        "choices": _choices(fit, problem, terms, ranked[0]),
        "diagnostics": _diagnostics(fit, ranked[0]),
        "evolution": _generations(sides, space),
        "candidates": _candidates(ranked, space),
        "tradeoff": _tradeoffs(sides, space),
    }


def _generations(sides: Sequence[Side], space: Sequence[str]) -> tuple[Generation, ...]:
    @cache
    def described(side: Side, chosen: Chosen) -> tuple[str, str, tuple[float, ...]]:
        genome = side.genome(chosen)
        return genome.notation(space), genome.translation(), _fitted(side, chosen).coefficients

    records = []
    for side in sides:
        lhs = str(Term.rate(side.matrix.order))
        for number, (chosen, fitness) in enumerate(side.evolution.best, 1):
            genome, translation, coefficients = described(side, chosen)
            records.append(Generation(lhs, number, genome, translation, fitness, coefficients))
    return tuple(records)


def _candidates(scored: Sequence[Scored], space: Sequence[str]) -> tuple[Candidate, ...]:
    records = []
    for one in scored:
        matrix, equation = one.side.matrix, _fitted(one.side, one.chosen)
        records.append(
            Candidate(
                lhs=equation.lhs,
                genome=one.side.genome(one.chosen).notation(space),
                translation=str(equation),
                terms=tuple(map(pretty, equation.terms)),
                coefficients=equation.coefficients,
                misfit=matrix.misfit(one.chosen),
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
                equation = _fitted(side, chosen)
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


def regressions(winner: Scored) -> tuple[Refinement, ...]:
    matrix, chosen = winner.side.matrix, winner.chosen
    unbiased = matrix.equation(chosen, matrix.unbiased(chosen))
    svd = _fitted(winner.side, chosen)
    return Refinement("svd", svd.coefficients), Refinement("twins", unbiased.coefficients)


def _choices(
    fit: Fit, problem: Derivatives, terms: Catalogue, winner: Scored
) -> dict[str, float | str]:
    """What was chosen from the data, under the key that overrides it where there is one."""
    schedule, axes = fit.recipe.schedule, fit.field.tile.axes
    chosen: dict[str, float | str] = {
        "library.name": terms.name,
        "library.terms": max(map(len, terms.library.values())),
        "network.width": fit.recipe.width,
        "network.steps": schedule.steps,
        "network.batch": schedule.batch,
        "network.learning_rate": schedule.learning_rate,
        "network.weight_decay": schedule.weight_decay,
        "ga.epsilon": float(f"{winner.side.costs.min():.3g}"),
    }
    for axis, bandwidth, width in zip(
        axes, fit.recipe.bandwidth, problem.window.widths, strict=True
    ):
        chosen[f"network.bandwidth.{axis}"] = round(bandwidth, 3)
        chosen[f"network.window.{axis}"] = width
    return chosen


def _diagnostics(fit: Fit, winner: Scored) -> dict[str, float]:
    matrix = winner.side.matrix
    return {
        "misfit": matrix.misfit(winner.chosen),
        "twin_misfit": matrix.noise(winner.chosen),
        "twin_disagreement": fit.quality.disagreement,
        "held_out_error": fit.quality.error,
        "significance": fit.quality.significance,
    }


def _fitted(side: Side, chosen: Chosen) -> Equation:
    return side.matrix.equation(chosen, side.matrix.least_squares(chosen))

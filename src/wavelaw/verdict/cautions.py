"""What lowers or qualifies a verdict beyond the regression itself."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.data.record import Record
from wavelaw.equations.dimensions import Quantities
from wavelaw.equations.equation import Equation
from wavelaw.errors import InputError
from wavelaw.field.fitting import Fit
from wavelaw.field.tile import Tile
from wavelaw.regression.closure import Closure
from wavelaw.regression.network.derivatives import differentiate
from wavelaw.verdict.rules import DOUBTFUL, Judgement, allowance
from wavelaw.verdict.speeds import describe_speeds
from wavelaw.verdict.symptoms import aliasing, unit_slips

#: How far, beyond their uncertainty, coefficients may differ between two parts of a record.
_DRIFT = 0.05


def cautioned(
    judgement: Judgement,
    equation: Equation,
    quantities: Quantities,
    record: Record,
    tile: Tile,
    gap: str,
) -> Judgement:
    """The judgement in view of the acquisition. `gap` says which axes stay unknown, if any."""
    warnings, aliased = aliasing(tile)
    if gap:
        judgement = judgement.doubted(gap)
    if aliased and judgement.verdict == "identified":
        judgement = judgement.doubted(
            "The equation fits, but the samples are so far apart that the field may be aliased."
        )
    if judgement.verdict != "not_found":
        warnings += unit_slips(equation, quantities)
    if judgement.verdict != "identified" and len(tile.axes) == 2:
        warnings = describe_speeds(record, tile.axes[0]) + warnings
    return replace(judgement, warnings=(*judgement.warnings, *warnings, *tile.notes))


def confirmed(
    judgement: Judgement,
    equation: Equation,
    refit: Callable[[], Fit],
    medium: Medium,
    closure: Closure | None,
) -> Judgement:
    """The judgement after testing the equation on a fit to another part of the record."""
    unconfirmed = judgement.doubted(
        "The equation holds in the strongest part of the record, but another part is too noisy "
        "or sparse to confirm it. Crop the data if only that part matters."
    )
    try:
        other, terms = refit(), {equation.order: equation.terms}
        matrix = differentiate(other.field, medium, closure, terms, None).matrices[equation.order]
    except InputError:
        return unconfirmed
    chosen = tuple(range(len(matrix.terms)))
    there = matrix.equation(chosen, matrix.unbiased(chosen))
    if there.terms == equation.terms:
        drift = np.abs(np.array(there.coefficients) / equation.coefficients - 1)
        allowed = allowance(matrix, chosen, other.quality.disagreement)
        holds = matrix.misfit(chosen) <= allowed
        if holds and np.all(drift <= _DRIFT + np.minimum(2 * matrix.relative_widths(chosen), 0.2)):
            return judgement if matrix.misfit(chosen) <= DOUBTFUL else unconfirmed
    return Judgement(
        "not_found",
        "The best equation describes the strongest part of the record only. In another part it "
        f"becomes {there} and leaves {matrix.misfit(chosen):.0%} of the left side's mean square.",
    )

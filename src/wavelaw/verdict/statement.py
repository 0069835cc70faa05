"""A judgement as the attributes of a result."""

from typing import Any

import numpy as np

from wavelaw.equations.equation import Equation
from wavelaw.regression.catalogue import Catalogue
from wavelaw.regression.estimates import fitted
from wavelaw.regression.study import Study
from wavelaw.result.parts import Absent, Profile
from wavelaw.search import findings
from wavelaw.verdict.absent import Bound, allowance
from wavelaw.verdict.arbitration import Finding
from wavelaw.verdict.elasticity import elasticity_of
from wavelaw.verdict.judgement import Judgement
from wavelaw.verdict.residual import whereabouts


def stated(
    judged: Judgement, lead: Finding, equation: Equation, half_widths: np.ndarray, study: Study
) -> dict[str, Any]:
    """`equation` is the lead's winner after refinement. Its intervals allow for absent terms."""
    terms, medium = study.catalogue, study.medium
    side, chosen = lead.selection.side, lead.selection.chosen
    matrix, reason = side.matrix, judged.reason
    residual: tuple[Profile, ...] = ()
    if judged.leaves_more_than_noise:
        residual = lead.estimator.residual(
            matrix.equation(chosen, fitted(matrix, chosen).coefficients)
        )
        reason += f" {whereabouts(residual, terms.dimensionless)}"
    widths = np.hypot(half_widths, allowance(judged.absent))
    absent = (_absent(bound, equation.order, terms) for bound in judged.absent)
    best = findings.estimate_of(equation, widths, side.misfit(chosen), terms)
    found: dict[str, Any] = {"best": best}
    if names := terms.quantities.components:
        solid = elasticity_of(best, judged.verdict, terms.quantities, medium, terms.dimensionless)
        found = {"best": best.part(names[0]), "system": best, "elasticity": solid}
    return {
        **found,
        "verdict": judged.verdict,
        "reason": reason,
        "alternatives": tuple(findings.estimate(other, own, terms) for other, own in judged.rivals),
        "approximate": judged.leaves_more_than_noise and judged.verdict == "ambiguous",
        "band": matrix.band,
        "absent": tuple(sorted(absent, key=lambda one: -one.share)),
        "residual": residual,
    }


def _absent(bound: Bound, order: int, terms: Catalogue) -> Absent:
    low, high = ((bound.size + side * bound.half_width) * bound.to_si for side in (-1, 1))
    [dimension] = Equation(order, (bound.term,), (1.0,)).coefficient_dimensions(terms.quantities)
    unit = "1" if terms.dimensionless else str(dimension)
    return Absent(str(bound.term), bound.name, (low, high), unit, bound.largest)

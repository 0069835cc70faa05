"""What a free map does to a verdict, and when a run should have had one."""

from dataclasses import replace

import numpy as np

from wavelaw.equations.equation import Equation
from wavelaw.equations.terms import Term
from wavelaw.refinement.maps.mapping import Mapped, grid_of, wave_term
from wavelaw.refinement.maps.recovery import recover
from wavelaw.refinement.maps.sums import sums_of
from wavelaw.regression.closure import is_uniform
from wavelaw.regression.estimates import fitted
from wavelaw.regression.study import Study
from wavelaw.regression.subsets import short_equation
from wavelaw.result.speed_map import LAYERS, SpeedMap
from wavelaw.solvers.grid import shape_of
from wavelaw.thresholds import MAP_EXPLAINS, MAP_WIDEST, MATTERS
from wavelaw.verdict import reasons, rules
from wavelaw.verdict.absent import allowance
from wavelaw.verdict.arbitration import Finding
from wavelaw.verdict.judgement import Judgement


def in_view_of_maps(
    judged: Judgement, lead: Finding, equation: Equation, half_widths: np.ndarray, mapped: Mapped
) -> tuple[Judgement, np.ndarray, SpeedMap | None]:
    """The judgement, the half-widths of the coefficients' intervals, and any map to report."""
    study, found = mapped.study, mapped.recovered
    if "v" not in study.medium or not study.medium["v"].is_recovered:
        return _with_advice(judged, lead, study), half_widths, None
    if found is None or judged.verdict == "not_found" or found.terms[0] not in equation.terms:
        warned = replace(judged, warnings=(*judged.warnings, reasons.NO_MAP))
        holds_v = "v" in equation.parameters and judged.verdict == "identified"
        return warned.doubted(reasons.NO_MAP) if holds_v else warned, half_widths, _blank(study)
    side, chosen, leading = (
        lead.selection.side,
        lead.selection.chosen,
        equation.terms.index(found.terms[0]),
    )
    terms = [*equation.terms, *(bound.term for bound in judged.absent)]
    own, others = np.split(found.kept(lead.estimator.views(), terms, study.medium), [len(chosen)])
    own[leading] = 1
    # The map has taken up the rest of any term that is there, and so magnifies its every error.
    pairs = list(zip(judged.absent, others.tolist(), strict=True))
    absent = [replace(b, size=b.size / kept, half_width=b.half_width / kept) for b, kept in pairs]
    half_widths = half_widths / own
    judged = rules.with_bounds(judged, side, chosen, absent)
    if set(equation.terms) != set(found.terms):
        judged = judged.doubted(reasons.UNSETTLED_MAP)
    # The whole map shifts with an effect that is there but too small for the equation, and is as
    # unsure as any coefficient.
    shifts = [
        abs(bound.shifts[leading]) * (abs(bound.size) / kept + bound.half_width)
        for bound, kept in pairs
        if abs(bound.size) > bound.half_width
    ]
    sizes = half_widths * (side.matrix.to_size / side.matrix.to_si)[list(chosen)]
    doubt = np.hypot(sizes.max(), np.broadcast_to(allowance(absent), len(own))[leading])
    shares = (min(one / found.order, MAP_WIDEST) for one in (doubt, max(shifts, default=0)))
    widened = _widened(found.map, *shares)
    return judged, half_widths, replace(widened, dimensionless=study.catalogue.dimensionless)


def _widened(found: SpeedMap, doubt: float, bias: float) -> SpeedMap:
    """By a random and a systematic share of v."""
    low, high = (
        np.hypot(np.log(end / found.v), doubt) + bias for end in (found.v_low, found.v_high)
    )
    return replace(found, v_low=found.v * np.exp(-low), v_high=found.v * np.exp(high))


def _blank(study: Study) -> SpeedMap:
    speed, dimensionless = study.medium["v"], study.catalogue.dimensionless
    blanks = dict.fromkeys(LAYERS, np.full(shape_of(speed.grid), np.nan))
    return SpeedMap(speed.grid, **blanks, v_filled=speed.values, dimensionless=dimensionless)


def _with_advice(judged: Judgement, lead: Finding, study: Study) -> Judgement:
    """Says so, if a map explains far more of the clearest part than any short uniform equation."""
    first, matrix = study.geometries[0], lead.selection.side.matrix
    # An equation does not fail just because one with the other left side holds too.
    tied = any(side is not lead.selection.side for side, _ in judged.rivals)
    fails = judged.leaves_more_than_noise or (judged.refutes and not tied)
    if not fails or not is_uniform(study.medium) or first.unresolved or first.record.others:
        return judged
    view, grid = next(lead.estimator.views()), grid_of(lead.estimator, study)
    found = recover([view], 2, [wave_term(study)], study.medium, grid)
    if found is None:
        return judged
    low, high = np.nanquantile(found.map.v, [0.02, 0.98])
    uniform = matrix.without([term for term in matrix.terms if term.variants])
    chosen = short_equation(uniform)
    best = uniform.equation(chosen, fitted(uniform, chosen).coefficients)
    sums = sums_of([view], [Term.rate(best.order), *best.terms], study.medium, grid, 0)
    left = sums.square([-1, *best.coefficients]) / sums.square([1, *[0] * len(chosen)])
    if high / low < 1 + MATTERS or not abs(found.misfit) < (1 - MAP_EXPLAINS) * left:
        return judged
    advice = reasons.varies(low, high, study.catalogue.dimensionless)
    return replace(judged, reason=f"{judged.reason} {advice}")

"""The verdict on an equation, from statistical tests on a matrix whose noise is measured."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from wavelaw.equations.effects import effects_among
from wavelaw.regression.estimates import Regression, evidence_for, fitted
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.regression.subsets import short_equation
from wavelaw.search.costs import grid_artefact, least_gain
from wavelaw.search.leaders import critical_score
from wavelaw.search.side import Side, is_one_way
from wavelaw.thresholds import (
    DOUBT,
    HOPELESS,
    LEAST_GAIN,
    MATTERS,
    MOSTLY_ONE_WAY,
    SIMULATED,
    UNBOUNDED,
)
from wavelaw.verdict import reasons, rivals
from wavelaw.verdict.absent import Bound, bounds
from wavelaw.verdict.judgement import Judgement

_MOST_ALTERNATIVES = 6
#: How many of the most helpful further terms are tested.
_TESTED = 10


def judge(side: Side, chosen: Chosen, sides: Sequence[Side]) -> Judgement:
    """The verdict on some terms of one side.

    They are identified if they leave only noise, every rival as short is excluded, no further term
    is established, and no effect that matters could hide.
    """
    matrix, accuracy = side.matrix, side.matrix.accuracy
    if not accuracy.holds_waves:
        return Judgement("not_found", reasons.NO_WAVES)
    fit, further = fitted(matrix, chosen), _further_terms(matrix, chosen)
    if fit.excess > HOPELESS:
        advice = _lacking(side, fit) or reasons.NO_EQUATION
        reason = f"The best equation {reasons.leaves(fit)}. {advice}"
        return Judgement("not_found", reason, refutes=True, leaves_more_than_noise=True)

    # A grid's error is excused in a simulation, or where the library could not hold it anyway.
    excusable = accuracy.noise_free or bool(further and further[0][0] >= side.size)
    artefact = grid_artefact(matrix, [chosen]) if excusable else 0.0
    negligible = max(artefact, least_gain(matrix), SIMULATED * accuracy.noise_free)
    truncation = accuracy.truncation if artefact or accuracy.noise_free else 0.0
    approximate = fit.excess > max(negligible, truncation)
    possible = [i for i, gain in further if gain > negligible]
    absent = tuple(bounds(side, chosen))
    hidden = _hidden([b for b in absent if not artefact or b.term.order < matrix.order + 2])
    ties = [
        *rivals.swaps(side, chosen, max(artefact, LEAST_GAIN * accuracy.noise_free)),
        *rivals.other_side(side, chosen, sides),
    ]
    warnings = tuple(
        reasons.left_out(matrix, i, gain)
        for i, gain in further[:1]
        if not possible and gain > max(LEAST_GAIN, fit.excess / 2)
    )

    doubts = [reasons.tie(side, chosen, tie) for tie in ties[:1]]
    further_term = reasons.undecided(side, possible[0]) if possible else ""
    if approximate:
        doubts = [reasons.approximate(matrix, fit), _lacking(side, fit) or further_term, *doubts]
    reason = " ".join(filter(None, doubts)) or further_term
    reason = reason or (reasons.unbounded(matrix, hidden[0]) if hidden else "")
    reason = reason or _mimicry(matrix, chosen, fit, sides)
    if not reason:
        warnings += _like_a_grid(matrix, chosen)
        return Judgement("identified", reasons.identified(fit, absent), (), warnings, absent=absent)

    additions = possible or ([] if ties else [bound.place for bound in hidden[:1]])
    longer = _sayable(rivals.longer(side, chosen, additions, approximate))[: _MOST_ALTERNATIVES - 1]
    equals = _sayable(sorted(ties, key=lambda tie: tie[0] is side))
    others = (*equals[: _MOST_ALTERNATIVES - len(longer)], *longer)
    failed = bool(approximate or possible) and not accuracy.interpolated
    refutes = failed or any(other is not side for other, _ in ties)
    return Judgement("ambiguous", reason, others, warnings, refutes, approximate, absent)


def with_bounds(judged: Judgement, side: Side, chosen: Chosen, wider: Iterable[Bound]) -> Judgement:
    """The judgement, once its bounds on the effects have turned out wider."""
    absent = sorted(wider, key=lambda bound: -bound.odds)
    judged = replace(judged, absent=tuple(absent))
    if judged.verdict != "identified":
        return judged
    if hidden := _hidden(absent):
        return judged.doubted(reasons.unbounded(side.matrix, hidden[0]))
    return replace(judged, reason=reasons.identified(fitted(side.matrix, chosen), absent))


def _further_terms(matrix: TermMatrix, chosen: Chosen) -> list[tuple[int, float]]:
    """Terms whose coefficient would not be zero, and the misfit that each removes; best first."""
    gains = matrix.unexplained(chosen) - matrix.unexplained_with(chosen)
    return [
        (i, float(gains[i]))
        for i in np.argsort(-gains, kind="stable")[:_TESTED].tolist()
        if gains[i] > 0 and evidence_for(matrix, chosen, i) > critical_score(matrix)
    ]


def _hidden(absent: list[Bound]) -> list[Bound]:
    """The effects that could be there and matter, the likeliest first; none if all are bounded."""
    if sum(bound.odds for bound in absent) > DOUBT:
        return absent
    return [bound for bound in absent if bound.largest > UNBOUNDED]


def _lacking(side: Side, fit: Regression) -> str:
    """Advice, if an equation with a term outside the library halves the real residual's RMS."""
    better = short_equation(side.matrix)
    helps = max(better) >= side.size and fitted(side.matrix, better).excess < fit.excess / 4
    return reasons.lacking(side.matrix, max(better)) if helps else ""


def _mimicry(matrix: TermMatrix, chosen: Chosen, fit: Regression, sides: Sequence[Side]) -> str:
    """Why an equation that passes every test may only imitate the law; "" if there is no sign."""
    directed = matrix.order == 2 and any(matrix.terms[i].is_directed for i in chosen)
    if directed and any(is_one_way(side.matrix, MOSTLY_ONE_WAY) for side in sides):
        return reasons.DIRECTED
    effects = effects_among(matrix.terms, matrix.order)
    if {"tension", "stiffness", "lateral inertia"} <= {effects.get(i) for i in chosen}:
        return reasons.FLEXIBLE
    sizes = np.abs(fit.coefficients) * matrix.to_size[list(chosen)]
    odd = (i for i, size in zip(chosen, sizes, strict=True) if size < MATTERS and i not in effects)
    return next((reasons.weak(matrix, i) for i in odd), "")


def _sayable(others: list[rivals.Rival]) -> list[rivals.Rival]:
    """Those that are differential equations."""
    return [(s, own) for s, own in others if not any(s.matrix.terms[i].variants for i in own)]


def _like_a_grid(matrix: TermMatrix, chosen: Chosen) -> tuple[str, ...]:
    """A warning of a term that a simulation on the record's own grid could have added."""
    shorter = [tuple(i for i in chosen if i != term) for term in chosen if len(chosen) > 1]
    return tuple(
        reasons.like_a_grid(matrix, term)
        for term, rest in zip(chosen, shorter, strict=False)
        if matrix.terms[term].order >= matrix.order + 2 and grid_artefact(matrix, [rest])
    )

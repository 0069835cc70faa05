"""The verdict where the noise is measured, so that statistical tests can decide."""

from collections.abc import Sequence

import numpy as np

from wavelaw.equations.equation import pretty
from wavelaw.regression.estimates import Regression, evidence_for, fitted, weakest
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.regression.subsets import best_subsets, short_equation
from wavelaw.search.costs import LEAST_GAIN, grid_artefact, least_gain
from wavelaw.search.leaders import critical_score
from wavelaw.search.side import Side, is_one_way
from wavelaw.verdict.judgement import (
    MOST_ALTERNATIVES,
    Judgement,
    Rival,
    distinct,
    lacking,
    left_out,
    neighbours,
    percent,
    tie_reason,
    undecided,
)

#: The chance that some idle term casts doubt on a true equation.
_FALSE_DOUBT = 0.02
#: Standard errors by which a term of the winner must improve a rival, to exclude it.
_EXCLUDED = 3.0
#: A rival is also excluded if it leaves this many times as much, plus this share of its noise.
_WORSE, _UNCLEAR = 2.0, 0.5
#: Misfits beyond the noise: above the first nothing is identified, above the second nothing found.
_TOLERATED, _HOPELESS = 2e-5, 0.05
#: A term outside the library that removes this much shows that the library is too small.
_LACKING = 3e-3
#: Nothing is identified if a linear term of this size, beside the largest, could go unnoticed.
_HIDDEN = 0.1
#: How many of the most helpful further terms are tested.
_TESTED = 10


def judge(side: Side, chosen: Chosen, sides: Sequence[Side]) -> Judgement:
    """The verdict on some terms of one side."""
    matrix = side.matrix
    if not matrix.accuracy.holds_waves:
        return Judgement(
            "not_found",
            "No part of the spectrum stands above the noise, so a fit does no better than chance: "
            "the data is noise, or its coordinates are mixed up.",
        )
    fit, further = fitted(matrix, chosen), _further_terms(matrix, chosen)
    left = f"{percent(fit.misfit)} of the left side's mean square"
    beyond = (
        f"leaves {left} unexplained, and noise accounts for about "
        f"{percent(min(fit.noise, fit.misfit))}"
    )
    missing = _missing(side, chosen, further)
    if missing or fit.excess > _HOPELESS:
        advice = "The field may obey no equation in the library, or a source may be active in it."
        advice = lacking(side, missing) if missing else advice
        return Judgement("not_found", f"The best equation {beyond}. {advice}", refutes=True)

    accuracy = matrix.accuracy
    # A grid's error is excused in a simulation, or where the library could not hold it anyway.
    excusable = accuracy.noise_free or bool(further and further[0][0] >= side.size)
    artefact = grid_artefact(matrix, [chosen]) if excusable else 0.0
    tolerated = max(_TOLERATED, accuracy.truncation) if artefact or accuracy.noise_free else 0.0
    negligible = max(artefact, least_gain(matrix), _TOLERATED * accuracy.noise_free)
    approximate = fit.excess > tolerated
    possible = [i for i, gain in further if gain > negligible]
    warnings = tuple(
        left_out(matrix.terms[i], gain)
        for i, gain in further[:1]
        if not possible and gain > max(LEAST_GAIN, fit.excess / 2)
    )
    one_way, swaps = (
        _other_sides(side, chosen, fit, sides),
        _swaps(side, chosen, max(artefact, LEAST_GAIN)),
    )
    longer = _longer(side, chosen, possible, approximate)[: MOST_ALTERNATIVES - 1]
    rivals = (*[*one_way, *swaps][: MOST_ALTERNATIVES - len(longer)], *longer)
    doubts = [tie_reason(side, chosen, tie) for tie in (*swaps, *one_way)[:1]]
    if approximate:
        cause = " Interpolation between the receivers may be the cause." * accuracy.interpolated
        doubts.insert(0, f"The equation holds only approximately: it {beyond}.{cause}")
    if possible and (approximate or not doubts):
        doubts.append(undecided(side, possible[0]))
    if doubts:
        refutes = bool(one_way or ((approximate or possible) and not accuracy.interpolated))
        return Judgement("ambiguous", " ".join(doubts), rivals, warnings, refutes)
    hidden = _hidden_terms(matrix, chosen)
    if hidden or weakest(matrix, chosen) < critical_score(matrix, _FALSE_DOUBT):
        what = f"a sizeable {pretty(matrix.terms[hidden[0]])} term" if hidden else "other terms"
        return Judgement(
            "ambiguous",
            f"The equation leaves {left} unexplained, as noise would, but the data cannot rule "
            f"out {what}. A wider band, a longer record or less noise would.",
            tuple(distinct(side, chosen, [tuple(sorted((*chosen, i))) for i in hidden[:2]])),
        )
    within = "as noise would" if not fit.excess else "no more than sampling may"
    return Judgement(
        "identified",
        f"The equation leaves {left} unexplained, {within}. No other equation as short fits as "
        "well, and no further term helps.",
        warnings=(*warnings, *_like_a_grid(matrix, chosen)),
    )


def _further_terms(matrix: TermMatrix, chosen: Chosen) -> list[tuple[int, float]]:
    """Terms whose coefficient would not be zero, and the misfit that each removes; best first."""
    gains = matrix.unexplained(chosen) - matrix.unexplained_with(chosen)
    # Products have heavier tails, and there are many more of them.
    least = [
        critical_score(matrix, _FALSE_DOUBT / 30 ** (term.degree > 1)) for term in matrix.terms
    ]
    return [
        (i, float(gains[i]))
        for i in np.argsort(-gains, kind="stable")[:_TESTED].tolist()
        if gains[i] > 0 and evidence_for(matrix, chosen, i) > least[i]
    ]


def _missing(side: Side, chosen: Chosen, further: list[tuple[int, float]]) -> Chosen:
    """A far better equation that holds a term outside the library; () if there is none."""
    matrix = side.matrix
    for i, gain in further:
        if i >= side.size and gain > max(side.costs[0, i], _LACKING):
            return (*chosen, i)
    # The winner's own terms may only imitate what is missing.
    best, left = short_equation(matrix), matrix.unexplained(chosen)
    better = max(best) >= side.size and left > max(_LACKING, 10 * matrix.unexplained(best))
    return best if better and fitted(matrix, chosen).excess > _LACKING else ()


def _longer(side: Side, chosen: Chosen, possible: list[int], approximate: bool) -> list[Rival]:
    """With a possible term added; for an approximate equation, the best of up to three terms."""
    longer = [tuple(sorted((*chosen, i))) for i in possible[:2]]
    if approximate:
        # A tenth of the costs is enough to prefer the simpler of two that fit alike.
        by_size = best_subsets(side.matrix, side.size, side.costs[0] / 10, keep=2)
        best = [other for sets in by_size[len(chosen) :] for other in sets]
        longer = longer[:1] + best if best else longer
    return distinct(side, chosen, longer)


def _swaps(side: Side, chosen: Chosen, negligible: float) -> list[Rival]:
    """Different equations of no more terms, to which no term of the winner adds anything."""
    matrix = side.matrix

    def stands(other: Chosen) -> bool:
        ours = [i for i in chosen if i not in other]
        gain = matrix.unexplained(other) - matrix.unexplained((*other, *ours))
        if not ours or gain <= negligible:
            return True
        needed = max(evidence_for(matrix, other, i) for i in ours)
        needs_none = needed < _EXCLUDED
        if _degree(matrix, other) > _degree(matrix, chosen):
            # Among so many products, some always come close to a weak linear term.
            theirs = max(evidence_for(matrix, chosen, i) for i in set(other) - set(chosen))
            needs_none &= needed < max(_EXCLUDED / 2, theirs)
        worse = matrix.unexplained(other) - _WORSE * matrix.unexplained(chosen)
        return (
            needs_none and worse <= fitted(matrix, other).noise * _UNCLEAR and worse < _HOPELESS / 5
        )

    return distinct(side, chosen, list(filter(stands, neighbours(side, chosen))))


def _degree(matrix: TermMatrix, chosen: Chosen) -> int:
    return sum(matrix.terms[i].degree - 1 for i in chosen)


def _other_sides(side: Side, chosen: Chosen, fit: Regression, sides: Sequence[Side]) -> list[Rival]:
    """An equation of no more terms that holds as well with the other left side.

    One with a time derivative on the right only restates a u_t equation, unless the waves all go
    one way: then it may as well be the law, and the u_t equation its consequence.
    """
    one_way = any(other.matrix.order == 1 and is_one_way(other.matrix) for other in sides)
    for other in (other for other in sides if other is not side):
        for size, best in other.evolution.by_size.items():
            if size <= len(chosen) and (one_way or not other.matrix.timed[list(best)].any()):
                theirs = fitted(other.matrix, best)
                holds = theirs.excess <= min(5 * fit.excess + _TOLERATED, _HOPELESS)
                if holds and theirs.misfit < 0.5 and theirs.scores.max() > _EXCLUDED:
                    return [(other, best)]
    return []


def _hidden_terms(matrix: TermMatrix, chosen: Chosen) -> list[int]:
    """Plausible terms that could be large, for all the data shows; the least bounded first."""
    largest = max(1.0, np.abs(fitted(matrix, chosen).coefficients).max())
    bounds = {}
    for term in _plausible(matrix, chosen):
        longer = fitted(matrix, (*chosen, term))
        size = max(matrix.gram[term + 1, term + 1], _HIDDEN**2) ** 0.5  # Without its noise.
        bounds[term] = (abs(longer.coefficients[-1]) + longer.half_widths[-1]) * size / largest
    return sorted((term for term in bounds if bounds[term] > _HIDDEN), key=lambda i: -bounds[i])


def _plausible(matrix: TermMatrix, chosen: Chosen) -> list[int]:
    """Linear terms with new derivatives, up to two orders above the left side, on all axes alike.

    With u_tt on the left they must not prefer a direction either.
    """
    linear = {i: term for i, term in enumerate(matrix.terms) if term.degree == 1}
    axes = set("".join("".join(term.letters) for term in linear.values())) - {"t"}
    used = {letters for i in chosen if i in linear for letters in linear[i].letters}
    return [
        i
        for i, term in linear.items()
        if not term.letters <= used
        and term.order <= matrix.order + 2
        and set("".join(term.letters)) - {"t"} in (set(), axes)
        and (matrix.order == 1 or not term.is_directed)
    ]


def _like_a_grid(matrix: TermMatrix, chosen: Chosen) -> list[str]:
    """A warning of a term that a simulation on the record's own grid could have added."""
    shorter = [tuple(i for i in chosen if i != term) for term in chosen if len(chosen) > 1]
    return [
        f"The term {pretty(matrix.terms[term])} is no larger than the error of a second-order "
        "simulation on this grid. If the data was simulated so, it may be that error."
        for term, rest in zip(chosen, shorter, strict=False)
        if matrix.terms[term].order >= matrix.order + 2 and grid_artefact(matrix, [rest])
    ]

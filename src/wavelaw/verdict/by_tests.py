"""The verdict where the noise is measured, so that statistical tests can decide."""

from collections.abc import Sequence

import numpy as np

from wavelaw.regression.estimates import Regression, evidence_for, fitted, weakest
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.search.costs import LEAST_GAIN, grid_artefact
from wavelaw.search.leaders import critical_score, leader
from wavelaw.search.side import Side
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
#: Nothing is identified if a linear term that removes this much misfit could go unnoticed.
_HIDDEN = 0.03
#: Data whose misfit is this many times its noise is as good as free of noise.
_CLEAN = 20.0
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
    missing = [
        i for i, gain in further if i >= side.size and gain > max(side.costs[0, i], _LACKING)
    ]
    if missing or fit.excess > _HOPELESS:
        advice = "The field may obey no equation in the library, or a source may be active in it."
        advice = lacking(side, chosen, missing[0]) if missing else advice
        return Judgement("not_found", f"The best equation {beyond}. {advice}", refutes=True)

    artefact = grid_artefact(matrix, [chosen])
    negligible = max(LEAST_GAIN, artefact)
    simulated = artefact or fit.misfit > _CLEAN * fit.noise
    tolerated = max(_TOLERATED, matrix.accuracy.truncation) if simulated else 0.0
    approximate = fit.excess > tolerated
    possible = [i for i, gain in further if gain > max(negligible, _TOLERATED if simulated else 0)]
    warnings = tuple(
        left_out(matrix.terms[i], gain)
        for i, gain in further[:1]
        if not possible and gain > max(LEAST_GAIN, fit.excess / 2)
    )
    one_way, swaps = _other_sides(side, chosen, fit, sides), _swaps(side, chosen, negligible)
    longer = _longer(side, chosen, possible, approximate)
    rivals = (
        *one_way[:1],
        *swaps[: MOST_ALTERNATIVES - min(len(longer), 4) - len(one_way)],
        *longer,
    )[:MOST_ALTERNATIVES]
    doubts = [tie_reason(side, chosen, tie) for tie in (*swaps, *one_way)[:1]]
    if approximate:
        doubts.insert(0, f"The equation holds only approximately: it {beyond}.")
    if possible and (approximate or not doubts):
        doubts.append(undecided(side, possible[0]))
    if doubts:
        refutes = bool(approximate or possible or one_way)
        return Judgement("ambiguous", " ".join(doubts), rivals, warnings, refutes)
    if weakest(matrix, chosen) < critical_score(matrix, _FALSE_DOUBT) or _could_hide(
        matrix, chosen
    ):
        return Judgement(
            "ambiguous",
            f"The data is so noisy that other terms could hide in the {left} that is left "
            "unexplained. A longer record or less noise would help.",
            tuple(distinct(side, chosen, side.evolution.survivors[:3])[:2]),
        )
    within = "as noise would" if not fit.excess else "no more than sampling may"
    return Judgement(
        "identified",
        f"The equation leaves {left} unexplained, {within}. No other equation as short fits as "
        "well, and no further term helps.",
        warnings=warnings,
    )


def _further_terms(matrix: TermMatrix, chosen: Chosen) -> list[tuple[int, float]]:
    """Terms whose coefficient would not be zero, and the misfit that each removes; best first."""
    gains = matrix.unexplained(chosen) - matrix.unexplained_with(chosen)
    least = critical_score(matrix, _FALSE_DOUBT)
    return [
        (i, float(gains[i]))
        for i in np.argsort(-gains, kind="stable")[:_TESTED].tolist()
        if gains[i] > 0 and evidence_for(matrix, chosen, i) > least
    ]


def _longer(side: Side, chosen: Chosen, possible: list[int], approximate: bool) -> list[Rival]:
    """With a possible term added; and for an approximate equation, with the best one and two."""
    longer = [tuple(sorted((*chosen, i))) for i in possible[:2]]
    for _ in range(2 if approximate else 0):
        fitness = (
            side.matrix.unexplained_with(chosen)[: side.size] + side.costs[0, : side.size] / 100
        )
        if np.isfinite(fitness.min()):
            best = [
                tuple(sorted((*chosen, i)))
                for i in np.argsort(fitness)[:2].tolist()
                if i not in chosen
            ]
            longer, chosen = longer + best, best[0]
    return distinct(side, (), longer)


def _swaps(side: Side, chosen: Chosen, negligible: float) -> list[Rival]:
    """Different equations of no more terms, to which no term of the winner adds anything."""
    matrix = side.matrix

    def stands(other: Chosen) -> bool:
        ours = [i for i in chosen if i not in other]
        gain = matrix.unexplained(other) - matrix.unexplained((*other, *ours))
        if gain <= negligible:
            return True
        needs_none = all(evidence_for(matrix, other, i) < _EXCLUDED for i in ours)
        worse = matrix.unexplained(other) - _WORSE * matrix.unexplained(chosen)
        return needs_none and worse <= fitted(matrix, other).noise * _UNCLEAR and worse < _HOPELESS

    return distinct(side, chosen, list(filter(stands, neighbours(side, chosen))))


def _other_sides(side: Side, chosen: Chosen, fit: Regression, sides: Sequence[Side]) -> list[Rival]:
    """Equations of no more terms that hold as well with the other left side."""
    rivals = []
    for other in sides:
        best = leader(other) if other is not side else None
        if best and len(best) <= len(chosen) and not other.matrix.timed[list(best)].any():
            theirs = fitted(other.matrix, best)
            holds = theirs.excess <= min(5 * fit.excess + _TOLERATED, _HOPELESS)
            if holds and theirs.misfit < 0.5 and theirs.scores.min() > _EXCLUDED:
                rivals.append((other, best))
    return rivals


def _could_hide(matrix: TermMatrix, chosen: Chosen) -> bool:
    idle = [i for i, term in enumerate(matrix.terms) if term.degree == 1 and i not in chosen]
    unnoticed = critical_score(matrix, _FALSE_DOUBT) ** 2 * matrix.chance_gains(chosen)[idle]
    return bool(idle) and float(np.median(unnoticed)) > _HIDDEN

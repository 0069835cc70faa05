"""The verdict where twin networks show the errors, and may share others that they cannot show."""

from collections.abc import Sequence

import numpy as np

from wavelaw.equations.equation import pretty
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.search.costs import floor, length
from wavelaw.search.leaders import EXACT, leader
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

#: Misfits: above the first nothing is identified, above the second nothing is found.
_DOUBTFUL, _HOPELESS = 0.12, 0.35
#: The misfit that is tolerated on top of what the networks' errors explain.
_TOLERATED = 0.01
#: A further term is a live possibility if it removes this share of the misfit, and its
#: coefficient's half-width is at most this share of it.
_SUGGESTIVE, _FIRM = 0.12, 0.3


def _allowance(matrix: TermMatrix, chosen: Chosen, disagreement: float) -> float:
    """The largest misfit that the networks' errors explain.

    The twins' difference shows their independent errors. Under heavy noise they also share a
    bias, which grows with their disagreement on the field itself.
    """
    return 2.5 * matrix.noise(chosen) + 0.3 * disagreement + _TOLERATED


def judge(side: Side, chosen: Chosen, sides: Sequence[Side]) -> Judgement:
    """The verdict on some terms of one side."""
    matrix, disagreement = side.matrix, side.matrix.accuracy.disagreement
    misfit, allowed = matrix.misfit(chosen), _allowance(matrix, chosen, disagreement)
    left = f"{percent(misfit)} of the left side's mean square"
    if not matrix.accuracy.holds_waves:
        return Judgement(
            "not_found",
            "The fitted field predicts unseen samples no better than chance: the data is noise, "
            "too sparse, or its coordinates are mixed up.",
        )
    further = _further_terms(side, chosen)
    missing = [
        i for i, gain in further if i >= side.size and gain > max(side.costs[0, i], _TOLERATED / 3)
    ]
    if misfit > allowed or missing:
        advice = "The field may obey no equation in the library, or a source may be active in it."
        if missing:
            advice = lacking(side, (*chosen, missing[0]))
        explained = percent(min(matrix.noise(chosen), misfit))
        return Judgement(
            "not_found",
            f"The best equation leaves {left} unexplained, and the fit's own error accounts for "
            f"about {explained}. {advice}",
        )
    if misfit > _HOPELESS:
        return Judgement(
            "not_found",
            f"The derivatives are too noisy: the best equation leaves {left} unexplained. "
            "More samples or less noise would help.",
        )

    ties = _swaps(side, chosen) + _other_sides(side, chosen, sides, disagreement)
    possible = [i for i, gain in further if gain > floor(matrix.terms[i])]
    possible += _unseen_parameters(side, chosen, possible)
    rivals = (*ties, *((side, tuple(sorted((*chosen, i)))) for i in possible))[:MOST_ALTERNATIVES]
    warnings = tuple(
        left_out(matrix.terms[i], gain)
        for i, gain in further[:1]
        if i not in possible and gain > misfit / 2
    )
    if ties:
        return Judgement("ambiguous", tie_reason(side, chosen, ties[0]), rivals, warnings)
    if possible:
        return Judgement(
            "ambiguous",
            undecided(side, possible[0]),
            rivals,
            warnings,
        )
    if marginal := _marginal_terms(side, chosen):
        return Judgement(
            "ambiguous",
            f"The evidence for {pretty(matrix.terms[marginal[0]])} is weak: the fit's errors "
            "could imitate it. More samples or less noise would settle it.",
            tuple((side, tuple(i for i in chosen if i != weak)) for weak in marginal),
        )
    if misfit > _DOUBTFUL or matrix.relative_widths(chosen).max() > _FIRM:
        runners_up = [c for c in side.evolution.survivors if c != chosen][:2]
        return Judgement(
            "ambiguous",
            f"The derivatives are so noisy that other terms could hide in the {left} that is "
            "left unexplained. More samples or less noise would help.",
            tuple((side, other) for other in runners_up),
        )
    return Judgement(
        "identified",
        f"The equation leaves {left} unexplained, within the fit's accuracy. No other equation "
        "as short fits as well, and no further term helps.",
        warnings=warnings,
    )


def _further_terms(side: Side, chosen: Chosen) -> list[tuple[int, float]]:
    """Terms that would lower the misfit by more than chance, and by how much; best first."""
    matrix = side.matrix
    misfit, misfits = matrix.misfit(chosen), matrix.unexplained_with(chosen)
    found, least = [], max(_SUGGESTIVE * misfit, 2 * matrix.chance_gain(chosen))
    for i in np.argsort(misfits + side.costs[0])[:4].tolist():
        agreed = 1.5 * (matrix.excess(chosen) - matrix.excess((*chosen, i)))
        gain = min(misfit - float(misfits[i]), agreed)
        if gain > least * length(matrix.terms[i]) and (
            gain > side.costs[0, i] or matrix.relative_widths((*chosen, i))[-1] < _FIRM
        ):
            found.append((i, gain))
    return found


def _marginal_terms(side: Side, chosen: Chosen) -> list[int]:
    """The terms that repay their cost less than twice."""
    weak = [i for i, repaid in zip(chosen, side.returns(chosen), strict=True) if repaid < 2]
    return weak if len(chosen) > 1 else []


def _unseen_parameters(side: Side, chosen: Chosen, known: list[int]) -> list[int]:
    """The likeliest term of a parameter that the winner ignores, if noise could hide it."""
    matrix = side.matrix
    used = frozenset[str]().union(*(matrix.terms[i].parameters for i in chosen))
    others = [i for i in range(side.size) if matrix.terms[i].parameters - used]
    if known or not others or matrix.misfit(chosen) < _TOLERATED:
        return []
    return [others[int(matrix.unexplained_with(chosen)[others].argmin())]]


def _swaps(side: Side, chosen: Chosen) -> list[Rival]:
    """Different equations of no more terms that fit as well."""
    matrix = side.matrix
    misfit, noise, slack = matrix.misfit(chosen), matrix.noise(chosen), side.costs.min()

    def fits_as_well(other: Chosen) -> bool:
        theirs = matrix.misfit(other)
        if theirs > max(misfit + slack, _TOLERATED):
            return False
        # Higher derivatives amplify the fit's errors, shared ones too; that is no evidence.
        return theirs <= misfit + slack + 2 * max(matrix.noise(other) - noise, 0)

    return distinct(side, chosen, list(filter(fits_as_well, neighbours(side, chosen))))


def _other_sides(
    side: Side, chosen: Chosen, sides: Sequence[Side], disagreement: float
) -> list[Rival]:
    """Equations of no more terms that hold with the other left side.

    One with a time derivative on the right only restates the rate of change of a u_t equation.
    """
    # One more derivative amplifies the fit's error, so a true u_tt equation may fit worse.
    amplified = (30 if side.matrix.order == 1 else 5) * side.matrix.misfit(chosen) + EXACT
    return [
        (other, best)
        for other, best in ((other, leader(other)) for other in sides if other is not side)
        if len(best) <= len(chosen)
        and not other.matrix.timed[list(best)].any()
        and other.matrix.misfit(best)
        <= min(amplified, _allowance(other.matrix, best, disagreement), _HOPELESS)
    ]

"""How far to trust the winner."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wavelaw.equations.equation import pretty
from wavelaw.equations.terms import Term
from wavelaw.field.fitting import Quality
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.result.parts import Verdict
from wavelaw.search.pic import EXACT, leader
from wavelaw.search.side import Side, floor, length

#: Standard errors by which the fit must predict unseen samples.
_SIGNIFICANT = 4.5
#: Misfits: above the first nothing is identified, above the second nothing is found.
DOUBTFUL, _HOPELESS = 0.12, 0.35
#: The misfit that is tolerated on top of what the networks' errors explain.
_TOLERATED = 0.01
#: A further term is a live possibility if it removes this share of the misfit, and its
#: coefficient's half-width is at most this share of it.
_SUGGESTIVE, _FIRM = 0.12, 0.3
_MOST_ALTERNATIVES = 6

Rival = tuple[Side, Chosen]


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    rivals: tuple[Rival, ...] = ()
    warnings: tuple[str, ...] = ()

    def doubted(self, reason: str) -> "Judgement":
        """At most ambiguous, for one more reason."""
        if self.verdict == "identified":
            return replace(self, verdict="ambiguous", reason=reason)
        return replace(self, reason=f"{self.reason} {reason}")


def allowance(matrix: TermMatrix, chosen: Chosen, disagreement: float) -> float:
    """The largest misfit that the networks' errors explain.

    The twins' difference shows their independent errors. Under heavy noise they also share a
    bias, which grows with their disagreement on the field itself.
    """
    return 2.5 * matrix.noise(chosen) + 0.3 * disagreement + _TOLERATED


def judge(side: Side, chosen: Chosen, sides: Sequence[Side], quality: Quality) -> Judgement:
    """The verdict on some terms of one side, given the fit's quality."""
    matrix, disagreement = side.matrix, quality.disagreement
    misfit, allowed = matrix.misfit(chosen), allowance(matrix, chosen, disagreement)
    left = f"{_percent(misfit)} of the left side's mean square"
    if quality.significance < _SIGNIFICANT:
        return Judgement(
            "not_found",
            "The fitted field predicts unseen samples no better than chance: the data is noise, "
            "too sparse, or its coordinates are mixed up.",
        )
    further = _further_terms(side, chosen)
    lacking = [
        i for i, gain in further if i >= side.size and gain > max(side.costs[0, i], _TOLERATED / 3)
    ]
    if misfit > allowed or lacking:
        advice = "The field may obey no equation in the library, or a source may be active in it."
        if lacking:
            advice = (
                f"The library lacks {pretty(matrix.terms[lacking[0]])}, which would cut that to "
                f"{_percent(matrix.misfit((*chosen, lacking[0])))}. Declare the parameter behind "
                "it with library=extended, or use library=free."
            )
        explained = _percent(min(matrix.noise(chosen), misfit))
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
    rivals = (*ties, *((side, tuple(sorted((*chosen, i)))) for i in possible))[:_MOST_ALTERNATIVES]
    warnings = tuple(
        f"A further term, {pretty(matrix.terms[i])}, would remove {_percent(gain)} of misfit. That "
        "is too little to tell from an artefact of sampling or simulation, so it is left out."
        for i, gain in further[:1]
        if i not in possible and gain > misfit / 2
    )
    if ties:
        return Judgement("ambiguous", _tie_reason(side, chosen, ties[0]), rivals, warnings)
    if possible:
        return Judgement(
            "ambiguous",
            f"The data neither confirms nor rules out a further term, "
            f"{pretty(matrix.terms[possible[0]])}. More samples or less noise would settle it"
            + (", and library=free would admit it." if possible[0] >= side.size else "."),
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
    if misfit > DOUBTFUL or matrix.relative_widths(chosen).max() > _FIRM:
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


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def _further_terms(side: Side, chosen: Chosen) -> list[tuple[int, float]]:
    """Terms that would lower the misfit by more than chance, and by how much; best first."""
    matrix = side.matrix
    misfit, misfits = matrix.misfit(chosen), matrix.misfits_with(chosen)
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
    return [others[int(matrix.misfits_with(chosen)[others].argmin())]]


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

    found = [other for other in side.evolution.survivors if len(other) <= len(chosen)][:20]
    for dropped in chosen:
        rest = tuple(i for i in chosen if i != dropped)
        nearest = np.argsort(matrix.misfits_with(rest), kind="stable")[:10].tolist()
        found += [tuple(sorted((*rest, i))) for i in nearest if i not in rest]
    seen, rivals = {_parts(side, chosen)}, []
    for other in sorted(set(found), key=lambda other: (side.fitness(other), other)):
        is_rate = matrix.timed[list(other)].all()
        if not is_rate and _parts(side, other) not in seen and fits_as_well(other):
            seen.add(_parts(side, other))
            rivals.append((side, other))
    return rivals


def _parts(side: Side, chosen: Chosen) -> frozenset[Term]:
    return frozenset(side.matrix.equation(chosen, np.ones(len(chosen))).expanded())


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
        <= min(amplified, allowance(other.matrix, best, disagreement), _HOPELESS)
    ]


def _tie_reason(side: Side, chosen: Chosen, rival: Rival) -> str:
    other, theirs = rival
    if other is not side:
        return (
            "A u_t and a u_tt equation both hold, as they do for waves that all travel one way. "
            "Waves in both directions would tell them apart."
        )
    ours, others = (side.genome(terms).terms for terms in (chosen, theirs))
    if sorted(term.products for term in ours) == sorted(term.products for term in others):
        return (
            "The derivatives are settled, but several products of the medium's parameters fit "
            "equally well. Only a medium that varies, or the units, can tell them apart."
        )
    first = " and ".join(pretty(term) for term in ours if term not in others)
    second = " and ".join(pretty(term) for term in others if term not in ours)
    return (
        f"The data cannot tell {first} from {second or 'nothing'}. A wider band of frequencies "
        "and directions, or less noise, would."
    )

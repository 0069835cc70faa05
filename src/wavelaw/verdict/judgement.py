"""A verdict with its reason, and the reasons that every kind of term matrix shares."""

from dataclasses import dataclass, replace

import numpy as np

from wavelaw.equations.equation import pretty
from wavelaw.equations.terms import Term
from wavelaw.regression.matrix import Chosen
from wavelaw.result.parts import Verdict
from wavelaw.search.side import Side

MOST_ALTERNATIVES = 6

Rival = tuple[Side, Chosen]


@dataclass(frozen=True)
class Judgement:
    """`refutes` says that the data speaks against the equation, and is not merely too noisy."""

    verdict: Verdict
    reason: str
    rivals: tuple[Rival, ...] = ()
    warnings: tuple[str, ...] = ()
    refutes: bool = False

    def doubted(self, reason: str) -> "Judgement":
        """At most ambiguous, for one more reason."""
        if self.verdict == "identified":
            return replace(self, verdict="ambiguous", reason=reason)
        return replace(self, reason=f"{self.reason} {reason}")


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def parts_of(side: Side, chosen: Chosen) -> frozenset[Term]:
    return frozenset(side.matrix.equation(chosen, np.ones(len(chosen))).expanded())


def tie_reason(side: Side, chosen: Chosen, rival: Rival) -> str:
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


def neighbours(side: Side, chosen: Chosen) -> list[Chosen]:
    """The likeliest different equations of no more terms, the fittest first."""
    matrix = side.matrix
    found = [other for other in side.evolution.survivors if len(other) <= len(chosen)][:20]
    for dropped in chosen:
        rest = tuple(i for i in chosen if i != dropped)
        nearest = np.argsort(matrix.unexplained_with(rest), kind="stable")[:10].tolist()
        found += [tuple(sorted((*rest, i))) for i in nearest if i not in rest]
    ranked = sorted(set(found), key=lambda other: (side.fitness(other), other))
    return [other for other in ranked if not matrix.timed[list(other)].all()]


def distinct(side: Side, chosen: Chosen, others: list[Chosen]) -> list[Rival]:
    """Those of `others` that are not `chosen`, nor an earlier one, written in another way."""
    seen, rivals = {parts_of(side, chosen)}, []
    for other in others:
        if parts_of(side, other) not in seen:
            seen.add(parts_of(side, other))
            rivals.append((side, other))
    return rivals


def lacking(side: Side, better: Chosen) -> str:
    """Advice on the last term of a better equation, which the library lacks."""
    matrix, term = side.matrix, better[-1]
    return (
        f"The library lacks {pretty(matrix.terms[term])}, which would cut that to "
        f"{percent(matrix.misfit(better))}. Declare the parameter behind "
        "it with library=extended, or use library=free."
    )


def left_out(term: Term, gain: float) -> str:
    return (
        f"A further term, {pretty(term)}, would remove {percent(gain)} of misfit. That "
        "is too little to tell from an artefact of sampling or simulation, so it is left out."
    )


def undecided(side: Side, term: int) -> str:
    return (
        "The data neither confirms nor rules out a further term, "
        f"{pretty(side.matrix.terms[term])}. More samples or less noise would settle it"
        + (", and library=free would admit it." if term >= side.size else ".")
    )

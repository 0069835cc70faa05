"""The equation that each left side puts forward, and which sides contend."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import special

from wavelaw.regression.estimates import evidence_for, fitted, unaccounted, weakest
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.search.side import Side

#: Only the fittest subsets of a long winner are taken through the moving horizon.
_MOST_SUBSETS = 40
#: A coefficient whose half-width is a larger share of it is not established.
_LOOSE = 0.35
#: The fitness below which an equation fits closely.
_CLOSE = 0.02
#: Across left sides, one more term must cut the misfit by this factor.
_PARSIMONY = 4.0
#: Misfits below this all count as exact.
EXACT = 3e-4
#: Where the noise is measured, the chance that any one of a matrix's idle terms is established.
_FALSE_TERM = 1e-3
#: Standard errors within which the search's choice between two terms stands.
_TIED = 0.3


def subsets(side: Side) -> list[Chosen]:
    """The fittest non-empty subsets of the winner, best first."""
    winner = side.evolution.winner
    every = [part for size in range(len(winner)) for part in combinations(winner, size + 1)]
    return sorted(every, key=side.fitness)[:_MOST_SUBSETS]


def leader(side: Side) -> Chosen:
    """The fittest subset of the winner whose terms are all established.

    A shorter equation takes its place if only the twins' own noise makes it fit worse, as
    happens to one of high order.
    """
    matrix, parts = side.matrix, subsets(side)
    if matrix.accuracy.measured_noise:
        return _tested_leader(side, parts)
    firm = (
        part
        for part in parts
        if len(part) == 1
        or (matrix.relative_widths(part).max() < _LOOSE and side.returns(part).min() > 0.7)
    )
    best = next(firm, parts[0])
    shorter = (
        other
        for size, other in side.evolution.by_size.items()
        if size < len(best)
        and side.fitness(other) < _CLOSE
        and matrix.excess(other) - max(matrix.excess(best), 0) < 0.3 * matrix.noise(other)
    )
    return next(shorter, best)


def _tested_leader(side: Side, parts: list[Chosen]) -> Chosen:
    """The fittest equation whose terms all pass their test, or a shorter one that needs none."""
    matrix, by_size = side.matrix, side.evolution.by_size.values()
    least = critical_score(matrix, _FALSE_TERM)
    ranked = sorted({*parts, *by_size}, key=lambda chosen: (side.fitness(chosen), chosen))
    best = next(c for c in ranked if len(c) == 1 or weakest(matrix, c) > least)
    for other in (other for other in by_size if len(other) < len(best)):
        needed = max(evidence_for(matrix, other, i) for i in best if i not in other)
        if needed < least and not fitted(matrix, other).excess and weakest(matrix, other) > least:
            return other
    return _best_swap(side, best)


def _best_swap(side: Side, chosen: Chosen) -> Chosen:
    """The terms, with one exchanged if the tests prefer a near twin of no higher degree.

    The search ranks by a sum of squares, which tells such twins apart less well.
    """
    matrix, best, lead = side.matrix, chosen, 0.0
    for ours in chosen if len(chosen) > 1 else ():
        rest = tuple(i for i in chosen if i != ours)
        for theirs in np.argsort(matrix.unexplained_with(rest)[: side.size])[:3].tolist():
            simpler = matrix.terms[ours].degree - matrix.terms[theirs].degree
            other = tuple(sorted((*rest, theirs)))
            if theirs not in chosen and simpler >= 0 and not matrix.timed[list(other)].all():
                margin = evidence_for(matrix, chosen, theirs) - evidence_for(matrix, other, ours)
                if margin + simpler - _TIED > lead:
                    best, lead = other, margin + simpler - _TIED
    return best if weakest(matrix, best) > critical_score(matrix, _FALSE_TERM) else chosen


def critical_score(matrix: TermMatrix, chance: float) -> float:
    """The standard errors that the luckiest of a matrix's terms exceeds with this chance."""
    return float(-special.ndtri(chance / 2 / len(matrix.terms)))


def merits(sides: Sequence[Side]) -> dict[Side, tuple[Chosen, float]]:
    """Each side's leader, and what it leaves weighed against its length; lower is better."""
    found = {}
    for side in sides:
        best = leader(side)
        left = min(unaccounted(side.matrix, best), 0.999)
        found[side] = best, (left / (1 - left) + EXACT) * _PARSIMONY ** _constants(side, best)
    return found


def _constants(side: Side, chosen: Chosen) -> int:
    """How many numbers an equation takes. A sum such as u_x + u_y also fixes a direction."""
    return sum(len(term.products) if term.is_directed else 1 for term in side.genome(chosen).terms)

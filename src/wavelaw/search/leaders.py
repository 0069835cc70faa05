"""The equation that each left side puts forward, and which sides contend."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import special

from wavelaw.regression.estimates import evidence_for, fitted, unaccounted, weakest
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.search.side import Side
from wavelaw.thresholds import EXACT, FALSE_TERM, FAR_WORSE, HOPELESS, PARSIMONY, RARE

#: Only the fittest subsets of a long winner are taken through the moving horizon.
_MOST_SUBSETS = 40
#: Standard errors within which the search's choice between two terms stands.
_TIED = 0.3
#: How many of the likeliest terms are tried as an addition or an exchange.
_TRIED = 3


def subsets(side: Side) -> list[Chosen]:
    """The fittest non-empty subsets of the winner, best first."""
    winner = side.evolution.winner
    every = [part for size in range(len(winner)) for part in combinations(winner, size + 1)]
    return sorted(every, key=side.fitness)[:_MOST_SUBSETS]


def leader(side: Side) -> Chosen:
    """The fittest equation whose terms all pass their test, or a shorter one that needs none."""
    matrix, by_size = side.matrix, side.evolution.by_size.values()
    least = critical_score(matrix)
    ranked = sorted({*subsets(side), *by_size}, key=lambda chosen: (side.fitness(chosen), chosen))
    best = next(c for c in ranked if len(c) == 1 or weakest(matrix, c) > least)
    if named := _with_function(side, best):
        return _completed(side, named)
    for other in (other for other in by_size if len(other) < len(best)):
        needed = max(evidence_for(matrix, other, i) for i in best if i not in other)
        holds = not (fitted(matrix, other).excess or fits_far_worse(matrix, other, best))
        if needed < least and holds and weakest(matrix, other) > least:
            return other
    return _best_swap(side, _completed(side, best))


def _with_function(side: Side, best: Chosen) -> Chosen | None:
    """An equation as short that holds a user's function, if the tests do not exclude it.

    Some of a library's many products can imitate any function, and by chance fit a little better.
    """
    matrix, least = side.matrix, critical_score(side.matrix)
    named = [i for i in range(side.size) if matrix.terms[i].has_function]
    linear = [i for i in range(side.size) if matrix.terms[i].degree == 1]
    for size in range(1, min(len(best), 3) * (not set(named) & set(best))):
        sets = [tuple(sorted((*rest, i))) for i in named for rest in combinations(linear, size)]
        sets = [own for own in sets if not matrix.timed[list(own)].all()]
        for other in sorted(sets, key=matrix.unexplained)[:_TRIED]:
            needed = max(evidence_for(matrix, other, i) for i in best if i not in other)
            if needed < least < weakest(matrix, other) and not fitted(matrix, other).excess:
                return other
    return None


def _completed(side: Side, chosen: Chosen) -> Chosen:
    """With any term that repays its cost and passes its test.

    The best equation of each length may have failed the tests, where the second best does not.
    """
    matrix = side.matrix
    for term in np.argsort(matrix.unexplained_with(chosen)[: side.size])[:_TRIED].tolist():
        longer = tuple(sorted({*chosen, term}))
        allowed = len(chosen) < len(longer) <= max(side.evolution.by_size)
        fitter = allowed and side.fitness(longer) < side.fitness(chosen)
        if fitter and weakest(matrix, longer) > critical_score(matrix):
            return _completed(side, longer)
    return chosen


def _best_swap(side: Side, chosen: Chosen) -> Chosen:
    """The terms, with one exchanged if the tests prefer a near twin of no higher degree.

    The search ranks by a sum of squares, which tells such twins apart less well.
    """
    matrix, best, lead = side.matrix, chosen, 0.0
    for ours in chosen if len(chosen) > 1 else ():
        rest = tuple(i for i in chosen if i != ours)
        for theirs in np.argsort(matrix.unexplained_with(rest)[: side.size])[:_TRIED].tolist():
            simpler = matrix.terms[ours].degree - matrix.terms[theirs].degree
            other = tuple(sorted((*rest, theirs)))
            # No test can reject large terms that cancel but for their noise.
            twin = theirs not in chosen and matrix.misfit(other) < 2 * matrix.misfit(chosen)
            if twin and simpler >= 0 and not matrix.timed[list(other)].all():
                margin = evidence_for(matrix, chosen, theirs) - evidence_for(matrix, other, ours)
                if margin + simpler - _TIED > lead:
                    best, lead = other, margin + simpler - _TIED
    return best if weakest(matrix, best) > critical_score(matrix) else chosen


def fits_far_worse(matrix: TermMatrix, other: Chosen, chosen: Chosen) -> bool:
    """An equation of noisy terms escapes every test by its noise alone, so it must also fit."""
    worse = matrix.unexplained(other) - FAR_WORSE * matrix.unexplained(chosen)
    return worse > min(fitted(matrix, other).noise / FAR_WORSE, HOPELESS / 5)


def critical_score(matrix: TermMatrix) -> float:
    """The standard errors that establish a term, among as many as the matrix has."""
    return float(-special.ndtri(FALSE_TERM / 2 / len(matrix.terms)))


def merits(sides: Sequence[Side]) -> dict[Side, tuple[Chosen, float]]:
    """Each side's leader, and what it leaves weighed against its length; lower is better."""
    found = {}
    for side in sides:
        best = leader(side)
        left = min(unaccounted(side.matrix, best), 0.999)
        merit = (left / (1 - left) + EXACT) * PARSIMONY ** _constants(side, best)
        named = any(side.matrix.terms[i].has_function for i in best)
        found[side] = best, merit * (RARE if named else 1)
    return found


def _constants(side: Side, chosen: Chosen) -> int:
    """How many numbers an equation takes. A sum such as u_x + u_y also fixes a direction."""
    return sum(len(term.products) if term.is_directed else 1 for term in side.genome(chosen).terms)

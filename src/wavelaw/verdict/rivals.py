"""Other equations that the data does not exclude."""

from collections.abc import Sequence

import numpy as np

from wavelaw.regression.estimates import evidence_for, fitted
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.regression.subsets import best_subsets
from wavelaw.search.leaders import fits_far_worse
from wavelaw.search.side import Side, is_one_way
from wavelaw.thresholds import HOPELESS, MATTERS, SURE
from wavelaw.verdict.absent import restates

#: Terms that are proportional differ by less misfit than this.
_ROUNDING = 1e-9

Rival = tuple[Side, Chosen]


def swaps(side: Side, chosen: Chosen, negligible: float) -> list[Rival]:
    """Different equations of no more terms, to which no term of the winner adds anything."""
    matrix = side.matrix

    def stands(other: Chosen) -> bool:
        ours = [i for i in chosen if i not in other]
        if any(matrix.terms[i].variants and restates(matrix, chosen, i) for i in other):
            return False
        gain = matrix.unexplained(other) - matrix.unexplained((*other, *ours))
        if not ours or gain <= max(negligible, _ROUNDING):
            return True
        if fits_far_worse(matrix, other, chosen):
            return False
        least = SURE
        if _degree(side, other) > _degree(side, chosen):
            # Among so many products, some always come close to a weak linear term.
            theirs = max(evidence_for(matrix, chosen, i) for i in set(other) - set(chosen))
            least = float(np.clip(theirs, SURE / 2, SURE))
        return max(evidence_for(matrix, other, i) for i in ours) < least

    return distinct(side, chosen, list(filter(stands, _neighbours(side, chosen))))


def other_side(side: Side, chosen: Chosen, sides: Sequence[Side]) -> list[Rival]:
    """An equation of no more terms with the other left side, which holds but for small terms.

    One with a time derivative on the right only restates a u_t equation, unless the waves all go
    one way: then it may as well be the law, and the u_t equation its consequence.
    """
    one_way = any(is_one_way(other.matrix) for other in sides)
    allowed = min(5 * fitted(side.matrix, chosen).excess + MATTERS**2, HOPELESS)
    for other in (other for other in sides if other is not side):
        for size, best in other.evolution.by_size.items():
            if size <= len(chosen) and (one_way or not other.matrix.timed[list(best)].any()):
                theirs = fitted(other.matrix, best)
                holds = theirs.excess <= allowed and theirs.misfit < 0.5
                if (holds and theirs.scores.max() > SURE) or (
                    size == len(chosen) and _is_squared(side, chosen)
                ):
                    return [(other, best)]
    return []


def _is_squared(side: Side, chosen: Chosen) -> bool:
    """Whether a u_tt equation as short follows from this u_t equation by algebra.

    (∂ₜ + c ∂ₓ) u = ε u gives u_tt = c² u_xx + 2 ε u_t - ε² u, whose last term may not matter.
    """
    matrix = side.matrix
    sizes = np.abs(fitted(matrix, chosen).coefficients) * matrix.to_size[list(chosen)]
    terms = [matrix.terms[i] for i in chosen]
    minor = [not (term.is_directed and term.order == 1) for term in terms]
    linear = matrix.order == 1 and all(term.degree == 1 for term in terms)
    return linear and not all(minor) and bool(sizes[minor].sum() ** 2 < MATTERS)


def longer(side: Side, chosen: Chosen, possible: Sequence[int], approximate: bool) -> list[Rival]:
    """With a possible term added; for an approximate equation, the best of up to three terms."""
    found = [tuple(sorted((*chosen, i))) for i in possible[:2]]
    if approximate:
        # A tenth of the costs is enough to prefer the simpler of two that fit alike.
        by_size = best_subsets(side.matrix, side.size, side.costs[0] / 10, keep=2)
        best = [other for sets in by_size[len(chosen) :] for other in sets]
        found = found[:1] + best if best else found
    return distinct(side, chosen, found)


def distinct(side: Side, chosen: Chosen, others: list[Chosen]) -> list[Rival]:
    """Those of `others` that are not `chosen`, nor an earlier one, written in another way."""
    seen = [chosen]
    for other in others:
        if not any(_is_same(side.matrix, other, earlier) for earlier in seen):
            seen.append(other)
    return [(side, other) for other in seen[1:]]


def _is_same(matrix: TermMatrix, first: Chosen, second: Chosen) -> bool:
    """Different solids hold the same derivatives, so for vectors the terms' span decides."""
    shapes = [sorted(matrix.terms[i].products for i in own) for own in (first, second)]
    if matrix.components and shapes[0] != shapes[1]:
        spans = (matrix.sums(own) for own in (first, second, first + second))
        return len(set(map(np.linalg.matrix_rank, spans))) == 1
    one, other = (matrix.equation(own, np.ones(len(own))).expanded() for own in (first, second))
    return one.keys() == other.keys()


def _degree(side: Side, chosen: Chosen) -> int:
    return sum(side.matrix.terms[i].degree - 1 for i in chosen)


def _neighbours(side: Side, chosen: Chosen) -> list[Chosen]:
    """The likeliest different equations of no more terms, the fittest first."""
    matrix = side.matrix
    found = [other for other in side.evolution.survivors if len(other) <= len(chosen)][:20]
    for dropped in chosen:
        rest = tuple(i for i in chosen if i != dropped)
        nearest = np.argsort(matrix.unexplained_with(rest), kind="stable")[:10].tolist()
        found += [tuple(sorted((*rest, i))) for i in nearest if i not in rest]
    ranked = sorted(set(found), key=lambda other: (side.fitness(other), other))
    return [other for other in ranked if not matrix.timed[list(other)].all()]

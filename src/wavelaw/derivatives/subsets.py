"""Best-subset regression over short equations, which finds terms that help only together.

Each first term is swept out of the Gram matrix, and all pairs of the rest are scored at once
(Furnival and Wilson 1974).
"""

import numpy as np

from wavelaw.derivatives.matrix import Subset, TermMatrix
from wavelaw.derivatives.regression import TermFit, regress

# Definitions, and what follows from mathematics or round-off.
#: A term with less than this share of its square outside the others' span adds nothing.
_DEPENDENT = 1e-9

# Limits on time and memory.
#: The most terms among which every triple is tried; that takes under a second.
_TRIPLES = 400


def find_best_subsets(
    matrix: TermMatrix, allowed: int | None = None, costs: np.ndarray | None = None, keep: int = 1
) -> list[list[Subset]]:
    """For one, two and, if that is cheap, three terms: the `keep` sets of least misfit + costs.

    Only the first `allowed` terms take part. A set in which every term holds a time derivative
    is the rate of change of another equation, and is left out.
    """
    count = len(matrix.terms) if allowed is None else allowed
    gram, timed = matrix.gram[: count + 1, : count + 1], matrix.timed[:count]
    costs = np.zeros(count) if costs is None else costs[:count]
    singles = gram[0, 0] - gram[0, 1:] ** 2 / np.diag(gram)[1:].clip(_DEPENDENT) + costs
    found = [
        _rank_least(np.where(timed, np.inf, singles), keep),
        _rank_pairs(gram, costs, timed, keep),
        [],
    ]
    for first in range(count - 2 if count <= _TRIPLES else 0):
        rest, own = np.r_[0, first + 2 : count + 1], gram[first + 1]
        swept = gram[np.ix_(rest, rest)] - np.outer(own[rest], own[rest]) / max(
            own[first + 1], _DEPENDENT
        )
        later = slice(first + 1, None)
        for score, pair in _rank_pairs(swept, costs[later], timed[later] & timed[first], keep):
            found[2].append((score + costs[first], (first, *(first + 1 + i for i in pair))))
    return [[chosen for _, chosen in sorted(sets)[:keep]] for sets in found if sets]


def find_short_equation(*matrices: TermMatrix) -> TermFit:
    """The best equation of up to three terms, each of which must halve its lack of fit.

    It is the pilot of every stage that needs an equation before the search has run.
    """
    fits = (
        regress(one, best) for one in matrices for best, *_ in find_best_subsets(one) or [[(0,)]]
    )
    return min(fits, key=lambda fit: (fit.lack_of_fit + 1e-9) * 2 ** len(fit.chosen))


def _rank_pairs(
    gram: np.ndarray, costs: np.ndarray, barred: np.ndarray, keep: int
) -> list[tuple[float, Subset]]:
    right, cross = gram[0, 1:], gram[1:, 1:]
    squares = np.diag(cross).clip(_DEPENDENT)[:, None]
    new = (squares.T - cross**2 / squares).clip(_DEPENDENT)
    gains = right[:, None] ** 2 / squares + (right - cross * right[:, None] / squares) ** 2 / new
    scores = np.maximum(gram[0, 0] - gains, 0) + costs[:, None] + costs
    scores[np.tri(len(right), dtype=bool) | np.outer(barred, barred)] = np.inf
    return _rank_least(scores, keep)


def _rank_least(scores: np.ndarray, keep: int) -> list[tuple[float, Subset]]:
    flat = scores.ravel()
    best = np.argpartition(flat, keep)[:keep] if keep < flat.size else np.arange(flat.size)
    best = best[np.isfinite(flat[best])]
    sets = np.transpose(np.unravel_index(best, scores.shape)).tolist()
    return [(float(flat[i]), tuple(chosen)) for i, chosen in zip(best, sets, strict=True)]

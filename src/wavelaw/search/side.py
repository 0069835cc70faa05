"""The search for one left side: what a term costs, and the evolution under that cost."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

import numpy as np

from wavelaw.equations.genome import Genome
from wavelaw.equations.library import complexity
from wavelaw.equations.terms import Term
from wavelaw.search.genetic import Evolution, evolve
from wavelaw.search.regression import Chosen, TermMatrix
from wavelaw.settings import GASettings

#: A term must remove this share of the misfit that remains with it. Terms that only imitate the
#: networks' errors remove less.
_GAIN = 0.6
#: The least misfit that a term must remove, by its order. High orders need more, since the
#: grid of any simulation or scanner adds a little of them.
_FLOOR = (2e-4, 2e-4, 2e-4, 5e-4, 2e-3)


@dataclass(frozen=True, eq=False)
class Side:
    """An evolved left side.

    Attributes:
        size: How many of the matrix's terms are the library's; the rest are probes.
        costs: (terms,) what each term adds to a genome's fitness.
    """

    matrix: TermMatrix
    size: int
    costs: np.ndarray
    evolution: Evolution

    def fitness(self, chosen: Chosen) -> float:
        return float(fitness(self.matrix, self.costs, np.array([chosen]))[0])

    def genome(self, chosen: Chosen) -> Genome:
        return Genome(self.matrix.order, tuple(self.matrix.terms[i] for i in chosen))


def evolve_side(
    matrix: TermMatrix, library: Collection[Term], settings: GASettings, seed: int
) -> Side:
    size = sum(term in library for term in matrix.terms)
    costs = term_costs(matrix, size, settings)
    rng = np.random.default_rng([seed, 5, matrix.order])
    return Side(matrix, size, costs, evolve(partial(fitness, matrix, costs), size, settings, rng))


def fitness(matrix: TermMatrix, costs: np.ndarray, population: np.ndarray) -> np.ndarray:
    """(n,) misfit + cost of the terms, for (n, k) genomes padded with -1.

    If every term holds a time derivative, the genome is only the rate of change of a u_t
    equation, which the other side searches. It is charged as if it explained nothing.
    """
    misfits = np.where(matrix.timed[population].all(axis=1), 1, matrix.solve(population)[1])
    return misfits + np.append(costs, 0)[population].sum(axis=1)


def floor(term: Term) -> float:
    return _FLOOR[min(term.order, len(_FLOOR) - 1)]


def length(term: Term) -> float:
    """1 for a linear term of up to second order, and more for each further factor or order.

    High orders and products imitate a network's errors best.
    """
    return term.degree + (0, 0, 0, 0.5, 2)[min(term.order, 4)]


def term_costs(matrix: TermMatrix, size: int, settings: GASettings) -> np.ndarray:
    """The user's epsilon, or one in proportion to the misfit that the best equation leaves."""
    # Of two terms that fit equally well the simpler wins.
    tie_break = 1 + 1e-3 * np.array([complexity(term) for term in matrix.terms])
    lengths = np.array([length(term) for term in matrix.terms])
    if settings.epsilon is not None:
        return settings.epsilon * lengths * tie_break
    path = matrix.stepwise(settings.max_terms, size)
    best = min(path, key=lambda c: (matrix.misfit(c) + _FLOOR[0]) * (1 + _GAIN) ** len(c))
    misfit = matrix.misfit(best)
    # With few independent rows, the best of many terms removes a good share by luck alone.
    needed = max(
        _GAIN * misfit, min(max(_GAIN * matrix.noise(best), 2 * matrix.luck(best)), 3 * misfit)
    )
    return np.maximum(needed * lengths, [floor(term) for term in matrix.terms]) * tie_break

"""The search for one left side: what a term costs, and the evolution under that cost."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from wavelaw.equations.genome import Genome
from wavelaw.equations.library import complexity
from wavelaw.equations.terms import Term
from wavelaw.errors import InputError
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.search.genetic import Evolution, evolve
from wavelaw.settings import GASettings

#: A term must remove this share of the misfit that remains with it, most of the twins' own
#: noise aside. Terms that only imitate the networks' errors remove less.
_GAIN = 0.6
#: By its order: the least misfit that a minor term must remove, and its extra length. High
#: orders need more, since every simulation grid and every network adds a little of them.
_FLOOR = (1e-4, 5e-5, 2e-4, 5e-4, 2e-3)
_EXTRA = (0, 0, 0, 0.5, 2)
#: A term whose RMS is this share of the left side's is no such artefact.
_MAJOR = 0.7


@dataclass(frozen=True, eq=False)
class Side:
    """An evolved left side.

    Attributes:
        size: How many of the matrix's terms are the library's; the rest are probes.
        costs: (2, terms) what each term adds to a genome's fitness as a minor and a major term.
    """

    matrix: TermMatrix
    size: int
    costs: np.ndarray
    evolution: Evolution

    def fitness(self, chosen: Chosen) -> float:
        return float(fitness(self.matrix, self.costs, np.array([chosen]))[0])

    def genome(self, chosen: Chosen) -> Genome:
        return Genome(self.matrix.order, tuple(self.matrix.terms[i] for i in chosen))

    def returns(self, chosen: Chosen) -> np.ndarray:
        """(k,) how many times each term repays its cost.

        What it removes of the twins' own noise does not count.
        """
        matrix, without = self.matrix, [tuple(set(chosen) - {i}) for i in chosen]
        gains = np.minimum(
            [matrix.misfit(rest) - matrix.misfit(chosen) for rest in without],
            [1.5 * (matrix.excess(rest) - matrix.excess(chosen)) for rest in without],
        )
        return gains / (
            _charges(self.costs, np.array(chosen), matrix.least_squares(chosen)) + 1e-30
        )


def evolve_side(
    matrix: TermMatrix, library: Collection[Term], settings: GASettings, seed: int
) -> Side:
    size = sum(term in library for term in matrix.terms)
    costs = term_costs(matrix, size, settings)
    rng = np.random.default_rng([seed, 5, matrix.order])
    return Side(matrix, size, costs, evolve(partial(fitness, matrix, costs), size, settings, rng))


def evolve_sides(
    matrices: Mapping[int, TermMatrix],
    library: Mapping[int, Collection[Term]],
    settings: GASettings,
    seed: int,
) -> list[Side]:
    """Every left side that has a library term."""
    usable = [order for order, matrix in matrices.items() if matrix.terms[0] in library[order]]
    if not usable:
        raise InputError(
            "Every term that balances is zero for this medium. Declare a parameter that is not "
            "zero, or use library=free."
        )
    return [evolve_side(matrices[order], library[order], settings, seed) for order in usable]


def fitness(matrix: TermMatrix, costs: np.ndarray, population: np.ndarray) -> np.ndarray:
    """(n,) misfit + cost of the terms, for (n, k) genomes padded with -1.

    If every term holds a time derivative, the genome is only the rate of change of a u_t
    equation, which the other side searches. It is charged as if it explained nothing.
    """
    coefficients, misfits = matrix.solve(population)
    misfits[matrix.timed[population].all(axis=1)] = 1
    return misfits + _charges(costs, population, coefficients).sum(axis=1)


def floor(term: Term) -> float:
    return _FLOOR[min(term.order, 4)]


def length(term: Term) -> float:
    """1 for a linear term of up to second order, and more for each further factor or order."""
    return term.degree + _EXTRA[min(term.order, 4)]


def term_costs(matrix: TermMatrix, size: int, settings: GASettings) -> np.ndarray:
    """The user's epsilon, or one that follows the best equation's misfit, times the lengths."""
    terms = matrix.terms
    lengths = np.array([[length(term), term.degree] for term in terms]).T
    # Of two terms that fit equally well the simpler wins.
    tie_break = 1 + 1e-3 * np.array([complexity(term) for term in terms])
    if settings.epsilon is not None:
        return settings.epsilon * lengths * tie_break
    path = matrix.stepwise(settings.max_terms, size)
    best = min(path, key=lambda c: (matrix.misfit(c) + _FLOOR[2]) * 1.3 ** len(c))
    misfit = matrix.misfit(best)
    shared = misfit - 0.65 * min(matrix.noise(best), misfit)
    # With few independent rows, the best of many terms removes a good share by luck alone.
    epsilon = max(_GAIN * shared, min(2 * matrix.chance_gain(best), 3 * misfit))
    floors = np.array([[floor(term), min(floor(term), _FLOOR[2])] for term in terms]).T
    return np.maximum(epsilon * lengths, floors) * tie_break


def _charges(costs: np.ndarray, indices: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    major = (np.abs(coefficients) > _MAJOR).astype(int)
    return np.where(indices < 0, 0, costs[major, indices])

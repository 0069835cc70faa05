"""The search on a term matrix: one run of the genetic algorithm for each left side."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from wavelaw.derivatives.estimator import Estimator
from wavelaw.derivatives.library import TermLibrary
from wavelaw.derivatives.matrix import Subset, TermMatrix
from wavelaw.derivatives.subsets import find_best_subsets
from wavelaw.errors import InputError
from wavelaw.laws.genome import Genome
from wavelaw.laws.terms import Term
from wavelaw.result.parts import Generation
from wavelaw.search.fitness import measure_fitness, price_terms
from wavelaw.search.genetic import Evolution, Report, evolve
from wavelaw.settings import GASettings, Settings
from wavelaw.thresholds import ONE_WAY

# Limits on time and memory.
#: The fitness ranks this many of the best subsets of each size.
_RERANKED = 12


@dataclass(frozen=True, eq=False)
class Side:
    """An evolved left side.

    Attributes:
        size: How many of the matrix's terms are the library's; the rest are diagnostic.
        costs: (2, terms) what each term adds to a genome's fitness as a minor and a major term.
    """

    matrix: TermMatrix
    size: int
    costs: np.ndarray
    evolution: Evolution

    def fitness(self, chosen: Subset) -> float:
        return float(measure_fitness(self.matrix, self.costs, np.array([chosen]))[0])


def evolve_sides(
    estimator: Estimator,
    library: TermLibrary,
    settings: Settings,
    observe: Callable[[Generation], None] | None = None,
) -> list[Side]:
    """Every left side that has a library term. `observe` hears of each generation's best."""
    matrices = dict(estimator.matrices)
    if 2 in matrices and 1 in matrices and is_one_way(matrices[1]):
        # Then u_xt only repeats u_xx, and with it u_tt would be fitted by the square of the u_t
        # equation, which holds more closely than either and says nothing new.
        mixed = [t for t in matrices[2].terms if t.is_directed and "t" in "".join(t.letters)]
        matrices[2] = matrices[2].without(mixed)
    usable = [one for one in matrices.values() if one.terms[0] in library.admitted[one.order]]
    if not usable:
        raise InputError(
            "Every term that balances is zero for this medium. Declare a parameter that is not "
            "zero, or use library=free."
        )

    def run(matrix: TermMatrix) -> Side:
        describe = make_describer(matrix, library.quantities.space)
        report = (lambda *best: observe(describe(*best))) if observe else None
        return evolve_side(
            matrix, library.admitted[matrix.order], settings.ga, settings.seed, report
        )

    return list(map(run, usable))


def evolve_side(
    matrix: TermMatrix,
    library: Collection[Term],
    settings: GASettings,
    seed: int,
    report: Report | None = None,
) -> Side:
    """The genetic algorithm's result, checked against exhaustive search over short equations.

    Under the paper's rule, `ga.selection=pic`, the algorithm's own winner stands.
    """
    size = sum(term in library for term in matrix.terms)
    costs = price_terms(matrix, size, settings, seed)
    fitness = partial(measure_fitness, matrix, costs)
    rng = np.random.default_rng([seed, 5, matrix.order])
    evolution = evolve(fitness, size, settings, rng, report=report)
    if settings.selection != "pic":
        # The subsets are ranked by the least that each term can cost, and then by their fitness.
        short = find_best_subsets(matrix, size, costs.min(axis=0), _RERANKED)[: settings.max_terms]
        fittest = [sets[int(fitness(np.array(sets)).argmin())] for sets in short]
        evolution = evolution.merge(fittest, fitness)
    return Side(matrix, size, costs, evolution)


def is_one_way(matrix: TermMatrix) -> bool:
    """Whether first derivatives along the space axes explain nearly all of u_t."""
    slopes = tuple(i for i, term in enumerate(matrix.terms) if term.is_directed and term.order == 1)
    return matrix.order == 1 and matrix.unexplained(slopes) < ONE_WAY


def make_describer(
    matrix: TermMatrix, space: Sequence[str]
) -> Callable[[int, Subset, float], Generation]:
    """It states a generation from its number, its best genome and that one's fitness."""

    @cache  # The best genome seldom changes.
    def write(best: Subset, fitness: float) -> Generation:
        equation = matrix.equation(best)
        genome = Genome(equation.order, equation.terms)
        notation, translation = genome.notation(space), genome.translation()
        return Generation(equation.lhs, 0, notation, translation, fitness, equation.coefficients)

    return lambda number, *best: replace(write(*best), generation=number)

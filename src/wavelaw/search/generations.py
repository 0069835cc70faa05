"""Each generation's best genome as a record: during the search, and for the result."""

from collections.abc import Callable, Sequence
from functools import cache

from wavelaw.equations.terms import Term
from wavelaw.observer import Observer
from wavelaw.regression.catalogue import Catalogue
from wavelaw.regression.estimator import Estimator
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.result.parts import Generation
from wavelaw.search.genetic import Report
from wavelaw.search.side import Side, equation_of, evolve_sides, genome_of
from wavelaw.settings import Settings


def evolve_each(
    estimators: Sequence[Estimator], terms: Catalogue, settings: Settings, observer: Observer
) -> list[list[Side]]:
    """The sides of each estimator. The observer hears of every generation."""

    def evolved(estimator: Estimator) -> list[Side]:
        rival = estimator.name if len(estimators) > 1 else ""

        def watch(matrix: TermMatrix) -> Report:
            record = _recorder(matrix, terms.quantities.space)
            return lambda *best: observer.evolved(record(*best), rival)

        return evolve_sides(estimator.matrices, terms.library, settings.ga, settings.seed, watch)

    return list(map(evolved, estimators))


def generations(sides: Sequence[Side], space: Sequence[str]) -> tuple[Generation, ...]:
    records = []
    for side in sides:
        record = _recorder(side.matrix, space)
        records += [record(number, *best) for number, best in enumerate(side.evolution.best, 1)]
    return tuple(records)


def _recorder(
    matrix: TermMatrix, space: Sequence[str]
) -> Callable[[int, Chosen, float], Generation]:
    lhs = str(Term.rate(matrix.order))

    @cache
    def described(chosen: Chosen) -> tuple[str, str, tuple[float, ...]]:
        genome = genome_of(matrix, chosen)
        return (
            genome.notation(space),
            genome.translation(),
            equation_of(matrix, chosen).coefficients,
        )

    def record(number: int, chosen: Chosen, fitness: float) -> Generation:
        genome, translation, coefficients = described(chosen)
        return Generation(lhs, number, genome, translation, fitness, coefficients)

    return record

"""From a search on estimated derivatives to one on a few terms whose noise is measured."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wavelaw.equations.effects import effects_among
from wavelaw.regression.catalogue import Catalogue
from wavelaw.regression.estimator import Estimator
from wavelaw.regression.matrix import Chosen
from wavelaw.search.side import Side, evolve_side
from wavelaw.settings import Settings

#: How many further terms are tested, and how many in place of each of the winner's.
_FURTHER, _SWAPS = 4, 5
#: A left side is not tested if its best equation leaves more than this, and the other's does not.
#: The paper's rule, `ga.selection=pic`, lets both compete.
_LOST = 0.5


def retested(
    estimator: Estimator, sides: Sequence[Side], terms: Catalogue, settings: Settings
) -> list[Side]:
    """The sides that contend, each searched again on the estimator's matrix for tests."""
    left = [side.matrix.unexplained(side.evolution.winner) for side in sides]
    most = max(left) if settings.ga.selection == "pic" else max(_LOST, min(left))
    found = []
    for side in (side for side, own in zip(sides, left, strict=True) if own <= most):
        matrix = estimator.tested(side.matrix, _shortlist(side), side.evolution.winner)
        if matrix is not side.matrix:
            again = evolve_side(matrix, terms.library[matrix.order], settings.ga, settings.seed)
            side = replace(again, proposer=side)
        found.append(side)
    return found


def _shortlist(side: Side) -> Chosen:
    """The terms of the best equations, their likeliest additions and rivals, and every effect."""
    matrix, winner = side.matrix, side.evolution.winner

    def likeliest(chosen: Chosen, count: int) -> list[int]:
        return np.argsort(matrix.unexplained_with(chosen), kind="stable")[:count].tolist()

    found = {*winner, *effects_among(matrix.terms, matrix.order), *likeliest(winner, _FURTHER)}
    found.update(i for i, term in enumerate(matrix.terms) if term.has_function)
    found.update(*(best for n, best in side.evolution.by_size.items() if n <= len(winner) + 1))
    found.update(*(likeliest(tuple(set(winner) - {term}), _SWAPS) for term in winner))
    return tuple(sorted(found))

"""The regression problem that a fit, a medium and a library pose."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wavelaw.data.medium import Medium
from wavelaw.equations.terms import Term
from wavelaw.errors import InputError
from wavelaw.field.closure import Closure
from wavelaw.field.field import Field
from wavelaw.field.lattice import Lattice, Sampled
from wavelaw.search.regression import TermMatrix
from wavelaw.search.windows import Window, best_window, term_matrices


@dataclass(frozen=True, eq=False)
class Problem:
    """The twins on their lattice, the chosen window, and a matrix for each left side."""

    twins: list[Sampled]
    window: Window
    matrices: dict[int, TermMatrix]


def pose(
    field: Field,
    medium: Medium,
    closure: Closure | None,
    terms: Mapping[int, Sequence[Term]],
    width: float | None,
) -> Problem:
    lattice = Lattice(field.survey, medium, closure, field.amplitude)
    if lattice.support.max() < 0.05:
        raise InputError(
            "Gaps and masks leave no region wide enough for a derivative. Mask less, or supply "
            "samples that are closer together."
        )
    twins = lattice.sample(field)
    window = best_window(twins, terms, width)
    return Problem(twins, window, term_matrices(twins, terms, window))

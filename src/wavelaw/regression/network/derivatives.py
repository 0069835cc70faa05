"""The regression problem that a fit, a medium and a library differentiate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.equations.terms import Term
from wavelaw.errors import InputError
from wavelaw.field.field import Field
from wavelaw.regression.closure import Closure
from wavelaw.regression.matrix import TermMatrix, regress
from wavelaw.regression.network.lattice import Lattice, Sampled
from wavelaw.regression.network.twin_block import TwinBlock
from wavelaw.regression.network.windows import Window, best_window, term_matrices


@dataclass(frozen=True, eq=False)
class Derivatives:
    """The twins on their lattice, the chosen window, and a matrix for each left side."""

    twins: list[Sampled]
    window: Window
    matrices: dict[int, TermMatrix]

    def horizon(self, order: int, terms: Sequence[Term]) -> np.ndarray:
        """(windows, terms) SI coefficients in each window of the moving horizon."""
        matrix = self.matrices[order]
        columns = [0, *(matrix.columns[1 + matrix.terms.index(term)] for term in terms)]
        grams = np.sum([cast(TwinBlock, block).horizon(columns) for block in matrix.blocks], 0)
        return np.array([regress(gram) for gram in grams])


def differentiate(
    field: Field,
    medium: Medium,
    closure: Closure | None,
    terms: Mapping[int, Sequence[Term]],
    width: float | None,
) -> Derivatives:
    lattice = Lattice(field.tile, medium, closure, field.amplitude)
    if lattice.support.max() < 0.05:
        raise InputError(
            "Gaps and masks leave no region wide enough for a derivative. Mask less, or supply "
            "samples that are closer together."
        )
    twins = lattice.sample(field)
    window = best_window(twins, terms, width)
    return Derivatives(twins, window, term_matrices(twins, terms, window))

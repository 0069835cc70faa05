"""A field on an even grid, and any term of it by finite differences."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
from scipy import sparse

from wavelaw.data.medium import Medium
from wavelaw.equations.terms import Derivative, Term
from wavelaw.regression.closure import Closure
from wavelaw.regression.differences import applied, differences
from wavelaw.regression.variants import variant

#: The (*space, times) values of each component.
Waves = Mapping[str, np.ndarray]


class Gridded:
    """Everything is in SI. Each derivative is computed once."""

    def __init__(
        self,
        waves: Waves,
        steps: Mapping[str, float],
        position: Mapping[str, np.ndarray],
        medium: Medium,
        closure: Closure | None = None,
        means: Mapping[str, float] | None = None,
        stencils: Callable[[int, int], sparse.csr_array | np.ndarray] = differences,
    ) -> None:
        """The field is `waves` plus `means`, which are kept out of the differences.

        Args:
            steps: The spacing along each resolved axis, time last.
            position: Coordinates that broadcast against the grid, along every space axis.
            stencils: The matrix of a derivative per spacing, from the nodes and the order.
        """
        self._waves, self._steps, self._position = waves, steps, position
        self._closure, self._means, self._stencils = closure, means or {}, stencils
        self.parameter = cache(lambda name, axis: medium[name].at(position, axis))
        self._known: dict[Derivative, np.ndarray] = {}

    def __call__(self, factor: Derivative) -> np.ndarray:
        if factor not in self._known:
            self._known[factor] = self._computed(factor)
        return self._known[factor]

    def term(self, term: Term) -> np.ndarray:
        """A term of one equation."""
        return term.evaluate(self, self.parameter)

    def _computed(self, factor: Derivative) -> np.ndarray:
        letters, axes = factor.letters, list(self._steps)
        if factor.function:
            return factor.applied(self(factor.plain), self.parameter)
        if factor.variant and not letters:
            return variant(factor.variant, self._waves[factor.measured], axes)
        if not letters:
            wave, mean = self._waves[factor.component], self._means.get(factor.component)
            return wave + mean if mean else wave

        def other(own: str) -> np.ndarray:
            return self(factor._replace(letters=own))

        if self._closure and set(letters) - set(axes):
            return self._closure.on_grid(letters, other, self._position, self._steps)
        axis, order = letters[-1], letters.count(letters[-1])
        is_first = len(letters) == order and not factor.variant
        lower = self._waves[factor.component] if is_first else other(letters[:-order])
        matrix = self._stencils(lower.shape[axes.index(axis)], order)
        return applied(matrix / self._steps[axis] ** order, lower, axes.index(axis))

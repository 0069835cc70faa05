"""Any term of a field on an even grid, by finite differences. Every stage evaluates terms here."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
from scipy import sparse

from wavelaw.data.closure import Closure
from wavelaw.data.medium import Medium
from wavelaw.laws.terms import FIELD, HILBERT, LINEAR_RAMP, Derivative, Powers, Term
from wavelaw.signal.cosines import build_hilbert, transform_hilbert
from wavelaw.signal.differences import apply_stencil, build_differences, multiply_along

#: The (*space, times) values of each component.
Components = Mapping[str, np.ndarray]
#: The parameters whose gradients are factors of a term, each with its axis.
Gradients = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class NaturalUnits:
    """The SI size of each unit. Those of the waves themselves make every term of order one.

    Attributes:
        parameters: Of the medium, by name; 1 for any other.
    """

    amplitude: float = 1.0
    length: float = 1.0
    time: float = 1.0
    parameters: Mapping[str, float] = field(default_factory=dict)

    def derivative(self, letters: str) -> float:
        in_time = letters.count("t")
        return self.amplitude / self.time**in_time / self.length ** (len(letters) - in_time)

    def factor(self, factor: Derivative) -> float:
        """A function takes and gives SI."""
        return 1.0 if factor.function else self.derivative(factor.letters)

    def parameter(self, name: str, gradient: str) -> float:
        return self.parameters.get(name, 1.0) / (self.length if gradient else 1)

    def term(self, term: Term) -> float:
        first = Term(term.products[:1], term.powers)
        return float(first.evaluate(self.factor, self.parameter) / first.products[0].weight)

    def coefficient(self, order: int, term: Term) -> float:
        """That of the coefficient of `term`, with the `order`-th rate on the left."""
        return self.derivative("t" * order) / self.term(term)


SI = NaturalUnits()


def multiply_maps(
    medium: Medium,
    position: Mapping[str, np.ndarray],
    powers: Powers,
    gradients: Gradients,
    divisor: Powers = (),
    units: NaturalUnits = SI,
) -> np.ndarray:
    """A product of parameters and their gradients over `divisor`, at positions in SI."""
    net = Counter(dict(powers))
    net.subtract(dict(divisor))
    factors = [(name, "", power) for name, power in net.items() if power]
    factors += [(name, axis, 1) for name, axis in gradients]
    values = (
        (medium[name].at(position, axis) / units.parameter(name, axis)) ** power
        for name, axis, power in factors
    )
    return reduce(np.multiply, values, np.ones(()))


@dataclass(eq=False)
class GridField:
    """A field, and its derivatives and terms in the field's precision. Each is computed once.

    Attributes:
        waves, means: The field is their sum. Differences leave out the means, which may dwarf the
            waves.
        steps: The spacing in SI along each resolved axis, time last.
        position: Coordinates in SI that broadcast against the grid, along every space axis.
        stencils: Gives the matrix of a derivative per spacing, from the nodes and the order.
        units: Of the field, and of all that is computed from it.
    """

    waves: Components
    steps: Mapping[str, float]
    position: Mapping[str, np.ndarray]
    medium: Medium
    closure: Closure | None = None
    means: Mapping[str, float] = field(default_factory=dict)
    stencils: Callable[[int, int], sparse.csr_array | np.ndarray] = build_differences
    units: NaturalUnits = SI

    def __post_init__(self) -> None:
        self._known: dict[Derivative, np.ndarray] = {}
        self._first = next(iter(self.waves.values()))

    def factor(self, factor: Derivative) -> np.ndarray:
        """A derivative, or a function of one."""
        if factor not in self._known:
            self._known[factor] = self._compute(factor)
        return self._known[factor]

    def term(self, term: Term, divisor: Powers = (), target: str = FIELD) -> np.ndarray:
        """Its part in the equation of one component, divided by a product of parameters."""
        if (own := term.part(target)) is None:
            return np.zeros_like(self._first)
        summands = (
            reduce(np.multiply, map(self.factor, part.derivatives))
            * (part.weight * self.multiply_maps(term.powers, part.gradients, divisor))
            for part in own.products
        )
        return reduce(np.add, summands)

    def multiply_maps(self, powers: Powers, gradients: Gradients, divisor: Powers) -> np.ndarray:
        maps = multiply_maps(self.medium, self.position, powers, gradients, divisor, self.units)
        return maps.astype(self._first.dtype)

    def apply(self, factor: Derivative, plain: np.ndarray) -> np.ndarray:
        """The factor's function, if it has one, of these values of its plain derivative."""
        if not factor.function:
            return plain
        in_si = plain * self.units.derivative(factor.letters)
        values = factor.applied(in_si, lambda name, _: self.medium[name].at(self.position))
        return values.astype(plain.dtype)

    def _compute(self, factor: Derivative) -> np.ndarray:
        letters, axes, unit = factor.letters, list(self.steps), self.units.length
        if factor.function:
            return self.apply(factor, self.factor(factor.plain))
        if factor.variant and not letters:
            return transform_field(factor.variant, self.waves[factor.measured], axes)
        if not letters:
            wave, mean = self.waves[factor.component], self.means.get(factor.component)
            return wave + mean if mean else wave

        def differentiate(own: str) -> np.ndarray:
            return self.factor(factor._replace(letters=own))

        if self.closure and set(letters) - set(axes):
            offset = self.closure.measure_offset(self.position, unit)
            spacing = min(self.steps[axis] for axis in offset) / unit
            across = self.closure.derivative(letters, differentiate, offset, unit, spacing)
            return across.astype(self._first.dtype)
        axis, order = letters[-1], letters.count(letters[-1])
        is_first = len(letters) == order and not factor.variant
        lower = self.waves[factor.component] if is_first else differentiate(letters[:-order])
        step = self.steps[axis] / (self.units.time if axis == "t" else unit)
        matrix = self.stencils(lower.shape[axes.index(axis)], order)
        return apply_stencil(matrix / step**order, lower, axes.index(axis))


def transform_field(kind: str, values: np.ndarray, axes: Sequence[str]) -> np.ndarray:
    """A (..., *axes) field's Hilbert transform in time, or its product with a linear ramp.

    Their derivatives are the diagnostic terms, which show a law outside every library.
    """
    if kind == HILBERT:
        return transform_hilbert(values)
    later = len(axes) - 1 - [LINEAR_RAMP.get(axis) for axis in axes].index(kind)
    ramp = np.linspace(-1, 1, values.shape[-1 - later], dtype=values.dtype)
    return values * ramp.reshape(-1, *[1] * later)


def transform_adjoint(kind: str, values: np.ndarray, axes: Sequence[str]) -> np.ndarray:
    """The transpose of `transform_field`."""
    if kind != HILBERT:
        return transform_field(kind, values, axes)
    return multiply_along(build_hilbert(values.shape[-1]).T, values, values.ndim - 1)

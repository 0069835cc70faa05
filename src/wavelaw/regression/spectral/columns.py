"""The weak form of every term on one segment.

Each derivative that can be is moved onto the test function, so a linear term needs only the raw
samples. What cannot be moved is taken by differences: derivatives under a map, and products.
"""

import math
import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.equations.terms import FIELD, Powers, Product, Term, canonical
from wavelaw.regression.closure import Closure
from wavelaw.regression.differences import applied, differences
from wavelaw.regression.spectral.low_pass import cone_of, in_cone, low_passed
from wavelaw.regression.spectral.transform import Transform
from wavelaw.regression.variants import variant

Derivatives = Callable[[str], np.ndarray]
Covariance = Callable[[str, str], float]


class Integrand(NamedTuple):
    """What is transformed: maps and their gradients times derivatives of the field."""

    maps: Powers
    gradients: tuple[tuple[str, str], ...]
    letters: tuple[str, ...]
    component: str = FIELD

    @property
    def varies(self) -> bool:
        return bool(self.maps or self.gradients)


@dataclass(frozen=True, eq=False)
class Setting:
    """Where a segment lies, and in what.

    Attributes:
        nodes: Even coordinates in SI along each resolved space axis.
        steps: The spacing in SI along each resolved axis, time last.
        across: The coordinate along each unresolved axis.
        divisor: The product of maps by which the whole equation is divided.
    """

    nodes: Mapping[str, np.ndarray]
    steps: Mapping[str, float]
    across: Mapping[str, float]
    medium: Medium
    closure: Closure | None
    divisor: Powers = ()

    def typical(self, product: Product, powers: Powers) -> float:
        """About what multiplies the derivatives of a product; nothing for a map's gradient."""
        factors = [*powers, *((name, -power) for name, power in self.divisor)]
        sizes = (np.mean(self.medium[name].values) ** power for name, power in factors)
        return 0.0 if product.gradients else float(product.weight * math.prod(sizes))


class Columns:
    """Gives the (cells, terms) integrals of some terms in SI, and their response to noise."""

    def __init__(
        self,
        terms: Sequence[Term],
        setting: Setting,
        raw: Transform,
        coarse: Transform,
        band: Sequence[float],
        strides: Sequence[int],
    ) -> None:
        """Products are formed from the field inside `band`, on the grid of `coarse`."""
        self._setting, self._transforms = setting, (raw, coarse)
        self._band, self._strides, self._count = band, strides, len(terms)
        #: For each integrand and orders of the moved derivative: the terms it enters, and how.
        self._uses: dict[Integrand, dict[tuple[int, ...], list[tuple[int, float]]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for column, term in enumerate(terms):
            for product in term.products:
                integrand, moved, factor = self._by_parts(product, term.powers)
                orders = tuple(moved.count(axis) for axis in setting.steps)
                factor /= math.prod(setting.steps[axis] for axis in moved)
                self._uses[integrand][orders].append((column, factor))
        self._factor = cache(self._factor_on_grid)

    def __call__(
        self, wave: np.ndarray, mean: float, noises: Sequence[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The columns of mean + wave, and their (draws, cells, terms) response to each noise."""
        linear = [one for one in self._uses if len(one.letters) == 1]
        products = [one for one in self._uses if len(one.letters) > 1]
        values = self._linear(linear, wave, mean)
        errors = np.array([self._linear(linear, noise, 0.0) for noise in noises])
        if products:
            smooth, *draws = self._smooth(wave, mean, noises)
            covariance = cache(lambda a, b: _mean_product(draws[0](a), draws[0](b)))
            values += self._products(products, partial(_centred, smooth, covariance))
            for error, draw in zip(errors, draws, strict=True):
                error += self._products(products, partial(_response, smooth, covariance, draw))
        return values, errors

    def _by_parts(self, product: Product, powers: Powers) -> tuple[Integrand, str, float]:
        """The integrand, the letters that move onto the test function, and the constant factor."""
        medium, net = self._setting.medium, Counter(dict(powers))
        net.subtract(dict(self._setting.divisor))
        maps = tuple(sorted((n, p) for n, p in net.items() if p and medium[n].varying_axes))
        uniform = (
            float(medium[n].at({})) ** p for n, p in net.items() if not medium[n].varying_axes
        )
        factor = product.weight * math.prod(uniform)
        varying = {
            axis for name, _ in (*maps, *product.gradients) for axis in medium[name].varying_axes
        }
        movable = set(self._setting.steps) - varying
        *others, last = product.letters
        moved = ""
        if not others:
            if set(last) - set(self._setting.steps):  # The closure varies along every space axis.
                movable = {"t"}
            moved = "".join(axis for axis in last if axis in movable)
            last = "".join(axis for axis in last if axis not in movable)
        elif len(set(others)) == 1:
            # fᵖ f' = (fᵖ⁺¹)' / (p + 1)
            for axis in sorted(movable):
                if last == canonical(others[0] + axis):
                    moved, last, factor = axis, others[0], factor / len(product.letters)
        component = product.derivatives[-1].component
        return Integrand(maps, product.gradients, (*others, last), component), moved, factor

    def _linear(self, integrands: list[Integrand], wave: np.ndarray, mean: float) -> np.ndarray:
        strides = (1,) * wave.ndim
        derivative = self._derivatives(wave, mean, strides)

        def values(one: Integrand) -> np.ndarray:
            field = derivative(one.letters[0])
            if one.component != FIELD:
                field = variant(one.component, field, list(self._setting.steps))
            return self._factor(one.maps, one.gradients, strides) * field if one.varies else field

        return self._integrated(self._transforms[0], integrands, values)

    def _products(
        self, integrands: list[Integrand], formed: Callable[[tuple[str, ...]], np.ndarray]
    ) -> np.ndarray:
        def values(one: Integrand) -> np.ndarray:
            product = formed(one.letters)
            if one.varies:
                product *= self._factor(one.maps, one.gradients, tuple(self._strides))
            return product

        return self._integrated(self._transforms[1], integrands, values)

    def _integrated(
        self,
        transform: Transform,
        integrands: list[Integrand],
        values_of: Callable[[Integrand], np.ndarray],
    ) -> np.ndarray:
        columns = np.zeros((self._count, transform.cells), complex)
        # Integrands that enter the same terms alike, as the parts of a sum do, share a transform.
        alike: dict[object, list[Integrand]] = defaultdict(list)
        for one in integrands:
            entries = ((orders, tuple(own)) for orders, own in self._uses[one].items())
            alike[one.varies, *entries].append(one)
        for group in alike.values():
            values, uses = reduce(np.add, map(values_of, group)), self._uses[group[0]]
            # A constant has no derivative, but its quadrature error could dwarf a small wave.
            level = 0.0 if group[0].varies or not any(map(any, uses)) else values.mean()
            integrals = transform(values - level if level else values, list(uses))
            for orders, own in uses.items():
                integral = integrals[orders]
                if level and not any(orders):
                    integral = integral + level * transform.of_one
                for column, factor in own:
                    columns[column] += factor * integral
        return columns.T

    def _smooth(
        self, wave: np.ndarray, mean: float, noises: Sequence[np.ndarray]
    ) -> list[Derivatives]:
        """Of the field and then of each noise, all under one filter."""
        fields = [low_passed(one, self._band, self._strides) for one in (wave, *noises)]
        cone = cone_of(fields[0], fields[1], self._transforms[1].wavenumbers)
        return [
            self._derivatives(in_cone(one, cone), 0.0 if draw else mean, self._strides)
            for draw, one in enumerate(fields)
        ]

    def _derivatives(self, wave: np.ndarray, mean: float, strides: Sequence[int]) -> Derivatives:
        steps, closure = self._setting.steps, self._setting.closure

        @cache
        def derivative(letters: str) -> np.ndarray:
            if not letters:
                return wave + mean if mean else wave
            if closure and set(letters) - set(steps):
                return closure.on_grid(letters, derivative, self._position(strides), steps)
            axis, order = list(steps).index(letters[-1]), letters.count(letters[-1])
            lower = derivative(letters[:-order]) if len(letters) > order else wave
            spacing = steps[letters[-1]] * strides[axis]
            return applied(differences(wave.shape[axis], order) / spacing**order, lower, axis)

        return derivative

    def _position(self, strides: Sequence[int]) -> dict[str, np.ndarray]:
        """Coordinates that broadcast against the segment."""
        nodes = self._setting.nodes
        kept = (along[::stride] for along, stride in zip(nodes.values(), strides, strict=False))
        mesh = dict(zip(nodes, np.ix_(*kept, np.zeros(1)), strict=False))
        return {axis: np.asarray(at) for axis, at in self._setting.across.items()} | mesh

    def _factor_on_grid(
        self, maps: Powers, gradients: tuple[tuple[str, str], ...], strides: tuple[int, ...]
    ) -> np.ndarray:
        medium, position = self._setting.medium, self._position(strides)
        factors = [medium[name].at(position) ** power for name, power in maps]
        factors += [medium[name].at(position, axis) for name, axis in gradients]
        return reduce(np.multiply, factors, np.ones(()))


def _centred(
    derivative: Derivatives, covariance: Covariance, letters: tuple[str, ...]
) -> np.ndarray:
    """A product of two or three derivatives, less the mean that noise gives each pair of them."""
    first, second, *more = letters
    product = derivative(first) * derivative(second)
    product -= covariance(first, second)
    for third in more:
        product *= derivative(third)
        product -= covariance(first, third) * derivative(second)
        product -= covariance(second, third) * derivative(first)
    return product


def _response(
    derivative: Derivatives, covariance: Covariance, noise: Derivatives, letters: tuple[str, ...]
) -> np.ndarray:
    """The change of such a product that is linear in the noise."""
    changes = []
    for name, count in Counter(letters).items():
        others = list(letters)
        others.remove(name)
        rest = (
            _centred(derivative, covariance, tuple(others)) if others[1:] else derivative(others[0])
        )
        changes.append(noise(name) * rest if count == 1 else count * noise(name) * rest)
    return reduce(operator.iadd, changes)


def _mean_product(one: np.ndarray, other: np.ndarray) -> float:
    """Away from the edges."""
    interior, axes = tuple(slice(n // 5, n - n // 5) for n in one.shape), list(range(one.ndim))
    return np.einsum(one[interior], axes, other[interior], axes, []) / one[interior].size

"""The weak form of every term on one segment.

Each derivative that can be is moved onto the test function, so a linear term needs only the raw
samples. What cannot be moved is taken by differences: derivatives under a map, and products.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np

from wavelaw.data.closure import Closure
from wavelaw.data.medium import Medium
from wavelaw.derivatives.spectral.products import Factors, Products
from wavelaw.laws.terms import FIELD, Derivative, Powers, Product, Term, canonical
from wavelaw.signal.filters import apply_fan_filter, decimate, design_fan_filter
from wavelaw.signal.gridded import Components, Gradients, GridField, multiply_maps
from wavelaw.signal.transform import Transform

#: The column that an integral enters, the equation, and its constant factor.
_Use = tuple[int, str, float]


class Integrand(NamedTuple):
    """What is transformed: maps and their gradients times derivatives of the field."""

    maps: Powers
    gradients: Gradients
    factors: Factors

    @property
    def varies(self) -> bool:
        return bool(self.maps or self.gradients)

    @property
    def is_linear(self) -> bool:
        return len(self.factors) == 1 and not self.factors[0].function


@dataclass(frozen=True, eq=False)
class Placement:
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

    def estimate_factor(self, product: Product, powers: Powers) -> float:
        """About what multiplies the derivatives of a product; nothing for a map's gradient."""
        factors = [*powers, *((name, -power) for name, power in self.divisor)]
        sizes = (np.mean(self.medium[name].values) ** power for name, power in factors)
        return 0.0 if product.gradients else float(product.weight * math.prod(sizes))

    def position(self, strides: Sequence[int]) -> dict[str, np.ndarray]:
        """The coordinates of every so many nodes, which broadcast against the segment."""
        kept = (along[::n] for along, n in zip(self.nodes.values(), strides, strict=False))
        mesh = dict(zip(self.nodes, np.ix_(*kept, np.zeros(1)), strict=False))
        return {axis: np.asarray(at) for axis, at in self.across.items()} | mesh

    def put_on_grid(
        self, waves: Components, strides: Sequence[int], means: Mapping[str, float]
    ) -> GridField:
        """A field that is given on every so many nodes."""
        steps = {a: step * n for (a, step), n in zip(self.steps.items(), strides, strict=True)}
        return GridField(waves, steps, self.position(strides), self.medium, self.closure, means)


class Columns:
    """Gives the (cells, terms) integrals of some terms in SI, and their response to noise."""

    def __init__(
        self,
        terms: Sequence[Term],
        setting: Placement,
        raw: Transform,
        coarse: Transform,
        band: Sequence[float],
        strides: Sequence[int],
        directions: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        """Products are formed from the field inside `band`, on the grid of `coarse`.

        For a vector field, `directions` give each row's (cells,) share of each equation.
        """
        self._setting, self._transforms = setting, (raw, coarse)
        self._band, self._strides, self._count = band, strides, len(terms)
        self._directions = directions or {}
        #: For each integrand and orders of the moved derivative: the terms it enters, and how.
        self._uses: dict[Integrand, dict[tuple[int, ...], list[_Use]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for column, term in enumerate(terms):
            for product in term.spelled(list(self._directions)).products:
                integrand, moved, factor = self._integrate_by_parts(product, term.powers)
                orders = tuple(moved.count(axis) for axis in setting.steps)
                factor /= math.prod(setting.steps[axis] for axis in moved)
                self._uses[integrand][orders].append((column, product.target, factor))
        self._factor = cache(self._factor_on_grid)

    def __call__(
        self, waves: Components, means: Mapping[str, float], noises: Sequence[Components]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The columns of means + waves, and their (draws, cells, terms) response to each noise."""
        linear = [one for one in self._uses if one.is_linear]
        others = [one for one in self._uses if not one.is_linear]
        values = self._integrate_linear(linear, waves, means)
        errors = np.array([self._integrate_linear(linear, noise, {}) for noise in noises])
        if others:
            smooth, *draws = self._smooth(waves, means, noises)
            products = Products(smooth, draws[0])
            values += self._integrate_products(others, products.centre)
            for error, draw in zip(errors, draws, strict=True):
                error += self._integrate_products(others, partial(products.respond, draw))
        return values, errors

    def _integrate_by_parts(self, product: Product, powers: Powers) -> tuple[Integrand, str, float]:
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
        *others, last = product.derivatives
        moved = ""
        if product.degree == 1:
            if set(last.letters) - set(self._setting.steps):
                movable = {"t"}  # The closure varies along every space axis.
            moved = "".join(axis for axis in last.letters if axis in movable)
            last = last._replace(letters="".join(a for a in last.letters if a not in movable))
        elif len(set(others)) == 1 and not others[0].function:
            # fᵖ f' = (fᵖ⁺¹)' / (p + 1)
            for axis in sorted(movable):
                if last == Derivative(canonical(others[0].letters + axis), others[0].component):
                    moved, last, factor = axis, others[0], factor / product.degree
        return Integrand(maps, product.gradients, (*others, last)), moved, factor

    def _integrate_linear(
        self, integrands: list[Integrand], waves: Components, means: Mapping[str, float]
    ) -> np.ndarray:
        strides = (1,) * len(self._strides)
        derivative = self._setting.put_on_grid(waves, strides, means).factor

        def values(one: Integrand) -> np.ndarray:
            field = derivative(one.factors[0])
            return self._factor(one.maps, one.gradients, strides) * field if one.varies else field

        return self._integrate(self._transforms[0], integrands, values)

    def _integrate_products(
        self, integrands: list[Integrand], formed: Callable[[Factors], np.ndarray]
    ) -> np.ndarray:
        def values(one: Integrand) -> np.ndarray:
            product = formed(one.factors)
            if one.varies:
                product *= self._factor(one.maps, one.gradients, tuple(self._strides))
            return product

        return self._integrate(self._transforms[1], integrands, values)

    def _integrate(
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
                for column, target, factor in own:
                    share = factor if target == FIELD else factor * self._directions[target]
                    columns[column] += share * integral
        return columns.T

    def _smooth(
        self, waves: Components, means: Mapping[str, float], noises: Sequence[Components]
    ) -> list[GridField]:
        """The field and then each noise, with each component under one filter."""
        filtered: list[dict[str, np.ndarray]] = [{} for _ in (waves, *noises)]
        for name in waves:
            fields = [decimate(one[name], self._band, self._strides) for one in (waves, *noises)]
            cone = design_fan_filter(fields[0], fields[1], self._transforms[1].wavenumbers)
            for own, field in zip(filtered, fields, strict=True):
                own[name] = apply_fan_filter(field, cone)
        return [
            self._setting.put_on_grid(own, self._strides, {} if draw else means)
            for draw, own in enumerate(filtered)
        ]

    def _factor_on_grid(
        self, maps: Powers, gradients: Gradients, strides: tuple[int, ...]
    ) -> np.ndarray:
        return multiply_maps(self._setting.medium, self._setting.position(strides), maps, gradients)

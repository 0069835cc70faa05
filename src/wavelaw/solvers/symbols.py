"""The symbol of an equation, and the exponents s of its plane waves exp(i k·x + s t).

With ik in place of each derivative in space and s in place of each in time, the right side less
the left becomes the symbol P(s, k) = Σ Pₙ(k) sⁿ. Each Pₙ has a row for each component's equation
and a column for each component. The plane waves have det P = 0.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import linalg

from wavelaw.errors import SimulationError
from wavelaw.laws.equation import Equation
from wavelaw.laws.formula import evaluate
from wavelaw.laws.operators import spell
from wavelaw.laws.terms import Product
from wavelaw.thresholds import ROUND_OFF

#: Each parameter's typical value in SI.
Constants = Mapping[str, float]
#: Broadcastable wavenumbers along each axis, in rad/m.
Wavenumbers = Mapping[str, np.ndarray]
#: The products of a right side, each after all that multiplies its derivatives.
Products = Iterable[tuple[Any, Product]]
#: Of the right side less the left, by (letters, row of the equation, column of the component).
Coefficients = dict[tuple[str, int, int], Any]
#: What a derivative along an axis multiplies a wave by, from (axis, wavenumbers, order).
Multiplier = Callable[[str, np.ndarray, int], np.ndarray]
Stability = Literal["stable", "unstable", "ill-posed"]

#: Wavenumbers over the typical one at which waves are tried for growth, by convention.
_LENGTHS = np.geomspace(1e-2, 1e3, 6)
#: Their directions: the axes, and two oblique ones that show a mixed derivative of either sign.
_DIRECTIONS = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.6, 0.64, 0.48], [0.6, -0.64, -0.48]])


def collect_coefficients(
    order: int, products: Products, components: Sequence[str] = ()
) -> Coefficients:
    """The linear products, less the left side, which is the `order`-th derivative in time.

    Without `components`, the equations of a vector field are summed into one.
    """
    places = {name: place for place, name in enumerate(components)}
    coefficients: Coefficients = {("t" * order, i, i): -1.0 for i in places.values() or [0]}
    for factor, product in products:
        if product.degree == 1:
            [one] = product.derivatives
            key = one.letters, places.get(product.target, 0), places.get(one.component, 0)
            coefficients[key] = coefficients.get(key, 0.0) + factor
    return coefficients


def build_symbol(
    coefficients: Coefficients, wavenumbers: Wavenumbers, multiplier: Multiplier | None = None
) -> np.ndarray:
    """The Pₙ, (powers of s, *waves, components, components). Derivatives are exact by default."""
    highest = max(letters.count("t") for letters, _, _ in coefficients)
    size = 1 + max(row for _, row, _ in coefficients)
    waves = np.broadcast_shapes(
        *set(map(np.shape, [*wavenumbers.values(), *coefficients.values()]))
    )
    symbol = np.zeros((highest + 1, *waves, size, size), complex)
    for (letters, row, column), value in coefficients.items():
        for axis in sorted(set(letters) - {"t"}):
            k, order = wavenumbers[axis], letters.count(axis)
            value = value * (multiplier(axis, k, order) if multiplier else (1j * k) ** order)
        symbol[letters.count("t"), ..., row, column] += value
    return symbol


def expand_symbol(
    equation: Equation, constants: Constants, k: np.ndarray, components: Sequence[str] = ()
) -> np.ndarray:
    """`build_symbol` in a uniform medium, without gradients, operators and diagnostic terms.

    Args:
        k: (waves, 3) wave vectors along x, y and z in rad/m.
    """
    products = []
    for value, term in equation.spelled(components).pairs:
        value = value * math.prod(constants[name] ** power for name, power in term.powers)
        for one in term.products:
            if not (one.gradients or one.derivatives[0].variant):
                products.append((value * one.weight, one))
    coefficients = collect_coefficients(equation.order, products, components)
    return build_symbol(coefficients, dict(zip("xyz", k.T, strict=True)))


def evaluate_symbol(
    equation: Equation, constants: Constants, s: np.ndarray, k: np.ndarray, axis: str
) -> np.ndarray:
    """P(s, k) of a scalar equation with its operators, for (waves,) signed k along one axis."""
    operators = {"Dt": s, "K": np.abs(k), "Dx": 1j * k}
    names = {**constants, **{spell(name, constants): one for name, one in operators.items()}}
    values = tuple(value * evaluate(term.operator or "1", names) for value, term in equation.pairs)
    vectors = np.outer(k, [axis == other for other in "xyz"])
    symbol = expand_symbol(replace(equation, coefficients=values), constants, vectors)
    return np.polynomial.polynomial.polyval(s, symbol[..., 0, 0], tensor=False)


@dataclass(frozen=True, eq=False)
class PlaneWaves:
    """Plane waves as the system d/dt state = M state, where M is the symbol's companion matrix.

    A state holds each component, then each one's rate, and so on below the highest derivative.
    A scalar field of first or second order takes closed forms, which are many times faster.

    Attributes:
        rows: (*waves, components, state) the last rows of M. For s² = a + b s they are [[a, b]].
    """

    rows: np.ndarray

    @classmethod
    def of(cls, symbol: np.ndarray) -> "PlaneWaves":
        """Solve a symbol for its highest derivative in time."""
        leading, lower = symbol[-1], np.concatenate(symbol[:-1], axis=-1)
        if leading.shape[-1] > 1:
            return cls(-np.linalg.solve(leading, lower))
        if not leading.all() or (not leading.imag.any() and np.ptp(np.sign(leading.real)) > 0):
            raise SimulationError(
                "The equation is ill-posed: for some wavelength its highest time derivatives "
                "cancel. Check the sign of the mixed derivative."
            )
        return cls(-lower / leading)

    @cached_property
    def exponents(self) -> np.ndarray:
        """(state, *waves) the roots s in 1/s: the eigenvalues of M."""
        match self.rows.shape[-2:]:
            case (1, 1):
                return self.rows[None, ..., 0, 0]
            case (1, 2):
                mean = self.rows[..., 0, 1] / 2
                spread = np.sqrt(mean**2 + self.rows[..., 0, 0])
                return np.stack([mean + spread, mean - spread])
        return np.moveaxis(np.linalg.eigvals(self._build_companion()), -1, 0)

    def build_transition(self, time: float) -> np.ndarray:
        """(state, state, *waves) exp(M time), which takes a state forward by `time` seconds."""
        if self.rows.shape[-2:] == (1, 1):
            return np.exp(self.exponents * time)[None]
        if self.rows.shape[-2:] != (1, 2):
            return np.moveaxis(linalg.expm(self._build_companion() * time), (-2, -1), (0, 1)).copy()
        # Sylvester's formula. At a double root the divided difference is a derivative.
        a, b = self.rows[..., 0, 0], self.rows[..., 0, 1]
        first, second = np.exp(self.exponents * time)
        gap, mean = self.exponents[0] - self.exponents[1], (first + second) / 2
        double = np.abs(gap * time) < 10 * ROUND_OFF
        slope = np.where(double, time * mean, (first - second) / np.where(double, 1, gap))
        return np.array([[mean - b / 2 * slope, slope], [a * slope, mean + b / 2 * slope]])

    def _build_companion(self) -> np.ndarray:
        *waves, count, size = self.rows.shape
        shift = np.broadcast_to(np.eye(size)[count:], (*waves, size - count, size))
        return np.concatenate([shift, self.rows], axis=-2)


def classify_stability(
    equation: Equation, constants: Constants, wavenumber: float, components: Sequence[str] = ()
) -> Stability:
    """Ill-posed if waves grow the faster the shorter they are, without limit (Hadamard)."""
    k = (wavenumber * _LENGTHS[:, None, None] * _DIRECTIONS).reshape(-1, 3)
    symbol = expand_symbol(equation, constants, k, components)
    if np.any(np.linalg.eigvals(symbol[-1]).real >= 0):
        return "ill-posed"
    s = PlaneWaves.of(symbol).exponents
    growth = np.where(s.real > ROUND_OFF * np.abs(s).max(axis=0), s.real, 0)
    fastest = growth.T.reshape(len(_LENGTHS), -1).max(axis=1)
    if fastest[-1] > 2 * fastest[-2]:
        return "ill-posed"
    return "unstable" if fastest.any() else "stable"

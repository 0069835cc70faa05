"""Smooth windows along one axis, with their exact derivatives.

A profile is a (5, nodes) array: a function and its first four derivatives, per node spacing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

#: The highest derivative that a term may hold along one axis.
ORDERS = 4
#: Rises from 0 to 1 on [0, 1] with six continuous derivatives.
_STEP = (12012 * Polynomial([0, 1, -1]) ** 6).integ()


@dataclass(frozen=True)
class Taper:
    """w = (1 - s^(2 flatness))^power, where s is -1 and 1 one spacing beyond the end nodes."""

    flatness: int
    power: int

    def profile(self, nodes: int) -> np.ndarray:
        """The profile on an axis of `nodes` nodes."""
        half, degree = (nodes + 1) / 2, 2 * self.flatness
        s = np.arange(1, nodes + 1) / half - 1
        factor = -np.array(
            [math.perm(degree, n) * s ** max(degree - n, 0) / half**n for n in range(ORDERS + 1)]
        )
        factor[0] += 1
        # Multiplying values keeps the tails exact; the expanded polynomial would round them off.
        profile = factor
        for _ in range(self.power - 1):
            profile = times(profile, factor)
        return profile

    @property
    def half_power(self) -> float:
        """The share of the axis over which w² is above one half."""
        return float((1 - 0.5 ** (0.5 / self.power)) ** (0.5 / self.flatness))

    def __str__(self) -> str:
        return f"(1 - s^{2 * self.flatness})^{self.power}"


#: From the one that uses most of an axis to the one that leaks least.
TAPERS = tuple(
    Taper(*shape)
    for shape in ((8, 6), (5, 6), (3, 5), (3, 8), (2, 5), (2, 8), (1, 4), (1, 6), (1, 9), (1, 14))
)
#: Families with gentler ends, in the same order.
ROUNDED, POINTED = (
    (*(Taper(flatness, power) for power in (2, 3)), *TAPERS[first:])
    for flatness, first in ((2, 4), (1, 6))
)
BELL, BROAD = Taper(1, 6), Taper(5, 6)


def choose_taper(
    nodes: int, wavenumber: float, order: int, precision: float, family: Sequence[Taper] = TAPERS
) -> tuple[Taper, float]:
    """The flattest taper whose sums over the nodes stand for integrals to within `precision`,
    or else the most precise; and its error.

    `wavenumber` is the field's RMS one, in radians per spacing, and `order` the highest derivative.
    """
    family = [taper for taper in family if taper.power >= order]
    errors = [_quadrature_error(taper, nodes, wavenumber, max(order, 1)) for taper in family]
    enough = max(precision, min(errors))
    return next(pair for pair in zip(family, errors, strict=True) if pair[1] <= enough)


def _quadrature_error(taper: Taper, nodes: int, wavenumber: float, order: int) -> float:
    """The relative error of a standing wave's derivative, in the cells around its wavenumber."""
    profile, cell = taper.profile(nodes), 2 * np.pi / nodes
    wave = max(wavenumber, cell)
    tests = wave + cell * np.arange(-2, 3)
    index, errors = np.arange(nodes), []
    for signed in (-wave, wave):
        sums = profile @ np.exp(1j * np.outer(index, signed - tests))
        weak = sum(weight(order, j, tests) * sums[j] for j in range(order + 1))
        errors.append(weak / (1j * signed) ** order - sums[0])
    return float(np.linalg.norm(errors) / np.linalg.norm(sums[0]))


def weight(order: int, moved: int, wavenumbers: np.ndarray) -> np.ndarray:
    """What the transform of u times the window's `moved`-th derivative adds to that of w ∂ⁿu.

    By parts, ∫ w e^(-ikx) ∂ⁿu = Σⱼ C(n, j) (-1)ʲ (ik)ⁿ⁻ʲ ∫ w⁽ʲ⁾ e^(-ikx) u.
    """
    return math.comb(order, moved) * (-1) ** moved * (1j * wavenumbers) ** (order - moved)


def plateau(nodes: int, low: float, high: float, ramp: float) -> np.ndarray:
    """The profile that is 1 from index `low` to `high`, and 0 from `ramp` nodes beyond."""
    index = np.arange(nodes)
    rising, falling = np.clip([(index - low) / ramp + 1, (high - index) / ramp + 1], 0, 1)
    sides = (
        np.array([_STEP.deriv(n)(s) * (sign / ramp) ** n for n in range(ORDERS + 1)])
        for sign, s in ((1, rising), (-1, falling))
    )
    return times(*sides)


def times(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The profile of a product, by Leibniz's rule."""
    return np.array(
        [
            sum(math.comb(n, j) * first[j] * second[n - j] for j in range(n + 1))
            for n in range(ORDERS + 1)
        ]
    )

"""Smooth windows along one axis, with their exact derivatives.

A profile is a (5, nodes) array: a function and its first four derivatives, per node spacing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.polynomial import Polynomial

#: A box without data: (axes, 2) first and last node index along each axis. They may be infinite.
Hole = np.ndarray

# Definitions, and what follows from mathematics or round-off.
#: The highest derivative that a term may hold along one axis.
ORDERS = 4
#: Rises from 0 to 1 on [0, 1] with six continuous derivatives.
_STEP = (12012 * Polynomial([0, 1, -1]) ** 6).integ()

# Set by trial on the tuning problems, and not calibrated.
#: The window takes at least this many nodes to recover from a hole, if the axis has room.
_RAMP_NODES = 16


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
            profile = multiply_profiles(profile, factor)
        return profile

    @property
    def half_power(self) -> float:
        """The share of the axis over which w² is above one half."""
        return float((1 - 0.5 ** (0.5 / self.power)) ** (0.5 / self.flatness))

    def __str__(self) -> str:
        return f"(1 - s^{2 * self.flatness})^{self.power}"


# Set by trial on the tuning problems, and not calibrated.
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
#: The tapers of a first look: in space, and in time.
BELL_TAPER, BROAD_TAPER = Taper(1, 6), Taper(5, 6)


def choose_taper(
    nodes: int, wavenumber: float, order: int, precision: float, family: Sequence[Taper] = TAPERS
) -> tuple[Taper, float]:
    """The flattest taper whose sums over the nodes stand for integrals to within `precision`,
    or else the most precise; and its error.

    `wavenumber` is the field's RMS one, in radians per spacing, and `order` the highest derivative.
    """
    family = [taper for taper in family if taper.power >= order]
    errors = [
        _measure_quadrature_error(taper, nodes, wavenumber, max(order, 1)) for taper in family
    ]
    enough = max(precision, min(errors))
    return next(pair for pair in zip(family, errors, strict=True) if pair[1] <= enough)


def _measure_quadrature_error(taper: Taper, nodes: int, wavenumber: float, order: int) -> float:
    """The relative error of a standing wave's derivative, in the cells around its wavenumber."""
    profile, cell = taper.profile(nodes), 2 * np.pi / nodes
    wave = max(wavenumber, cell)
    tests = wave + cell * np.arange(-2, 3)
    index, errors = np.arange(nodes), []
    for signed in (-wave, wave):
        sums = profile @ np.exp(1j * np.outer(index, signed - tests))
        weak = sum(weigh_by_parts(order, j, tests) * sums[j] for j in range(order + 1))
        errors.append(weak / (1j * signed) ** order - sums[0])
    return float(np.linalg.norm(errors) / np.linalg.norm(sums[0]))


def weigh_by_parts(order: int, moved: int, wavenumbers: np.ndarray) -> np.ndarray:
    """What the transform of u times the window's `moved`-th derivative adds to that of w ∂ⁿu.

    By parts, ∫ w e^(-ikx) ∂ⁿu = Σⱼ C(n, j) (-1)ʲ (ik)ⁿ⁻ʲ ∫ w⁽ʲ⁾ e^(-ikx) u.
    """
    return math.comb(order, moved) * (-1) ** moved * (1j * wavenumbers) ** (order - moved)


def make_plateau(nodes: int, low: float, high: float, ramp: float) -> np.ndarray:
    """The profile that is 1 from index `low` to `high`, and 0 from `ramp` nodes beyond."""
    index = np.arange(nodes)
    rising, falling = np.clip([(index - low) / ramp + 1, (high - index) / ramp + 1], 0, 1)
    sides = (
        np.array([_STEP.deriv(n)(s) * (sign / ramp) ** n for n in range(ORDERS + 1)])
        for sign, s in ((1, rising), (-1, falling))
    )
    return multiply_profiles(*sides)


def multiply_profiles(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The profile of a product, by Leibniz's rule."""
    return np.array(
        [
            sum(math.comb(n, j) * first[j] * second[n - j] for j in range(n + 1))
            for n in range(ORDERS + 1)
        ]
    )


@dataclass(frozen=True, eq=False)
class Window:
    """A signed sum of products of one profile an axis, so that each axis is transformed alone.

    Attributes:
        parts: For each product, its sign and its profiles, time last.
    """

    parts: tuple[tuple[int, tuple[np.ndarray, ...]], ...]

    @classmethod
    def of(
        cls,
        shape: Sequence[int],
        tapers: Sequence[Taper],
        holes: Sequence[Hole] = (),
        wavenumbers: Sequence[float] = (),
    ) -> "Window":
        """The tapers times (1 - plateau) for each hole, multiplied out.

        The window recovers from a hole over half a wavelength. `wavenumbers` are in radians per
        spacing.
        """
        parts = [(1, tuple(taper.profile(n) for taper, n in zip(tapers, shape, strict=True)))]
        for hole in holes:
            ramps = np.minimum(
                np.maximum(np.pi / np.array(wavenumbers), _RAMP_NODES), np.divide(shape, 2)
            )
            box = [
                make_plateau(n, low, high, ramp)
                for n, (low, high), ramp in zip(shape, hole, ramps, strict=True)
            ]
            cut = [(-sign, tuple(map(multiply_profiles, own, box))) for sign, own in parts]
            parts += [(sign, own) for sign, own in cut if all(p[0].any() for p in own)]
        return cls(tuple(parts))

    @cached_property
    def values(self) -> np.ndarray:
        products = (
            sign * reduce(np.multiply.outer, (p[0] for p in own)) for sign, own in self.parts
        )
        return reduce(np.add, products)

    @cached_property
    def energy(self) -> float:
        return float(np.vdot(self.values, self.values))

    @property
    def bandwidths(self) -> np.ndarray:
        """(axes,) the RMS width of each taper's spectrum, in radians per spacing."""
        return np.array([np.linalg.norm(p[1]) / np.linalg.norm(p[0]) for p in self.parts[0][1]])


def make_ramp(position: np.ndarray, width: float) -> np.ndarray:
    """1 inside [-1, 1], falling smoothly to 0 over the last `width` at each end."""
    return smooth_step((1 - np.abs(position)) / width)


def smooth_step(s: np.ndarray) -> np.ndarray:
    """From 0 at s <= 0 to 1 at s >= 1, with three continuous derivatives."""
    s = np.clip(s, 0, 1)
    return s**4 * (35 - 84 * s + 70 * s**2 - 20 * s**3)


def make_tukey(count: int, share: float) -> np.ndarray:
    """(count,) weights that rise smoothly from 0 to 1 over this share at either end."""
    inward = 0.5 - np.abs((np.arange(count) + 0.5) / count - 0.5)
    return np.sin(np.pi / 2 * (inward / share).clip(0, 1)) ** 2

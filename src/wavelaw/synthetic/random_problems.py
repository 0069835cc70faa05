"""Seeded random problems with exact solutions: sums of plane waves, recorded as complete traces.

The law, the waves and the recording are drawn independently. In a quarter of the problems no
equation of the library holds. Lengths and times are in units of the typical wave.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wavelaw.data.dataset import Dataset
from wavelaw.data.record import Record
from wavelaw.equations.dimensions import LENGTH
from wavelaw.equations.equation import Equation
from wavelaw.equations.parsing import parse_equation

#: Gives the exponent s of exp(i k·x + s t) for each size of wavenumber; Im s is negative.
Law = Callable[[np.ndarray], np.ndarray]

#: For each minor term: its sign, its text over one and two axes, and what it makes of a plane
#: wave, as powers of k² and of s.
_MINOR = (
    (-1, "u", "u", 0, 0),
    (-1, "u_t", "u_t", 0, 1),
    (-1, "u_xxxx", "(u_xxxx + 2*u_xxyy + u_yyyy)", 2, 0),
    (1, "u_xxt", "(u_xxt + u_yyt)", 1, 1),
    (1, "u_xxtt", "(u_xxtt + u_yytt)", 1, 2),
)
_WAVES = ("pulse", "modes", "random", "random", "one way", "narrow band")
_RECEIVERS = ("grid", "grid", "gaps", "irregular")
_MOST_SAMPLES = 600_000


@dataclass(frozen=True, eq=False)
class Problem:
    """A noisy dataset, whose `truth` is None if no equation holds, and what was drawn for it."""

    dataset: Dataset
    law: str
    waves: str
    receivers: str
    noise: float
    filtered: bool


def random_problem(seed: int, noise: float | None = None) -> Problem:
    """`noise` replaces the drawn level, which lies between 1% and 200%."""
    rng = np.random.default_rng([seed, 11])
    axes = int(rng.choice([1, 1, 2]))
    waves, receivers = str(rng.choice(_WAVES)), str(rng.choice(_RECEIVERS))
    periods, drawn = np.exp(rng.uniform(np.log([3, 0.01]), np.log([100, 2])))
    noise = drawn if noise is None else noise
    truth, name, laws = _no_equation(rng) if rng.random() < 0.25 else _equation(rng, axes)
    aperture = 2 * np.pi * rng.uniform(2, 8 if axes == 1 else 3.5)
    positions = _receivers(rng, receivers, axes, aperture)
    step = 2 * np.pi / rng.uniform(10, 20) / np.abs(laws[0](np.array(1.5)) / 1.5).clip(1)
    if waves == "pulse":  # It soon leaves.
        periods = min(periods, 0.7 * aperture / (2 * np.pi))
    times = step * np.arange(min(int(2 * np.pi * periods / step), _MOST_SAMPLES // len(positions)))
    field = sum(
        _field(rng, law, "random" if second else waves, positions, times, aperture)
        for second, law in enumerate(laws)
    )
    hiss, filtered = rng.standard_normal(np.shape(field)), bool(rng.random() < 0.3)
    if filtered:
        hiss = ndimage.gaussian_filter1d(hiss, rng.uniform(0.7, 1.5))
    values = field / np.std(field) + noise * hiss / hiss.std()
    points = np.column_stack([np.repeat(positions, len(times), 0), np.tile(times, len(positions))])
    record = Record((*"xy"[:axes], "t"), points, values.ravel(), LENGTH)
    return Problem(Dataset((record,), {}, truth), name, waves, receivers, float(noise), filtered)


def _equation(rng: np.random.Generator, axes: int) -> tuple[Equation | None, str, list[Law]]:
    """u_tt = ∇²u, or bending, and up to two terms of 2% to 40% of it; at most 10% for a loss."""
    bending = rng.random() < 0.15
    lead = _MINOR[2] if bending else (1, "u_xx", "(u_xx + u_yy)", 1, 0)
    others = [term for term in _MINOR if term != lead]
    terms = [(1.0, lead)]
    for index in rng.choice(len(others), rng.choice([0, 1, 1, 2]), replace=False):
        most = 0.1 if others[index][4] == 1 else 0.4
        terms.append((float(np.exp(rng.uniform(np.log(0.02), np.log(most)))), others[index]))

    def law(k: np.ndarray) -> np.ndarray:
        # a[2] s² + a[1] s + a[0] = 0
        a = [0 * k, 0 * k, 0 * k - 1]
        for size, (sign, _, _, laplacians, rates) in terms:
            a[rates] = a[rates] + size * sign * (-(k**2)) ** laplacians
        return (-a[1] + np.sqrt(a[1] ** 2 - 4 * a[2] * a[0] + 0j)) / (2 * a[2])

    text = " + ".join(f"{size * term[0]}*{term[axes]}" for size, term in terms)
    return parse_equation(f"u_tt = {text}", ()), f"{len(terms)} terms", [law]


def _no_equation(rng: np.random.Generator) -> tuple[Equation | None, str, list[Law]]:
    loss, power, speed = rng.uniform([0.02, 0.6, 0.5], [0.08, 1.4, 0.8])
    kinds: dict[str, list[Law]] = {
        "fractional damping": [lambda k: -1j * k - loss * k**power],
        "deep water": [lambda k: -1j * np.sqrt(k)],
        "two speeds": [lambda k: -1j * k, lambda k: -1j * speed * k],
    }
    name = str(rng.choice(list(kinds)))
    return None, name, kinds[name]


def _receivers(rng: np.random.Generator, kind: str, axes: int, aperture: float) -> np.ndarray:
    """(receivers, axes) sorted positions, seven to twelve in a typical wavelength."""
    side = round(aperture / (2 * np.pi) * rng.uniform(7, 12 if axes == 1 else 8)) + 1
    grid = np.indices((side,) * axes).reshape(axes, -1).T * aperture / (side - 1)
    if kind == "irregular":
        return np.unique(rng.uniform(0, aperture, grid.shape), axis=0)
    return grid[rng.random(len(grid)) > 0.05] if kind == "gaps" else grid


def _field(
    rng: np.random.Generator,
    law: Law,
    waves: str,
    positions: np.ndarray,
    times: np.ndarray,
    aperture: float,
) -> np.ndarray:
    """(receivers, times) values."""
    axes = positions.shape[1]
    if waves in ("pulse", "modes"):
        # On a lattice of wavenumbers; that of the pulse is so fine that it never wraps round.
        spacing = np.pi / aperture / (1 if waves == "modes" else 1.5)
        most = int(2.2 / spacing)
        vectors = spacing * (np.indices((2 * most + 1,) * axes).reshape(axes, -1).T - most)
        vectors = vectors[np.linalg.norm(vectors, axis=1) <= 2.2]
        heights = np.exp(-0.7 * np.sum(vectors**2, axis=1)) + 0j
        source = rng.uniform(0.3, 0.7, axes) * aperture
        if waves == "modes":
            heights *= np.prod(np.sin(vectors * source) * 1j, axis=1)
        else:
            heights *= np.exp(-1j * vectors @ source)
    else:
        count = 60 * axes**2
        directions = rng.standard_normal((count, axes))
        if waves == "one way":
            directions = 0.1 * directions + np.eye(axes)[0]
        sizes = rng.uniform(*((0.95, 1.05) if waves == "narrow band" else (0.3, 1.7)), (count, 1))
        vectors = sizes * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        heights = rng.standard_normal(count) + 1j * rng.standard_normal(count)
    exponents = law(np.linalg.norm(vectors, axis=1))
    return (np.exp(1j * positions @ vectors.T) * heights @ np.exp(np.outer(exponents, times))).real

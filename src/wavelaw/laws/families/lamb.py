"""The fundamental Lamb waves of a free isotropic plate (Lamb 1917).

With x = k h / 2, W = w h / (2 c_s), p² = x² - W² c_s² / c_p² and q² = x² - W², they obey

    (2 x² - W²)² tanh(p) / p = 4 x² q tanh(q)    (antisymmetric, A0)

and the same with p and q exchanged (symmetric, S0).
"""

from functools import cache, partial

import numpy as np
from scipy.ndimage import map_coordinates

from wavelaw.laws.dimensions import LENGTH, SPEED
from wavelaw.laws.family import Family
from wavelaw.laws.law import Constant, find_roots
from wavelaw.laws.losses import ELASTIC, TRANSIENT_CREEP

_CONSTANTS = (
    Constant("c", SPEED, "bar speed"),
    Constant("h", LENGTH, "thickness"),
    Constant("nu", meaning="Poisson's ratio", bounds=(0.01, 0.5)),
)
#: Only a relation tells two variants of a loss apart, and Lamb's law has none.
_LOSSES = tuple(one for one in ELASTIC if one is not TRANSIENT_CREEP)
_MATERIAL = {"c": "sqrt(E/rho)", "h": "h", "nu": "nu"}
#: The table of starting values. Beyond it, the waves have reached their limits of a thin plate
#: and of Rayleigh's wave.
_LOG_FREQUENCIES = np.linspace(np.log(2e-3), np.log(30), 240)
_POISSON = np.linspace(0.005, 0.5, 12)


def _solve(w: np.ndarray, c: np.ndarray, nu: np.ndarray, h: np.ndarray, mode: str) -> np.ndarray:
    """The wavenumber of `A0` or `S0`, for a bar speed c = sqrt(E / rho) and a thickness h."""
    scaled, nu = np.broadcast_arrays(w * h / 2 * np.sqrt(2 * (1 + nu)) / c, nu)
    level = np.log(np.abs(scaled))
    inside = np.clip(level, _LOG_FREQUENCIES[0], _LOG_FREQUENCIES[-1])
    places = [
        np.interp(at, nodes, np.arange(len(nodes))).ravel()
        for at, nodes in ((inside, _LOG_FREQUENCIES), (nu, _POISSON))
    ]
    start, slope = (
        map_coordinates(table, np.nan_to_num(places), order=1).reshape(level.shape)
        for table in _tabulate(mode)
    )
    turn = 1j * np.angle(scaled)
    near = np.exp(inside + turn)
    x = find_roots(partial(_imbalance, mode=mode), np.exp(start + slope * turn), near, nu)
    # Below the table, the slope's excess over that of a thin plate falls with the frequency.
    beyond, thin = level - inside, 0.5 if mode == "A0" else 1.0
    below = thin * beyond + (slope - thin) * np.expm1(beyond)
    return 2 / h * x * np.exp(np.where(beyond < 0, below, beyond))


def _imbalance(x: np.ndarray, scaled: np.ndarray, nu: np.ndarray, mode: str) -> np.ndarray:
    square, w2 = x * x, scaled * scaled
    p, q = np.sqrt(square - w2 * (1 - 2 * nu) / (2 - 2 * nu)), np.sqrt(square - w2)
    if mode == "S0":
        p, q = q, p
    # Times cosh(p) cosh(q), which leaves no pole, and exp(-2x), which keeps it level.
    up, uq = np.exp(p), np.exp(q)
    first = (2 * square - w2) ** 2 * (up - 1 / up) / p * (uq + 1 / uq)
    return (first - 4 * square * q * (uq - 1 / uq) * (up + 1 / up)) * np.exp(-2 * x)


@cache
def _tabulate(mode: str) -> tuple[np.ndarray, np.ndarray]:
    """log x and d log x / d log W, each (frequencies, ratios), followed up from a thin plate."""
    thin = np.exp(_LOG_FREQUENCIES[0]) * np.sqrt((1 - _POISSON) / 2)
    rows = [np.sqrt(np.sqrt(3) * thin) if mode == "A0" else thin]
    for level in _LOG_FREQUENCIES:
        guess = rows[-1] ** 2 / rows[-2] if len(rows) > 2 else rows[-1]
        imbalance = partial(_imbalance, mode=mode)
        # At a small Poisson's ratio S0 all but crosses S1. It is the larger root, so start above.
        rows.append(find_roots(imbalance, 1.2 * guess + 0j, np.exp(level + 0j), _POISSON).real)
    table = np.log(rows[1:])
    return table, np.gradient(table, _LOG_FREQUENCIES, axis=0)


def _define(mode: str) -> Family:
    title, solve = f"Lamb wave {mode}", partial(_solve, mode=mode)
    return Family("lamb", title, "", solve, _CONSTANTS, _LOSSES, _MATERIAL, mode)


VARIANTS = [_define("A0"), _define("S0")]

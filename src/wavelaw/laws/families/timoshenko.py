"""The flexural branch of a beam with shear and rotary inertia (Timoshenko 1921).

The truncated variant drops the term in w⁴, which is of second order (Elishakoff, Kaplunov and Nolde
2015). Shear and rotary inertia then act as one length, as rotary inertia does in Rayleigh's beam.
"""

import numpy as np

from wavelaw.laws.dimensions import LENGTH, SPEED
from wavelaw.laws.family import BENDING, PLATE, Family
from wavelaw.laws.law import Constant

_TITLE = "Timoshenko's beam or Mindlin's plate"
_RELATION = "w**2 = a**2*(k**2 - w**2/c_s**2)*(k**2 - w**2/(ratio*c_s)**2)"
_CONSTANTS = (
    BENDING,
    Constant("c_s", SPEED, "shear speed of the section"),
    Constant("ratio", meaning="extensional over shear speed", bounds=(1, 5)),
)
_TRUNCATED = "w**2*(1 + r**2*k**2) = a**2*k**4"
_LENGTH = Constant("r", LENGTH, "length of shear and rotary inertia")


def _solve(w: np.ndarray, a: float, c_s: float, ratio: float) -> np.ndarray:
    shear, rotary = w / c_s**2, w / (ratio * c_s) ** 2
    return np.sqrt(w * ((shear + rotary) / 2 + np.sqrt(((shear - rotary) / 2) ** 2 + 1 / a**2)))


def _solve_truncated(w: np.ndarray, a: float, r: float) -> np.ndarray:
    half = w * (r / a) ** 2 / 2
    return np.sqrt(w * (half + np.sqrt(half**2 + 1 / a**2)))


VARIANTS = [
    Family("timoshenko", _TITLE, _RELATION, _solve, _CONSTANTS, material=PLATE),
    Family(
        "timoshenko",
        f"{_TITLE}, truncated",
        _TRUNCATED,
        _solve_truncated,
        (BENDING, _LENGTH),
        material=PLATE,
        variant="truncated",
    ),
]

"""The Cramér-Rao bound on c in u_tt = c u_xx for wave_sln_100.csv at 50% noise.

Nothing is assumed of the initial or boundary values: u = f(x - vt) + g(x + vt), with v² = c and
f and g unknown polynomials. Run as `python benchmarks/free_waves_bound.py wave_sln_100.csv`.
"""

import sys

import numpy as np
from numpy.polynomial.legendre import legvander

COEFFICIENT, NOISE, DEGREE, NUDGE = 0.04, 0.5, 16, 1e-3


def unexplained(field: np.ndarray, coefficient: float) -> np.ndarray:
    """What no pair of travelling waves explains of an (x, t) field on the unit square."""
    x, t = (axis.ravel() for axis in np.mgrid[0 : 1 : len(field) * 1j, 0 : 1 : len(field.T) * 1j])
    phases = (x + sign * np.sqrt(coefficient) * t for sign in (-1, 1))
    basis = np.hstack([legvander(2 * (p - p.min()) / np.ptp(p) - 1, DEGREE) for p in phases])
    return field.ravel() - basis @ np.linalg.lstsq(basis, field.ravel())[0]


if __name__ == "__main__":
    field = np.loadtxt(sys.argv[1], delimiter=",")
    change = unexplained(field, COEFFICIENT * (1 + NUDGE)) - unexplained(field, COEFFICIENT)
    print(f"{NOISE * field.std() * NUDGE / np.linalg.norm(change):.1%}")

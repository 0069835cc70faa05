"""Wavenumbers from a term matrix, so that laws which are no short equation can compete on it.

The linear effects together can follow any smooth curve at a few frequencies. An equation D = 0
that is near the best one misses that one's log k by -D / (k dD/dk), which is linear in its
coefficients and so Gaussian.
"""

import numpy as np

from wavelaw.evidence.moments.averaging import ModelAverage
from wavelaw.result.law_equation import multiply_out
from wavelaw.signal.branch import Branch
from wavelaw.thresholds import ROUND_OFF

# Definitions, and what follows from mathematics or round-off.
#: Each effect of a u_tt equation, as a factor times s**a (k²)**b for exp(st - ikx).
_SYMBOLS = {
    "cutoff": (1, 0, 0),
    "tension": (-1, 0, 1),
    "stiffness": (1, 0, 2),
    "lateral inertia": (-1, 2, 1),
    "damping": (1, 1, 0),
    "viscosity": (-1, 1, 1),
    "constant-Q damping": (-1j, 2, 0),
}

# Set by trial on the tuning problems, and not calibrated.
#: Places in the band, about those of Gauss's quadrature.
_NODES = np.array([0.15, 0.38, 0.62, 0.85])
#: The share of k by which the effects may miss a smooth curve at those places.
_TOLERANCE = 0.003
#: What no term measures gets this many times the mean variance.
_UNMEASURED = 10
#: Waves that lose more than this per radian may lie too far from the real frequencies.
_MOST_LOSS = 0.2


def derive_branch(side: ModelAverage, direction: int) -> Branch | None:
    """None unless the u_tt equations of a uniform medium include a linear, isotropic one.

    Args:
        direction: 1 or -1 if the waves go one way along x, else 0.
    """
    matrix = side.matrix
    names = {i: side.names.get(term, "") for i, term in enumerate(matrix.terms)}
    plain = {i: name for i, name in names.items() if name in _SYMBOLS}
    models = [one for one in side.known.values() if set(one.chosen) <= set(plain)]
    if not (models and matrix.band and matrix.order == 2):
        return None
    base = max(models, key=lambda one: one.log_evidence)
    own = {plain[i]: i for i in (*reversed(plain), *base.chosen)}
    places = sorted(own.values())
    start = np.zeros(len(places))
    start[[places.index(i) for i in base.chosen]] = base.coefficients
    [mean], [covariance] = side.average(np.array([places]), start[None])

    f, near = (low + (high - low) * _NODES for low, high in vars(matrix.band).values())
    s = 2j * np.pi * f
    # (terms, nodes, 3) the coefficients of k⁰, k² and k⁴.
    symbols = np.zeros((len(places), len(s), 3), complex)
    for symbol, i in zip(symbols, places, strict=True):
        factor, a, b = _SYMBOLS[plain[i]]
        symbol[:, b] = (
            factor * s**a * matrix.to_si[i] * multiply_out(matrix.terms[i], side.constants)
        )
    polynomials = np.tensordot(start, symbols, 1) - np.outer(s**2, [1, 0, 0])
    roots = [np.roots(one[::-1]) for one in polynomials]
    if not all(map(len, roots)):
        return None
    squares = np.array([q[np.abs(q - k**2).argmin()] for q, k in zip(roots, near, strict=True)])
    powers = squares[:, None] ** np.arange(3)
    slopes = np.sum(polynomials * powers * [0, 2, 4], axis=1)
    changes = -np.sum(symbols * powers, axis=-1) / slopes
    k = np.sqrt(squares) * np.exp(
        np.clip(((mean - start) @ changes).view(float), -1, 1).view(complex)
    )
    jacobian = np.hstack([changes.real, changes.imag])
    noise = jacobian.T @ covariance @ jacobian
    # There are fewer terms than numbers, so some sums of those are not measured at all.
    scaled = jacobian / np.linalg.norm(jacobian, axis=1, keepdims=True)
    unmeasured = np.eye(len(noise)) - np.linalg.pinv(scaled, ROUND_OFF) @ scaled
    noise += _UNMEASURED * np.diag(noise).mean() * unmeasured + ROUND_OFF * np.diag(np.diag(noise))
    if not (np.isfinite(noise).all() and np.median(np.abs(np.angle(k))) < _MOST_LOSS):
        return None
    return Branch(
        -1j * s, k, np.full(len(s), direction), noise, np.zeros_like(noise), tolerance=_TOLERANCE
    )

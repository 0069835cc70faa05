"""Coefficients freed of the networks' smoothing, by the samples that each twin has not seen.

The true field u obeys ∫ ψ L(u) = 0 for any smooth ψ that vanishes at the edges, where L is the
equation's left side less its right. With a twin û, to first order,

    ∫ ψ L(u) = ∫ ψ L(û) + ∫ ψ L'(û) (u - û).

Regression on û drops the last integral, and so inherits whatever weight decay did to the field.
Unseen samples are unbiased draws of u - û, so a sum over them restores it.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from wavelaw.equations.equation import Equation
from wavelaw.equations.terms import Term
from wavelaw.field.fitting import Fit
from wavelaw.field.spectrum import nearest_nodes
from wavelaw.regression.network.lattice import Lattice, Sampled
from wavelaw.regression.network.windows import Window

_DRAWS = 10
#: In radians of the RMS wave: the least blur of ψ, which the lattice must resolve,
_LEAST_BLUR = 1.0
#: and the reach over which samples are counted for their density.
_REACH = 3.0
#: The relative error that the lattice leaves in a coefficient, as seen on clean data.
_QUADRATURE = 3e-4


def corrected(
    equation: Equation, fit: Fit, twins: Sequence[Sampled], window: Window, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """(terms,) SI coefficients, and the half-widths of their 95% intervals.

    Errors come from reversing the residuals of random receivers, so they allow for noise that is
    correlated in time.
    """
    lattice, rng = twins[0].lattice, np.random.default_rng([seed, 6])
    terms = [Term.rate(equation.order), *equation.terms]
    # A broad taper in time leaves less noise than the support's steep one.
    taper = (lattice.support * (1 - lattice.nodes[-1] ** 2) ** 2).astype(lattice.dtype)
    # A regression between two windowed sides blurs its instrument twice.
    blur = [max(_LEAST_BLUR, np.sqrt(2) * width) for width in window.widths]
    fitted = np.zeros((len(equation.terms), len(terms)))
    changes = np.zeros((1 + _DRAWS, *fitted.shape))
    for member, twin in enumerate(twins):
        columns = [twin.term(term, window.divisor) for term in terms]
        tests = np.stack([taper * lattice.blurred(lattice.support * c, blur) for c in columns[1:]])
        fitted += _integrals(tests, columns)
        residuals = _residuals(fit, member, lattice)
        for draw, total in enumerate(changes):
            signs = rng.choice([-1, 1], (*residuals.shape[:-1], 1)) if draw else 1
            error = Sampled(lattice, (signs * residuals).astype(lattice.dtype), 0.0)
            total += _integrals(tests, [twin.change(term, error, window.divisor) for term in terms])

    sums = fitted + changes[0]
    lengths = np.sqrt(np.abs(np.diag(fitted[:, 1:]))).clip(1e-150)
    inverse = np.linalg.pinv(sums[:, 1:] / np.outer(lengths, lengths), rcond=0)
    inverse /= np.outer(lengths, lengths)
    coefficients = inverse @ sums[:, 0]
    shifts = changes[1:] @ np.append(1, -coefficients) @ inverse.T
    widths = special.stdtrit(_DRAWS, 0.975) * np.sqrt(np.mean(shifts**2, axis=0))
    to_si = np.array([lattice.scales.coefficient(equation.order, t) for t in equation.terms])
    return coefficients * to_si, np.hypot(widths, _QUADRATURE * coefficients) * to_si


def _integrals(tests: np.ndarray, columns: Sequence[np.ndarray]) -> np.ndarray:
    """(tests, columns) sums of their products over the lattice."""
    rows = tests.reshape(len(tests), -1, tests.shape[-1])
    # One trace at a time, since single precision would lose a sum over all nodes.
    return np.transpose(
        [
            np.einsum("jrt,rt->jr", rows, column.reshape(rows.shape[1:])).sum(axis=1, dtype=float)
            for column in columns
        ]
    )


def _residuals(fit: Fit, member: int, lattice: Lattice) -> np.ndarray:
    """A field on the lattice whose smooth averages are those of the samples less the member."""
    field, rows, shape = fit.field, fit.split.unseen[member], lattice.support.shape
    points = field.tile.points[rows]
    misses = field.targets()[rows] - field.outputs(points.astype(lattice.dtype))[member]
    nodes = np.ravel_multi_index(tuple(nearest_nodes(points, shape).T), shape)
    sums, counts = (
        np.bincount(nodes, weights, lattice.support.size).reshape(shape)
        for weights in (misses, None)
    )
    return sums / lattice.blurred(counts, [_REACH] * len(shape)).clip(1e-12)

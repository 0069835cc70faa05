"""The weak form of each term, measured on samples that its test functions have not seen.

For a test function ψ that vanishes at the edges, a term T and a twin û, to first order,

    ∫ ψ T(u) = ∫ ψ T(û) + ∫ ψ T'(û) (u - û).

Samples that the twin has not seen are unbiased draws of u - û, so a sum over them gives the last
integral, and the scatter of that sum gives its error. The test functions are the twin's own blurred
terms. A poor twin therefore makes the result noisy, but not wrong.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import fft

from wavelaw.equations.terms import Term
from wavelaw.field.fitting import Fit
from wavelaw.regression.content import Content
from wavelaw.regression.differences import along, low_pass
from wavelaw.regression.network.lattice import Lattice, Sampled, smoothed
from wavelaw.regression.network.unseen import PIECES, REACH, Corrections, Unseen, strides_of
from wavelaw.regression.network.windows import Window

#: Test functions are blurred by this share of the regression's window,
_BLUR = 0.7
#: and limited to this many radians a coarse node, which the stencils resolve.
_RESOLVED = 1.7
#: Test functions that differ by less than this share of their square count as one.
_DEPENDENT = 1e-7
#: The median of a squared normal variable, over its mean.
_MEDIAN = 0.455


@dataclass(frozen=True, eq=False)
class Integrals:
    """Of the left side and some terms in SI, against orthonormal test functions.

    Attributes:
        values: (tests, columns).
        pieces: (pieces, tests, columns) independent pieces of a draw of their error.
    """

    values: np.ndarray
    pieces: np.ndarray
    content: Content


def integrals_of(
    fit: Fit, twins: Sequence[Sampled], columns: Sequence[Term], window: Window, highest: int
) -> Integrals:
    """`columns` start with the left side. `highest` is the order of the equation's leading term."""
    lattice, divisor = twins[0].lattice, window.divisor
    unseen = [Unseen.of(fit, member, twin) for member, twin in enumerate(twins)]
    error = (twins[0].derivative("") - twins[1].derivative("")) / 2**0.5
    with np.errstate(all="ignore"):
        fields = np.array([[twin.term(term, divisor) for term in columns] for twin in twins])
    np.nan_to_num(fields, copy=False, posinf=0, neginf=0)
    tests = _tests(lattice, fields, _envelope(lattice, unseen, error, highest), window)

    traces = np.any(unseen[0].binned(np.ones(len(unseen[0].points))), axis=-1).sum()
    values, pieces = np.zeros(()), np.zeros(())
    for samples, own, terms in zip(unseen, tests, fields, strict=True):
        correction = Corrections(samples, own, error, int(traces))
        found = np.stack([correction(term, divisor) for term in columns], axis=-1)
        values = values + _products(own, terms) + found[: correction.sampled].sum(axis=0)
        pieces = pieces + found
    pieces = pieces[np.any(pieces, axis=(1, 2))]
    pieces = np.array([pieces[i::PIECES].sum(axis=0) for i in range(min(len(pieces), PIECES))])
    pieces = _doubling(tests) @ pieces
    to_si = np.array([1 / lattice.scales.coefficient(columns[0].order, t) for t in columns])
    return Integrals(values * to_si, pieces * to_si, _content(lattice, fields, to_si))


def _envelope(
    lattice: Lattice, unseen: Sequence[Unseen], error: np.ndarray, highest: int
) -> np.ndarray:
    """Weights that fade at the edges as (1 - s²)ᵖ, and where the twins err beyond the noise."""
    powers = [*[max(highest // 2, 1)] * (len(lattice.nodes) - 1), 1]
    fading = ((1 - nodes**2) ** power for nodes, power in zip(lattice.nodes, powers, strict=True))
    noise = np.median(np.concatenate([one.misses for one in unseen]) ** 2) / _MEDIAN + 1e-30
    unsure = smoothed(lattice.blurs([REACH] * len(lattice.nodes)), error**2)
    envelope = lattice.support * reduce(np.multiply.outer, fading) / (1 + unsure / noise)
    return (envelope / envelope.max()).astype(lattice.dtype)


def _tests(
    lattice: Lattice, fields: np.ndarray, envelope: np.ndarray, window: Window
) -> np.ndarray:
    """(twins, tests, *lattice) orthonormal mixtures of the (twins, columns, *lattice) fields."""
    blurs = zip(
        lattice.blurs([_BLUR * width for width in window.widths]), strides_of(lattice), strict=True
    )
    filters = [low_pass(len(blur), _RESOLVED / stride) @ blur for blur, stride in blurs]
    support = lattice.support.astype(lattice.dtype)
    tests = np.array([[envelope * smoothed(filters, support * f) for f in own] for own in fields])
    overlaps = sum(_products(own, own) for own in tests)
    lengths = np.sqrt(np.diag(overlaps))
    scales = np.where(lengths > 1e-15, 1 / lengths.clip(1e-15), 0)
    sizes, axes = np.linalg.eigh(overlaps * np.outer(scales, scales))
    kept = sizes > _DEPENDENT * sizes[-1]
    return along((axes[:, kept] / np.sqrt(sizes[kept])).T * scales, tests, 1)


def _doubling(tests: np.ndarray) -> np.ndarray:
    """The (tests, tests) factor on the errors, for the noise in the test functions themselves.

    One twin's noise meets the other's samples, and the reverse. Those two products are nearly the
    same number, so their variance counts twice.
    """
    shared = _products(*tests)
    shares, axes = np.linalg.eigh(shared + shared.T)
    return axes * np.sqrt(2 - shares.clip(0, 1)) @ axes.T


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Sums over the lattice, a slice at a time, since single precision would lose the whole."""
    pairs = zip(first.swapaxes(0, 1), second.swapaxes(0, 1), strict=True)
    each = [a.reshape(len(a), -1) @ b.reshape(len(b), -1).T for a, b in pairs]
    return np.sum(each, axis=0, dtype=float)


def _content(lattice: Lattice, fields: np.ndarray, to_si: np.ndarray) -> Content:
    """Half the twins' difference is a draw of the error of their mean."""
    support = lattice.support.astype(lattice.dtype)
    squares, noise = np.transpose(
        [
            [np.sum(support * (a + sign * b) ** 2, dtype=float) for sign in (1, -1)]
            for a, b in zip(*fields, strict=True)
        ]
    )
    one, other = (fft.rfftn(support * left) for left in fields[:, 0])
    *space, time = (2 * lattice.tile.half_extents / (np.array(support.shape) - 1)).tolist()
    cycles = np.ix_(*map(fft.fftfreq, support.shape, space), fft.rfftfreq(support.shape[-1], time))
    power = (one * other.conj()).real
    loud = np.abs(power) >= 1e-5 * np.abs(power).max()
    frequencies, wavenumbers = (
        np.broadcast_to(values, power.shape)[loud]
        for values in (cycles[-1], 2 * np.pi * np.sqrt(sum(k**2 for k in cycles[:-1])))
    )
    return Content.of(squares * to_si**2, noise * to_si**2, frequencies, wavenumbers, power[loud])

"""A summary of the periodogram of scattered samples, from which a network is sized.

Their floor comes from the sampling as well as the noise, and the waves may stand only a little
above it. A surrogate with random signs shows how high it peaks by chance.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import fft, ndimage

from wavelaw.signal.grid import bin_points
from wavelaw.signal.periodogram import compute_periodogram, estimate_floor
from wavelaw.signal.taper import make_ramp

# Limits on time and memory.
#: The most cells that the samples are binned into.
_CELLS = 1_200_000

# Set by trial on the tuning problems, and not calibrated.
#: Assumed where nothing stands above the floor, in radians per half extent.
_FEATURELESS = 4.0
#: No wavenumber counts as lower than this, in the same unit.
_LOWEST = 1.5
#: A signal worth fewer samples than this may be a few loud ones.
_COHERENT = 150


@dataclass(frozen=True)
class SpectralSummary:
    """A summary of the power above the white floor that noise and scattered sampling leave.

    Attributes:
        wavenumbers: The RMS wavenumber along each axis, in radians per half extent.
        modes: The effective number of Fourier modes, exp(entropy of the power).
        signal: The share of the samples' variance that is above the floor.
        near_nyquist: For each axis, the share of that power in the top fifth of the band.
    """

    wavenumbers: tuple[float, ...]
    modes: float
    signal: float
    near_nyquist: tuple[float, ...]


def summarize_spectrum(points: np.ndarray, values: np.ndarray) -> SpectralSummary:
    """The spectrum of (n,) values at (n, axes) points in [-1, 1]."""
    binned, filled = _bin_samples(points, (values - values.mean()) / values.std())
    shape = binned.shape
    # The taper's width, and the factors of the tests below, are by trial.
    taper = reduce(
        np.multiply.outer, [make_ramp(np.linspace(-1, 1, n + 2)[1:-1], 0.2) for n in shape]
    )
    # Cells that span unequal numbers of rows fill unevenly, which would mirror the spectrum.
    for axis in range(len(shape)):
        share = filled.mean(axis=tuple(set(range(len(shape))) - {axis}), keepdims=True)
        binned /= np.clip(share / filled.mean(), 0.5, 2)
    # Scaled so that the power sums to the variance of the underlying field.
    binned /= np.average(filled, weights=taper) * np.sqrt(binned.size)
    field, taper = binned.astype(np.complex64), taper.astype(np.float32)
    power = compute_periodogram(field, taper, shape)
    # Missing receivers spread each frequency's power over all wavenumbers, on top of white noise.
    space, receivers = tuple(range(len(shape) - 1)), filled.any(axis=-1, keepdims=True)
    fixed = receivers.mean() < 0.6 and filled.sum() > 3 * receivers.sum()
    white = max(float(estimate_floor(power, 0.5)), 1e-30)
    floor = np.maximum(white, fixed * (1 - receivers.mean()) * power.mean(axis=space))
    # Random signs leave only a floor, and show how high it peaks by chance for these samples.
    signs = np.random.default_rng(0).choice([-1, 1], receivers.shape if fixed else shape)
    chance = compute_periodogram(field * signs.astype(np.float32), taper, shape)
    chance /= np.maximum(chance.mean(axis=space if fixed else None), 1e-30)

    significant = np.zeros(shape, dtype=bool)
    for width in (9, 3):  # Wide kernels find weak, broad power; narrow ones find lines.
        smooth = ndimage.uniform_filter(power / floor, width, mode="wrap") - 1
        luck = ndimage.uniform_filter(chance, width, mode="wrap").max() - 1
        significant |= smooth > 1.4 * luck
    excess = np.where(significant, power - floor, 0)
    total = float(excess.sum())
    if total * len(values) < _COHERENT:
        return SpectralSummary((_FEATURELESS,) * len(shape), 1.0, 0.0, (0.0,) * len(shape))

    wavenumbers, near_nyquist = [], []
    for axis, size in enumerate(shape):
        marginal = excess.sum(axis=tuple(set(range(len(shape))) - {axis})).clip(0)
        marginal /= marginal.sum()
        cycles = np.abs(fft.fftfreq(size))
        wavenumbers.append(max(_LOWEST, np.pi * (size - 1) * float(np.sqrt(marginal @ cycles**2))))
        near_nyquist.append(float(marginal[cycles >= 0.4].sum()))
    shares = (smooth * floor)[significant & (smooth > 0)].astype(float)
    shares /= shares.sum()
    modes = float(np.exp(-shares @ np.log(shares)))
    return SpectralSummary(tuple(wavenumbers), modes, min(total, 1.0), tuple(near_nyquist))


def _bin_samples(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean value in each cell of a regular grid over [-1, 1], and which cells hold any.

    Each axis has as many cells as distinct positions, with the longest cut to fit in memory.
    """
    distinct = np.array([len(np.unique(column.round(6))) for column in points.T])
    limit = distinct.max()
    while np.prod(np.minimum(distinct, limit), dtype=float) > _CELLS:
        limit = int(limit * 0.9)
    shape = tuple(int(size) for size in np.minimum(distinct, limit))
    _, sums, counts = bin_points(points, values, shape)
    return sums / np.maximum(counts, 1), counts > 0

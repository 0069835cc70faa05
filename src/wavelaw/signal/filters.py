"""Low-pass, fan and Wiener filters for fields on a grid.

Products are formed from a field that is filtered to its band by a windowed sinc (Kaiser 1974), on
the coarsest grid that holds them.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import ndimage, sparse

from wavelaw.signal.cosines import build_cosines, transform_cosines
from wavelaw.signal.differences import apply_stencil
from wavelaw.signal.spectrum import detect_waves, smooth_power

# Definitions, and what follows from mathematics or round-off.
#: The coarse grid's Nyquist limit over the band's edge. Cubic products then alias outside it.
_OVERSAMPLING = 2.0
#: Kaiser's parameter for a ripple of 1e-6, and the filter's half-length times its transition.
_KAISER, _REACH = 12.3, 24.4

# Set by trial on the tuning problems, and not calibrated.
#: The filter falls from 1 to 0 between the band's edge and this multiple of it.
_STOP = 1.6
#: Fewer nodes than this would not integrate a taper.
_FEWEST_NODES = 48
#: The cone fades over this many cells.
_SLOPE = 3
#: It must remove this share of the noise, and from the field at most this multiple of that.
_WORTHWHILE, _MOST_LOST = 0.3, 1.5
#: Power up to this multiple of the noise is removed whole.
_THRESHOLD = 1.5


def choose_stride(nodes: int, band: float) -> int:
    """How many nodes one coarse node stands for. `band` is in radians per spacing."""
    return max(1, min(int(np.pi / (_OVERSAMPLING * max(band, 1e-9))), nodes // _FEWEST_NODES))


def keeps_band(stride: int, band: float) -> bool:
    """Whether the coarse grid still holds the band, with the filter's slope beyond it."""
    return stride * _STOP * band < np.pi


def decimate(field: np.ndarray, band: Sequence[float], strides: Sequence[int]) -> np.ndarray:
    """The field inside the band, at every `strides`-th node."""
    for axis in np.argsort(strides, kind="stable")[::-1].tolist():
        if _STOP * band[axis] < np.pi:
            field = apply_stencil(
                _design_kaiser(field.shape[axis], band[axis], strides[axis]), field, axis
            )
    return field


@cache
def _design_kaiser(size: int, band: float, stride: int) -> sparse.csr_array:
    """A windowed sinc. The field is mirrored in each end point, which keeps its slope."""
    reach = min(int(_REACH / ((_STOP - 1) * max(band, 1e-9))) + 1, size - 1)
    cutoff = band + _REACH / reach / 2
    offsets = np.arange(-reach, reach + 1)
    taps = np.sinc(min(cutoff / np.pi, 1) * offsets) * np.kaiser(len(offsets), _KAISER)
    centres = np.arange(0, size, stride)
    rows, wanted = (
        np.repeat(np.arange(len(centres)), len(taps)),
        (centres[:, None] + offsets).ravel(),
    )
    taps, end = np.tile(taps / taps.sum(), len(centres)), wanted.clip(0, size - 1)
    entries = (
        np.concatenate([2 * taps, -taps]),
        (np.tile(rows, 2), np.concatenate([end, 2 * end - wanted])),
    )
    return sparse.csr_array(entries, (len(centres), size))


def design_fan_filter(field: np.ndarray, noise: np.ndarray, waves: np.ndarray) -> np.ndarray | None:
    """Gains for the cosine spectrum of a field, which remove what is slower than all its waves.

    A box round the band keeps mostly noise, whose own products can swamp those of the waves.
    None unless the cone removes much of the noise, and little else.

    Args:
        noise: A draw on the same grid.
        waves: (axes, cells) where they lie in the spectrum, in radians per node.
    """
    shape, inside = np.c_[list(field.shape)], np.zeros(field.shape, bool)
    inside[tuple(np.rint(np.abs(waves) / np.pi * shape).astype(int).clip(0, shape - 1))] = True
    inside = np.maximum.accumulate(inside, -1)
    for axis in range(field.ndim - 1):
        inside = np.flip(np.maximum.accumulate(np.flip(inside, axis), axis), axis)
    gains = ndimage.uniform_filter(ndimage.maximum_filter(inside, _SLOPE) * 1.0, _SLOPE)
    lost, removed = (np.sum((transform_cosines(one) * (1 - gains)) ** 2) for one in (field, noise))
    return gains if max(lost / _MOST_LOST, _WORTHWHILE * np.sum(noise**2)) < removed else None


def apply_fan_filter(field: np.ndarray, gains: np.ndarray | None) -> np.ndarray:
    if gains is None:
        return field
    return transform_cosines(transform_cosines(field) * gains, inverse=True)


def design_low_pass(size: int, limit: float) -> np.ndarray:
    """The dense matrix that removes what has more than about `limit` radians a node."""
    cosines = build_cosines(size)
    return (
        cosines.T * np.exp(-((np.pi * np.arange(size) / size / limit) ** 6).clip(0, 40)) @ cosines
    )


def apply_wiener(
    wave: np.ndarray, noise: np.ndarray, band: tuple[float, float] = (0, np.inf)
) -> np.ndarray:
    """The field under the gain 1 - c N / P, in the patches of its cosine spectrum that hold a wave.

    P is the smoothed power, and c over-subtracts (Berouti, Schwartz and Makhoul 1979).

    Args:
        noise: N at even frequencies up to the Nyquist limit.
        band: What is kept, in radians per time step.
    """
    frequencies = np.arange(wave.shape[-1]) / wave.shape[-1]
    noise = np.interp(frequencies, np.linspace(0, 1, len(noise)), noise)
    cosines = transform_cosines(wave)
    ratio = smooth_power(cosines**2, "mirror") / (noise + 1e-300) + 1e-300
    wanted = (band[0] <= np.pi * frequencies) & (np.pi * frequencies <= band[1])
    kept = cosines * (1 - _THRESHOLD / ratio) * (detect_waves(ratio, _THRESHOLD) & wanted)
    return transform_cosines(kept.astype(wave.dtype), inverse=True)

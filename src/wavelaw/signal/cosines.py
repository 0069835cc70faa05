"""The orthonormal cosine transform, which takes a field to be mirrored at its ends."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy import fft

from wavelaw.signal.differences import multiply_along

#: A limit on time: up to this many nodes a matrix product beats the FFT, most of all for a prime.
_SHORT = 256


@lru_cache(maxsize=16)
def build_cosines(size: int) -> np.ndarray:
    """The (modes, nodes) matrix of the DCT-II. Mode m has π m / size radians a node."""
    return fft.dct(np.eye(size), axis=0, norm="ortho")


def transform_cosines(
    values: np.ndarray, axes: Iterable[int] | None = None, inverse: bool = False
) -> np.ndarray:
    """The DCT-II of real values or its inverse, by default along every axis."""
    for axis in range(values.ndim) if axes is None else axes:
        if values.shape[axis] > _SHORT:
            values = (fft.idct if inverse else fft.dct)(values, axis=axis, norm="ortho")
        else:
            matrix = build_cosines(values.shape[axis])
            values = multiply_along(matrix.T if inverse else matrix, values, axis % values.ndim)
    return values


def to_cosines(traces: np.ndarray) -> np.ndarray:
    """The transform in time alone, which is the last axis."""
    return transform_cosines(traces, [-1])


def from_cosines(spectra: np.ndarray) -> np.ndarray:
    return transform_cosines(spectra, [-1], inverse=True)


def transform_hilbert(values: np.ndarray) -> np.ndarray:
    """The Hilbert transform along the last axis: each cosine becomes a sine."""
    size = values.shape[-1]
    if size > _SHORT:
        return _turn_cosines(values)
    return multiply_along(build_hilbert(size), values, values.ndim - 1)


@lru_cache(maxsize=4)
def build_hilbert(size: int) -> np.ndarray:
    """The (nodes, nodes) matrix of the Hilbert transform."""
    return _turn_cosines(np.eye(size)).T


def _turn_cosines(values: np.ndarray) -> np.ndarray:
    cosines = fft.dct(values, norm="ortho")
    cosines[..., 0] = 0
    return fft.idst(np.roll(cosines, -1, axis=-1), norm="ortho")

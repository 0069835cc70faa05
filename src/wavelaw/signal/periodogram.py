"""The frequency-wavenumber periodogram, and the noise floor under it.

Every f-k spectrum is made of these: that of complete traces, of scattered samples, of twin
networks, and the mean over directions in which modes are followed.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, special


def transform_tapered(field: np.ndarray, taper: np.ndarray, lengths: Sequence[int]) -> np.ndarray:
    """Σ w u exp(-i(k·x + ωt)) over the last axes of a field, each padded with zeros to its length.

    Of a real field, the last axis keeps only the frequencies from zero up.
    """
    spectrum = field * taper
    # Padding each axis in its turn spares the transforms of empty rows.
    for axis in range(-1, -len(lengths) - 1, -1):
        forward = fft.fft if np.iscomplexobj(spectrum) else fft.rfft
        spectrum = forward(spectrum, lengths[axis], axis)
    return spectrum


def multiply_spectra(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Re(U V*): the co-spectrum of two transforms, or the power of one with itself."""
    return one.real * other.real + one.imag * other.imag


def compute_periodogram(field: np.ndarray, taper: np.ndarray, lengths: Sequence[int]) -> np.ndarray:
    """|Σ w u exp(-i(k·x + ωt))|² / Σ w², in which white noise shows its variance."""
    spectrum = transform_tapered(field, taper, lengths)
    return multiply_spectra(spectrum, spectrum) / float(np.vdot(taper, taper))


def estimate_floor(
    power: np.ndarray, quantile: float, averaged: float = 1, axis: int | None = None
) -> np.ndarray:
    """The mean power of the noise, from a quantile of cells of which waves may fill the rest.

    A mean of n independent cells of noise is its floor times Γ(n) / n (Percival and Walden 1993).
    So the floor is the quantile of the power over that of this distribution.

    Args:
        averaged: n.
        axis: Along which cells share a floor; None for all.
    """
    return np.quantile(power, quantile, axis) * averaged / special.gammaincinv(averaged, quantile)

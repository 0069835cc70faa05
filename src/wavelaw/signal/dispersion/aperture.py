"""How the receivers of one gather see wavenumbers.

The mean power over all directions at |k| is Σ y_r y_s* K(|k| d_rs), over pairs of receivers a
distance d apart. K is cos on a line, J₀ on a plane and sinc in a volume. The FFT sums the pairs.
"""

from functools import reduce

import numpy as np
from scipy import fft, sparse

from wavelaw.signal.dispersion.binning import BinnedTraces
from wavelaw.signal.kernel import correlate_shell
from wavelaw.signal.periodogram import transform_tapered

# Definitions, and what follows from mathematics or round-off.
#: Under a sine taper, the first zero of the main lobe lies at this many radians per RMS radius.
_FIRST_ZERO = 2.05

# Set by trial on the tuning problems, and not calibrated.
#: Distances on a plane or in a volume are kept to this share of a step.
_DISTANCE_STEP = 1 / 8


class Aperture:
    """The receivers under a sine taper, for (wavenumbers,) in rad/m.

    Attributes:
        axes, cells: How many axes the receivers resolve, and the size of one beam.
        lobe: The half-width in rad/m of one wave's peak, across the narrowest side.
        lever: The mean square distance in m², along one axis, of the noise from the waves' centre.
        directions: (wavenumbers,) how many independent values of noise the mean at each holds.
    """

    def __init__(self, gather: BinnedTraces, wavenumbers: np.ndarray) -> None:
        self._gather, indices = gather, gather.indices
        sines = (np.sin(np.pi * np.arange(1, n + 1) / (n + 1)) for n in gather.shape)
        window = reduce(np.multiply.outer, sines)
        self._window, taper = window.astype(np.float32), window.ravel()[gather.nodes]
        # On this lattice no pair of receivers wraps around.
        self._padded = tuple(fft.next_fast_len(2 * size) for size in gather.shape)
        self.axes, self.cells = len(gather.shape), int(np.prod(self._padded))
        lags = [
            np.abs(fft.fftfreq(n, 1 / n)) * s
            for n, s in zip(self._padded, gather.steps, strict=True)
        ]
        # A real transform keeps half of the last axis, whose lags then count twice.
        lags[-1] = lags[-1][: self._padded[-1] // 2 + 1]
        self._by_distance, distances = _bin_distances(lags, gather)
        phases = np.outer(distances, wavenumbers).astype(np.float32)
        self._kernel = correlate_shell(phases, self.axes)
        self._odd_kernel = np.sin(phases) if self.axes == 1 else None

        loudness = np.sqrt(np.einsum("ij,ij->i", gather.values, gather.values))
        amplitudes, positions = loudness / loudness.max() * taper, indices * gather.steps
        squares = (positions - np.average(positions, 0, amplitudes)) ** 2
        radius = np.sqrt(max(np.average(squares, 0, amplitudes).min(), gather.steps.min() ** 2))
        self.lobe = float(_FIRST_ZERO / radius)
        self.lever = float(np.average(squares, 0, (taper * gather.gains) ** 2).mean())
        own = np.stack([amplitudes, amplitudes**2]) / taper
        self._pairs, squared = self._correlate(np.abs(self.form_beams(own)) ** 2).real
        self.directions = np.maximum(np.sum(amplitudes**2) ** 2 / (squared @ self._kernel**2), 1)

    def form_beams(self, looks: np.ndarray) -> np.ndarray:
        """The (looks, *padded shape) spatial transforms of (looks, nodes) values."""
        shape = self._gather.shape
        beams = np.zeros((len(looks), np.prod(shape)), np.complex64)
        beams[:, self._gather.nodes] = looks
        return transform_tapered(beams.reshape(-1, *shape), self._window, self._padded)

    def mean(self, power: np.ndarray) -> np.ndarray:
        """(n, wavenumbers) means over all directions of (n, *padded shape) products of beams."""
        return self._correlate(power).real @ self._kernel

    def measure_imbalance(self, power: np.ndarray) -> np.ndarray:
        """On a line, what the waves toward greater x have above that mean, and the others below."""
        return self._correlate(power).imag @ self._odd_kernel

    def compute_response(self, index: int) -> np.ndarray:
        """(wavenumbers,) the mean that waves at one of the wavenumbers give, 1 at their own."""
        response = (self._pairs * self._kernel[:, index]) @ self._kernel
        return response / response[index]

    def _correlate(self, power: np.ndarray) -> np.ndarray:
        """(n, distances) sums of y_r y_s*."""
        lagged = fft.rfftn(power, axes=range(1, power.ndim), norm="forward")
        return (self._by_distance @ lagged.reshape(len(power), -1).T).T


def _bin_distances(
    lags: list[np.ndarray], gather: BinnedTraces
) -> tuple[sparse.csr_array, np.ndarray]:
    """The (distances, lags) matrix that adds up lags by their length, and those lengths in m."""
    mesh = np.meshgrid(*lags, indexing="ij")
    lengths = np.sqrt(sum(along**2 for along in mesh)).ravel()
    counts = np.where(mesh[-1].ravel() > 0, 2, 1).astype(np.float32)
    fine = np.rint(lengths / (_DISTANCE_STEP * gather.steps.min()))
    bins = np.unique(fine, return_inverse=True)[1]
    distances = np.bincount(bins, lengths) / np.bincount(bins)
    return sparse.csr_array((counts, (bins, np.arange(len(bins))))), distances

"""A stretch of a gather that is transformed as one."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from wavelaw.signal.cosines import from_cosines, to_cosines
from wavelaw.signal.gaps import Filler
from wavelaw.signal.gather import TraceGrid
from wavelaw.signal.periodogram import compute_periodogram
from wavelaw.signal.prediction import Predictor
from wavelaw.signal.spectrum import PowerSpectrum, estimate_spectrum
from wavelaw.signal.taper import BELL_TAPER, Hole, Window

# Set by trial on the tuning problems, and not calibrated.
#: Noise is coloured if its power varies by this factor over the frequencies of the waves.
_COLOURED = 5.0
#: The fewest and the most series of the record's own noise that draws are mixed from.
_SERIES = (24, 400)


class Segment:
    """`length` times from `start` on, as a complete field on the grid.

    Attributes:
        filled: The samples less their mean, with no gaps, still at the receivers.
        wave, mean: The field is their sum.
        holes: The gather's and any others, in the segment's own indices.
        others: The same stretch of the further components of a vector field.
    """

    def __init__(
        self, gather: TraceGrid, start: int, length: int, holes: Sequence[Hole] = ()
    ) -> None:
        self.gather, self.start = gather, start
        values = gather.values[..., start : start + length].astype(float)
        shift = np.zeros((len(gather.shape), 1))
        shift[-1] = start
        moved = (hole - shift for hole in (*gather.holes, *holes))
        self.holes = [hole for hole in moved if hole[-1, 1] > 0 and hole[-1, 0] < values.shape[-1]]
        missing = np.isnan(values)
        self.mean = 0.0 if missing.all() else float(np.mean(values, where=~missing))
        samples = np.where(missing, 0, values - self.mean)
        self._filler = None
        if missing.any() and not missing.all():
            self._filler = Filler(missing, [] if gather.kriging else self.holes, not gather.kriging)
        self.filled = self._filler(samples) if self._filler else samples
        self.prior = gather.kriging.fit_prior(self.filled) if gather.kriging else None
        self.wave = self._krige(self.filled)
        self.others = [Segment(other, start, length, holes) for other in gather.others]

    @property
    def nodes(self) -> dict[str, np.ndarray]:
        """Those of `wave` in SI, time last."""
        times = self.gather.nodes["t"][self.start :][: self.wave.shape[-1]]
        return self.gather.nodes | {"t": times}

    @property
    def parts(self) -> dict[str, "Segment"]:
        """By their component, this one first."""
        return {one.gather.geometry.record.component: one for one in (self, *self.others)}

    @property
    def is_interpolated(self) -> bool:
        own = self.prior is not None or bool(self._filler and self._filler.bridges)
        return own or any(other.is_interpolated for other in self.others)

    def put_on_grid(self, samples: np.ndarray) -> np.ndarray:
        """Other values at the receivers, filled and interpolated as the samples are."""
        return self._krige(self._filler(samples) if self._filler else samples)

    def _krige(self, filled: np.ndarray) -> np.ndarray:
        if self.gather.kriging and self.prior:
            return self.gather.kriging(filled, self.prior).reshape(*self.gather.shape[:-1], -1)
        return filled

    def estimate_power(self, window: Window, lengths: tuple[int, ...]) -> PowerSpectrum:
        each = [one._estimate_power(window, lengths) for one in self.parts.values()]
        return PowerSpectrum.mean(each) if self.others else each[0]

    def _estimate_power(self, window: Window, lengths: tuple[int, ...]) -> PowerSpectrum:
        white = None
        if self._filler or self.prior:
            white = self.put_on_grid(np.random.default_rng(0).standard_normal(self.filled.shape))
        known = self.prior.noise if self.prior else None
        return estimate_spectrum(
            self.wave, window, lengths, white, known, self.gather.band(self.wave.shape[-1])
        )

    @cached_property
    def errors(self) -> np.ndarray:
        """What each receiver's neighbours do not predict of `filled`."""
        spectra = to_cosines(self.filled.reshape(-1, self.filled.shape[-1]))
        errors = Predictor.of(self.gather.around, spectra).subtract(spectra)
        return from_cosines(errors).reshape(self.filled.shape)


def draw_noise(
    segment: Segment, power: PowerSpectrum, is_noisy: bool, draws: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Each as it would appear in `segment.wave`. `is_noisy`: the floor is noise, and no leakage."""
    if segment.gather.uneven:
        samples = _draw_wild(segment, power, draws)
    elif is_noisy and (series := _find_quiet_series(segment, power)) is not None:
        shape = (*segment.filled.shape[:-1], len(series))
        samples = (rng.standard_normal(shape) @ series for _ in range(draws))
    else:
        samples = _draw_from_floor(segment, power, draws, rng)
    return map(segment.put_on_grid, samples)


def _draw_from_floor(
    segment: Segment, power: PowerSpectrum, draws: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    length, (*space, times) = power.lengths[-1], segment.filled.shape
    for _ in range(draws):
        white = rng.standard_normal((*space, len(power.at_receivers), 2), np.float32)
        spectra = white.view(np.complex64)[..., 0] * np.sqrt(power.at_receivers * length / 2)
        yield fft.irfft(spectra, length)[..., :times]


def _find_quiet_series(segment: Segment, power: PowerSpectrum) -> np.ndarray | None:
    """(series, times) S, the wavenumbers that never hold a wave; SᵀS is the noise's covariance.

    The floor blurs a narrow band of noise, and its draws would correct only half of the bias.
    None if the noise is white enough for the floor, or too few wavenumbers are quiet.
    """
    waves, shape = power.gate > 0, segment.wave.shape
    floor = power.at_receivers[waves.reshape(-1, waves.shape[-1]).any(axis=0)]
    quiet = ~ndimage.maximum_filter(waves.any(axis=-1), 3, mode="wrap")
    if segment.prior or not len(floor) or floor.max() < _COLOURED * floor.min():
        return None
    holes = [hole[:-1] for hole in segment.holes if np.isfinite(hole[:-1]).any()]
    window = Window.of(shape[:-1], [BELL_TAPER] * quiet.ndim, holes, [np.pi] * quiet.ndim)
    if quiet.sum() < _SERIES[0] or len(holes) < len(segment.holes) or not window.energy:
        return None
    spectra = fft.fftn(segment.wave * window.values[..., None], quiet.shape, range(quiet.ndim))
    series = spectra[quiet][:: 1 + quiet.sum() // _SERIES[1]]
    # The sum of the two parts (Hartley's transform) gives each wavenumber a real series.
    return (series.real + series.imag) / np.sqrt(window.energy * len(series))


def _draw_wild(segment: Segment, power: PowerSpectrum, draws: int) -> Iterator[np.ndarray]:
    """The receivers' own errors, each trace with a random sign (the wild bootstrap).

    All segments share the signs, as they share the receivers.
    """
    length, (*space, times) = power.lengths[-1], segment.filled.shape
    taper = np.hanning(times + 2)[1:-1] ** 0.5
    own = compute_periodogram(segment.errors, taper, [length])
    own = ndimage.uniform_filter1d(own.reshape(-1, own.shape[-1]).mean(axis=0), 5, mode="mirror")
    gains = np.sqrt(power.at_receivers / (own + 1e-300))
    errors = fft.irfft(fft.rfft(segment.errors, length) * gains, length)[..., :times]
    rng = np.random.default_rng(0)
    return (errors * rng.choice([-1, 1], (*space, 1)) for _ in range(draws))

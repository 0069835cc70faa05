"""The frequency-wavenumber power spectrum of a field on a grid, and the noise floor under it.

The spectrum is the smoothed periodogram. Noise is taken to be independent between receivers, with
any spectrum in time. It then forms a floor that is level over the wavenumbers of each frequency,
while waves keep to a few of them. So the floor is the mean of the cells that do not stand out,
found by sigma clipping.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import fft, ndimage

from wavelaw.signal.periodogram import compute_periodogram, estimate_floor
from wavelaw.signal.taper import Window
from wavelaw.thresholds import NOISE_FREE, QUIET

# Set by trial on the tuning problems, and not calibrated.
#: Cells are pooled over neighbouring frequencies until the floor rests on this many, but over no
#: more than one in the second of all frequencies, since the noise may have a colour.
_POOLED, _COLOURS = 1000, 12
#: The clipping starts from this quantile, of cells that are each worth so many independent ones.
_START, _SMOOTHED = 0.15, 9.2
#: A cell this far above the floor, after smoothing, is left out of the floor with its neighbours.
_STANDS_OUT = 4.0
#: Frequencies over which the response to white noise is averaged.
_RESPONSE = 41
#: The smoothed power over the floor at which a row starts to count, and counts half.
_GATE = (3.0, 12.0)
#: Cells this far below the strongest are left out: the errors of a simulation fill them.
_DYNAMIC_RANGE = 1e-9
#: The half-width of the skirt round a loud band of noise, in frequencies.
_SKIRT = 3.0


@dataclass(frozen=True, eq=False)
class PowerSpectrum:
    """Power in (*wavenumbers, frequencies) cells, scaled so that white noise shows its variance.

    Attributes:
        lengths: The length of the transform along each axis.
        smooth: The power, averaged over neighbouring cells.
        noise: The floor, which broadcasts against `smooth`.
        at_receivers: (frequencies,) the noise's power before any gap was filled.
        wanted: The (low, high) frequencies to use, in radians per time step.
        components: For a vector field, the powers of which this is the mean.
    """

    lengths: tuple[int, ...]
    smooth: np.ndarray
    noise: np.ndarray
    at_receivers: np.ndarray
    wanted: tuple[float, float] = (0, np.inf)
    components: tuple["PowerSpectrum", ...] = ()

    @classmethod
    def mean(cls, each: Sequence["PowerSpectrum"]) -> "PowerSpectrum":
        smooth, noise, at_receivers = (
            reduce(np.add, (getattr(one, name) for one in each)) / len(each)
            for name in ("smooth", "noise", "at_receivers")
        )
        return cls(each[0].lengths, smooth, noise, at_receivers, each[0].wanted, tuple(each))

    @property
    def parts(self) -> tuple["PowerSpectrum", ...]:
        """Of each component."""
        return self.components or (self,)

    @property
    def wavenumbers(self) -> list[np.ndarray]:
        """The radians per spacing of the cells along each axis."""
        *space, time = self.lengths
        return [2 * np.pi * k for k in (*map(fft.fftfreq, space), fft.rfftfreq(time))]

    @cached_property
    def level(self) -> np.ndarray:
        """What a wave must stand above: the noise, or on clean data the precision to hope for.

        It is higher at wavenumbers that have power at nearly every frequency, as from a bad frame
        or noise that is smooth in space. That is not excused as noise, but gets less weight.
        """
        level = self.noise + _DYNAMIC_RANGE * self.smooth.max() + 1e-300
        if self.background > NOISE_FREE**2:
            level = level + _bound_leakage(self.at_receivers)
        return level * np.quantile(self.smooth / level, QUIET, axis=-1, keepdims=True).clip(1)

    @property
    def _ratio(self) -> np.ndarray:
        """The power over the level; zero at unwanted frequencies."""
        frequencies = self.wavenumbers[-1]
        wanted = (self.wanted[0] <= frequencies) & (frequencies <= self.wanted[1])
        return self.smooth * wanted / self.level

    @cached_property
    def gate(self) -> np.ndarray:
        """From 0 in cells of noise to 1 in cells that hold a wave."""
        low, high = _GATE
        ratio = self._ratio
        gate = (ratio - low).clip(0) / (ratio + high - 2 * low)
        if self.holds_waves:
            return gate * detect_waves(ratio, low)
        # Any small share would do.
        return 1.0 * (ratio >= np.quantile(ratio[ratio > 0] if ratio.any() else ratio, 0.98))

    @cached_property
    def holds_waves(self) -> bool:
        """If not, the gate passes the strongest cells, so that there is something to regress."""
        return bool(np.any(self._ratio > _find_threshold(self.smooth.size)))

    @cached_property
    def marginals(self) -> list[np.ndarray]:
        """The waves' power along each axis."""
        waves, axes = self.gate * (self.smooth + self.level), set(range(self.smooth.ndim))
        return [waves.sum(axis=tuple(axes - {axis})) for axis in sorted(axes)]

    @property
    def rms_wavenumbers(self) -> np.ndarray:
        """(axes,) in radians per spacing."""
        pairs = zip(self.wavenumbers, self.marginals, strict=True)
        return np.sqrt([np.average(k**2, weights=power) for k, power in pairs]).clip(1e-9)

    @property
    def band(self) -> np.ndarray:
        """(axes,) the highest wavenumber that holds a wave, in radians per spacing."""
        pairs = zip(self.wavenumbers, self.marginals, strict=True)
        return np.array([np.abs(k[power > 0]).max() for k, power in pairs])

    @property
    def near_nyquist(self) -> tuple[float, ...]:
        """For each axis, the share of the waves' power in the top fifth of the band."""
        pairs = zip(self.wavenumbers, self.marginals, strict=True)
        shares = (np.average(np.abs(k) >= 0.8 * np.pi, weights=power) for k, power in pairs)
        return tuple(float(share * self.holds_waves) for share in shares)

    @property
    def background(self) -> float:
        """The share of the power that is noise, or is at every frequency as noise would be."""
        everywhere = max(self.noise.mean(), self.smooth.min(axis=-1).mean())
        return float(everywhere / (self.smooth.mean() + 1e-300))

    @property
    def precision(self) -> float:
        """The noise's share of the amplitude in the cells that hold a wave."""
        noise, power = (np.sum(self.gate * own) for own in (self.level, self.smooth))
        return float(np.sqrt(noise / max(power, noise)))


def estimate_spectrum(
    field: np.ndarray,
    window: Window,
    lengths: tuple[int, ...],
    white: np.ndarray | None = None,
    known: np.ndarray | None = None,
    wanted: tuple[float, float] = (0, np.inf),
) -> PowerSpectrum:
    """The power of a field on a grid, time last.

    Args:
        white: If gaps in the field were filled, unit white noise that was filled likewise.
        known: The noise's power at even frequencies up to the Nyquist limit, if it is known.
    """
    raw = compute_periodogram(field, window.values, lengths)
    smooth = smooth_power(raw)
    response = np.ones(())
    if white is not None:
        response = smooth_power(compute_periodogram(white, window.values, lengths))
        response = ndimage.uniform_filter1d(response, _RESPONSE, mode="mirror").clip(1e-30)
    if known is None:
        floor = _clip_waves(raw / response, smooth / response)
    else:
        floor = np.interp(np.linspace(0, 1, raw.shape[-1]), np.linspace(0, 1, len(known)), known)
        # Interpolation leaves cells with no noise in them, but hardly with no error. The floor is
        # by trial.
        response = np.maximum(response, response.max(axis=tuple(range(raw.ndim - 1))) / 10).clip(
            0.1
        )
    return PowerSpectrum(lengths, smooth, floor * response, floor, wanted)


def _bound_leakage(floor: np.ndarray) -> np.ndarray:
    """(frequencies,) what a coloured floor lacks of falling off only as the inverse square.

    Where it falls faster, cells hold nothing but what the taper leaks from the loud band. They
    repeat its errors, and would count as if they were far more precise.
    """
    count = len(floor)
    kernel = 1 / (1 + (np.arange(1 - count, count) / _SKIRT) ** 2)
    spread = np.convolve(np.pad(floor, count - 1, "reflect"), kernel / kernel.sum(), "valid")
    # By trial, the margin spares a floor that is only rough.
    return (spread / 1.5 - floor).clip(0)


def detect_waves(ratio: np.ndarray, edge: float) -> np.ndarray:
    """Which cells of a smoothed power over the noise lie above `edge`, in a patch that is a wave.

    Among many cells some pass by chance, but their patches never rise far above the floor.
    """
    patches, count = ndimage.label(ratio > edge)
    real = np.zeros(count + 1, bool)
    real[patches[ratio > _find_threshold(ratio.size)]] = True
    return real[patches]


def _find_threshold(cells: int) -> float:
    """A smoothed power over the floor that noise alone seldom reaches in this many cells."""
    # The greatest of n cells grows as log n. The factors are by trial.
    return float(4 + 0.6 * np.log(cells))


def smooth_power(power: np.ndarray, across: str = "wrap") -> np.ndarray:
    """The mean over neighbouring cells. `across` continues the space axes beyond their ends."""
    for axis in range(power.ndim):
        mode = "mirror" if axis == power.ndim - 1 else across
        power = ndimage.correlate1d(power, np.array([1, 2, 2, 2, 1]) / 8, axis, mode=mode)
    return power


def _clip_waves(raw: np.ndarray, smooth: np.ndarray) -> np.ndarray:
    """(frequencies,) the mean power of the cells that hold no wave."""
    cells = raw[..., 0].size
    pool = np.hanning(2 * min(_POOLED // cells, raw.shape[-1] // _COLOURS) + 3)

    def average(values: np.ndarray) -> np.ndarray:
        return ndimage.correlate1d(values, pool / pool.sum(), mode="mirror")

    floor = estimate_floor(smooth.reshape(cells, -1), _START, _SMOOTHED, axis=0)
    floor = np.exp(average(np.log(floor + 1e-300)))
    for _ in range(2):
        quiet = ~ndimage.maximum_filter(smooth > _STANDS_OUT * floor, 3)
        count = average(quiet.reshape(cells, -1).sum(axis=0).astype(float))
        total = average((raw * quiet).reshape(cells, -1).sum(axis=0))
        floor = (total + floor) / (count + 1)
    return floor

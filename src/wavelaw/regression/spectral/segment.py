"""A stretch of a gather that is transformed as one, with the tapers and rows that suit it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from wavelaw.equations.terms import Term
from wavelaw.regression.spectral.gaps import Filler
from wavelaw.regression.spectral.gather import Gather
from wavelaw.regression.spectral.low_pass import stride_for
from wavelaw.regression.spectral.power import Power, power_of
from wavelaw.regression.spectral.taper import BELL, TAPERS, Taper, choose_taper
from wavelaw.regression.spectral.window import Hole, Window

#: Values in one segment, which bounds the memory; and the limits on its number of times.
_VALUES, _SHORTEST, _LONGEST = 1_500_000, 256, 16_384
#: The error of quadrature may reach this share of the noise, and need not fall below the second.
_QUADRATURE, _EXACT = 0.03, 1e-7


class Segment:
    """The times from `start` on, as a complete field on the grid.

    Attributes:
        filled: The samples less their mean, with no gaps, still at the receivers.
        wave, mean: The field is their sum.
        holes: The gather's and any others, in the segment's own indices.
    """

    def __init__(self, gather: Gather, start: int, holes: Sequence[Hole] = ()) -> None:
        self.gather, self.start = gather, start
        values = gather.values[..., start : start + length_of(gather)].astype(float)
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
        self.prior = gather.kriging.prior(self.filled) if gather.kriging else None
        self.wave = self._on_grid(self.filled)

    def gridded(self, samples: np.ndarray) -> np.ndarray:
        """Other values at the receivers, filled and interpolated as the samples are."""
        return self._on_grid(self._filler(samples) if self._filler else samples)

    def _on_grid(self, filled: np.ndarray) -> np.ndarray:
        if self.gather.kriging and self.prior:
            return self.gather.kriging(filled, self.prior).reshape(*self.gather.shape[:-1], -1)
        return filled

    def power(self, window: Window, lengths: tuple[int, ...]) -> Power:
        white = None
        if self._filler or self.prior:
            white = self.gridded(np.random.default_rng(0).standard_normal(self.filled.shape))
        known = self.prior.noise if self.prior else None
        return power_of(self.wave, window, lengths, white, known)

    def noise(self, power: Power, rng: np.random.Generator) -> np.ndarray:
        """A new draw of the noise, as it would appear in `wave`."""
        shape = (*self.filled.shape[:-1], len(power.at_receivers), 2)
        white = rng.standard_normal(shape, np.float32).view(np.complex64)[..., 0]
        scale = np.sqrt(power.at_receivers * power.lengths[-1] / 2)
        return self.gridded(fft.irfft(white * scale, power.lengths[-1])[..., : self.wave.shape[-1]])


@dataclass(frozen=True, eq=False)
class Plan:
    """How every segment of a gather is windowed, from a first look at the loudest.

    Attributes:
        holes: Any beyond the gather's own.
        wavenumbers: The field's RMS ones, in radians per spacing.
        strides: The nodes that one node of the coarse grid, where products are formed, stands for.
        precision: The error of quadrature that is allowed.
    """

    loudest: Segment
    holes: tuple[Hole, ...]
    tapers: tuple[Taper, ...]
    wavenumbers: tuple[float, ...]
    strides: tuple[int, ...]
    precision: float
    holds_waves: bool
    near_nyquist: tuple[float, ...]

    @classmethod
    def of(cls, gather: Gather, holes: Sequence[Hole], fine: Sequence[str]) -> "Plan":
        """`fine` names the axes along which a map varies, so that no coarser grid holds it."""
        starts = _starts(gather, TAPERS[0])
        loudness = [_loudness(gather.values[..., s : s + length_of(gather)]) for s in starts]
        loudest = Segment(gather, starts[int(np.argmax(loudness))], holes)
        shape = loudest.wave.shape
        window = Window.of(shape, [BELL] * len(shape), loudest.holes, [np.pi] * len(shape))
        first = loudest.power(window, tuple(fft.next_fast_len(n, True) for n in shape))
        # Flatter tapers, and other segments, may show a wider band.
        strides = [
            1 if axis in fine else stride_for(n, 1.2 * band)
            for axis, n, band in zip(gather.nodes, shape, first.band, strict=True)
        ]
        precision = max(_QUADRATURE * first.precision, _EXACT)
        wavenumbers = tuple(first.rms_wavenumbers.tolist())
        return cls(
            loudest,
            tuple(holes),
            (BELL,) * len(shape),
            wavenumbers,
            tuple(strides),
            precision,
            first.holds_waves,
            first.near_nyquist,
        )

    def tapered_for(self, terms: Sequence[Term]) -> "Plan":
        """With the flattest tapers that the terms' derivatives allow."""
        gather, letters = self.loudest.gather, frozenset[str]().union(*(t.letters for t in terms))
        tapers = [
            choose_taper(nodes, k, max(own.count(axis) for own in letters), self.precision)
            for axis, nodes, k in zip(
                gather.nodes, self.loudest.wave.shape, self.wavenumbers, strict=True
            )
        ]
        if gather.kriging:  # Interpolation is poor near the edges.
            tapers[:-1] = [BELL] * (len(tapers) - 1)
        return replace(self, tapers=tuple(tapers))

    def segments(self) -> Iterator[Segment]:
        gather = self.loudest.gather
        for start in self.starts:
            yield (
                self.loudest if start == self.loudest.start else Segment(gather, start, self.holes)
            )

    @cached_property
    def starts(self) -> list[int]:
        return _starts(self.loudest.gather, self.tapers[-1])

    @property
    def lengths(self) -> tuple[int, ...]:
        """Of the transform along each axis; the coarse grid's is a whole part of it."""
        pairs = zip(self.loudest.wave.shape, self.strides, strict=True)
        return tuple(stride * fft.next_fast_len(-(-n // stride), True) for n, stride in pairs)

    def window(self, segment: Segment) -> Window:
        return Window.of(segment.wave.shape, self.tapers, segment.holes, self.wavenumbers)


def length_of(gather: Gather) -> int:
    """The number of times in each segment."""
    *space, times = gather.shape
    most = int(np.clip(_VALUES // np.prod(space), _SHORTEST, _LONGEST))
    return times if times < 1.5 * most else fft.prev_fast_len(most, True)


def _starts(gather: Gather, taper: Taper) -> list[int]:
    """Segments overlap so that their squared tapers give every time about the same weight."""
    length = length_of(gather)
    last = gather.shape[-1] - length
    count = int(np.ceil(last / (taper.half_power * length))) + 1
    return np.linspace(0, last, count).astype(int).tolist()


def _loudness(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(known.var() * known.size) if known.size else 0.0

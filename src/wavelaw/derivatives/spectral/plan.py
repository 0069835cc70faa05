"""How a gather is cut into segments and windowed, from a first look at its loudest part."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from wavelaw.derivatives.spectral.segment import Segment
from wavelaw.laws.terms import Term
from wavelaw.signal.filters import choose_stride
from wavelaw.signal.gather import TraceGrid
from wavelaw.signal.taper import BELL_TAPER, BROAD_TAPER, TAPERS, Hole, Taper, Window, choose_taper
from wavelaw.thresholds import NOISE_FREE

#: The tapers to choose among, in space and in time.
Families = tuple[Sequence[Taper], Sequence[Taper]]

# Limits on time and memory.
#: Values in one segment, which bounds the memory; and the limits on its number of times.
_VALUES, _SHORTEST, _LONGEST = 1_500_000, 128, 16_384

# Set by trial on the tuning problems, and not calibrated.
#: A transient gets segments this many times as long as itself, if that makes at least the second.
_ROOM, _FEWEST_SEGMENTS = 3, 3
#: The error of quadrature may be this many times the noise of a mean over all cells. The first
#: suits weak terms, which need every receiver; the second keeps a strong one free of bias.
MAX_QUADRATURE_BIAS_IN_SIGMA = (16.0, 2.0)
#: The same, where noise is not the limit. The edges then add little, and are measured worst.
_STRICT = 0.25
#: That error need not fall below this.
_EXACT = 1e-7


@dataclass(frozen=True, eq=False)
class SegmentPlan:
    """What all segments of a gather share.

    Attributes:
        holes: Any beyond the gather's own.
        wavenumbers: The field's RMS ones, in radians per spacing.
        strides: How many nodes make one of the coarse grid, where products are formed.
        precision: The noise's share of the amplitude in the cells that hold a wave.
        noise: Each component's in the loudest segment, at even frequencies up to Nyquist's.
        noise_limited: Noise that is independent between receivers makes up the background.
        cells: About how many cells hold a wave, over all segments.
        quadrature: The relative error that the tapers leave in a derivative, at worst.
    """

    loudest: Segment
    holes: tuple[Hole, ...]
    tapers: tuple[Taper, ...]
    wavenumbers: tuple[float, ...]
    strides: tuple[int, ...]
    precision: float
    noise: dict[str, np.ndarray]
    noise_free: bool
    noise_limited: bool
    holds_waves: bool
    near_nyquist: tuple[float, ...]
    cells: float
    quadrature: float = 0.0
    families: Families = (TAPERS, TAPERS)

    @classmethod
    def of(cls, gather: TraceGrid, holes: Sequence[Hole], fine: Sequence[str]) -> "SegmentPlan":
        """`fine` names the axes along which a map varies, so that no coarser grid holds it."""
        energy = np.sum([_measure_energy(one) for one in (gather, *gather.others)], axis=0)
        length = _choose_length(gather, energy)
        starts = _choose_starts(len(energy), length, BROAD_TAPER)
        weights = BROAD_TAPER.profile(length)[0] ** 2
        start = max(starts, key=lambda first: energy[first : first + length] @ weights)
        loudest = Segment(gather, start, length, holes)
        shape = loudest.wave.shape
        tapers = (*[BELL_TAPER] * (len(shape) - 1), BROAD_TAPER)
        window = Window.of(shape, tapers, loudest.holes, [np.pi] * len(shape))
        first = loudest.estimate_power(window, tuple(fft.next_fast_len(n, True) for n in shape))
        noise_free = first.background < NOISE_FREE**2
        # Flatter tapers, and other segments, may show a wider band. The margin is by trial.
        strides = [
            1 if axis in fine else choose_stride(n, 1.2 * band)
            for axis, n, band in zip(gather.nodes, shape, first.band, strict=True)
        ]
        return cls(
            loudest,
            tuple(holes),
            tapers,
            tuple(first.rms_wavenumbers.tolist()),
            tuple(strides),
            first.precision,
            {n: own.at_receivers for n, own in zip(loudest.parts, first.parts, strict=True)},
            noise_free,
            not noise_free
            and bool(first.noise.mean() >= first.background * first.smooth.mean() / 2),
            first.holds_waves,
            first.near_nyquist,
            max(float(first.gate.sum()), 1) * len(starts),
        )

    def choose_tapers(
        self, terms: Sequence[Term], leeway: float | None = None, families: Families | None = None
    ) -> "SegmentPlan":
        """With the flattest tapers that the terms' derivatives allow, of `families` or its own."""
        families = families or self.families
        gather, letters = self.loudest.gather, frozenset[str]().union(*(t.letters for t in terms))
        leeway = leeway or (MAX_QUADRATURE_BIAS_IN_SIGMA[0] if self.noise_limited else _STRICT)
        allowed = max(leeway * self.precision / np.sqrt(self.cells), _EXACT)
        axes = zip(gather.nodes, self.loudest.wave.shape, self.wavenumbers, strict=True)
        chosen = [
            (BELL_TAPER, 0.0)  # Interpolation is poor near the edges.
            if gather.kriging and axis != "t"
            else choose_taper(
                nodes, k, max(own.count(axis) for own in letters), allowed, families[axis == "t"]
            )
            for axis, nodes, k in axes
        ]
        tapers, errors = zip(*chosen, strict=True)
        return replace(self, tapers=tapers, quadrature=max(errors), families=families)

    @cached_property
    def starts(self) -> list[int]:
        """Of the segments. The one nearest to the loudest moves onto it."""
        loudest = self.loudest
        starts = _choose_starts(loudest.gather.shape[-1], loudest.wave.shape[-1], self.tapers[-1])
        starts[int(np.abs(np.subtract(starts, loudest.start)).argmin())] = loudest.start
        return starts

    @property
    def values(self) -> int:
        """How many all its segments hold."""
        return self.loudest.wave.size * len(self.loudest.parts) * len(self.starts)

    @property
    def lengths(self) -> tuple[int, ...]:
        """Of the transform along each axis; the coarse grid's is a whole part of it."""
        pairs = zip(self.loudest.wave.shape, self.strides, strict=True)
        return tuple(stride * fft.next_fast_len(-(-n // stride), True) for n, stride in pairs)

    def list_segments(self) -> Iterator[Segment]:
        loudest, length = self.loudest, self.loudest.wave.shape[-1]
        for start in self.starts:
            yield (
                loudest
                if start == loudest.start
                else Segment(loudest.gather, start, length, self.holes)
            )

    def window(self, segment: Segment) -> Window:
        return Window.of(segment.wave.shape, self.tapers, segment.holes, self.wavenumbers)


def sort_by_clarity(plans: Sequence[SegmentPlan]) -> list[int]:
    """Their places, from that of the record whose waves stand highest above its noise."""
    return sorted(range(len(plans)), key=lambda record: plans[record].precision)


def _measure_energy(gather: TraceGrid) -> np.ndarray:
    """(times,) the mean square over some of the receivers, each without its mean."""
    traces = gather.values.reshape(-1, gather.shape[-1])
    traces = np.ma.masked_invalid(traces[:: 1 + traces.size // _VALUES])
    return np.ma.filled(np.square(traces.anom(axis=1, dtype=float)).mean(axis=0), 0.0)


def _choose_length(gather: TraceGrid, energy: np.ndarray) -> int:
    """The times in each segment: as many as fit, unless a long record holds a brief transient.

    A long window would add the noise of all the rest to it, and taper it away at the start.
    """
    *space, times = gather.shape
    most = int(
        np.clip(_VALUES // np.prod(space) // (1 + len(gather.others)), 2 * _SHORTEST, _LONGEST)
    )
    envelope = ndimage.uniform_filter1d(energy, _SHORTEST // 4)
    # By trial, a transient stands twice above the median, and lasts for 90% of its energy.
    above = np.sort((envelope - 1.5 * np.median(envelope)).clip(0))[::-1]
    if above[0] > 2 * np.median(envelope):
        duration = int(np.searchsorted(np.cumsum(above), 0.9 * above.sum()))
        fitting = max(_ROOM * duration, _SHORTEST, times // 100)
        most = min(most, fitting) if _FEWEST_SEGMENTS * fitting < times else most
    return times if times < 1.5 * most else fft.prev_fast_len(most, True)


def _choose_starts(times: int, length: int, taper: Taper) -> list[int]:
    """Segments overlap so that their squared tapers give every time about the same weight."""
    count = int(np.ceil((times - length) / (taper.half_power * length))) + 1
    return np.linspace(0, times - length, count).astype(int).tolist()

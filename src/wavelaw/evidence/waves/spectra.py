"""Records as spectra in which each frequency obeys the law by itself.

A Fourier transform over a finite time obeys the law only if the field is at rest at both ends.
A field that starts at rest is therefore damped by exp(-sigma t), which makes the frequency complex
and stays exact. One that is never at rest gets a Hann window, which `likelihood` applies to the
residual of the waves: there the ends leave only a short disturbance.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import uniform_filter1d

from wavelaw.data.geometry import count_axes
from wavelaw.data.record import Record
from wavelaw.data.spectra import Spectra
from wavelaw.errors import InputError
from wavelaw.signal.completion import list_traces
from wavelaw.signal.periodogram import compute_periodogram
from wavelaw.thresholds import FEWEST_RECEIVERS, FEWEST_TIMES, FLAT, QUIET

# Limits on time and memory.
#: Limits on the work. Beyond them the receivers' own errors outweigh the noise.
_MOST_RECORDS, _MOST_RECEIVERS, _MOST_VALUES = 12, 128, 60_000
#: Receivers, whose cost grows as their cube.
_MOST_ON_A_PLANE = 40

# Set by trial on the tuning problems, and not calibrated.
#: A field is at rest while its variance is below this share of its largest.
_AT_REST = 0.02
#: Of sigma times the record's length. Beyond it the error of the level at rest takes over.
_MOST_DECAY = 5


class NoWavesError(InputError):
    """Exact waves cannot be fitted to these records."""


@dataclass(frozen=True, eq=False)
class TraceSpectra:
    """One record in frequency, for exp(+iwt).

    Attributes:
        receivers: (receivers, axes) in m.
        source: (axes,) in m, if it is known. It may have more axes than the record.
        frequencies: (frequencies,) complex, in rad/s.
        values: (frequencies, receivers).
        step: The spacing of the frequencies in rad/s: 2 pi over the record's length.
        tapered: The ends are not at rest, so the Hann window is still to be applied.
        overlap: How many neighbouring frequencies share their noise, through the window.
        unused: How many of the record's receivers were left out.
        record: The record's place in the dataset.
        signs: (receivers,) by which the record's values were multiplied.
    """

    receivers: np.ndarray
    source: np.ndarray | None
    frequencies: np.ndarray
    values: np.ndarray
    step: float
    tapered: bool = False
    overlap: float = 1.0
    unused: int = 0
    record: int = 0
    signs: np.ndarray | float = 1.0

    def taper(self, values: np.ndarray, moment: int = 0) -> np.ndarray:
        """The Hann window as a sum over neighbouring frequencies; 0 where one is missing.

        With `moment=1` each neighbour also counts by its distance in steps.
        """
        if not self.tapered:
            return values * (moment == 0)
        joined = np.diff(self.frequencies.real) < 1.5 * self.step
        tapered = np.zeros_like(values)
        inner = 2 * (1 - moment) * values[1:-1] - values[2:] - (-1) ** moment * values[:-2]
        tapered[1:-1] = inner / 4 * (joined[1:] & joined[:-1])[:, None]
        return tapered

    def reassign(self) -> np.ndarray:
        """The frequency that each tapered value comes from: a tone's own, in its side lobes."""
        tapered = self.taper(self.values)
        offsets = np.sum(tapered.conj() * self.taper(self.values, 1), axis=1).real
        offsets /= np.sum(np.abs(tapered) ** 2, axis=1) + np.finfo(float).tiny
        moved = self.frequencies + self.step * offsets
        return moved + np.maximum(self.step / 2 - moved.real, 0)

    def weigh(self) -> np.ndarray:
        """(frequencies,) shares that favour what stands above the floor, and low frequencies."""
        power = np.mean(np.abs(self.taper(self.values)) ** 2, axis=1)
        floor = np.quantile(power, QUIET)
        above = np.log1p(np.maximum(power / (floor + 1e-9 * power.max()) - 2, 0))
        # The powers and the floor are by trial.
        weights = (above**2 + 0.01 * np.mean(above**2) + 1e-9) * power**0.2
        weights /= self.frequencies.real**0.3
        return weights / weights.sum()

    def take(self, rows: np.ndarray) -> "TraceSpectra":
        return replace(self, frequencies=self.frequencies[rows], values=self.values[rows])

    def thin(self, most: int) -> "TraceSpectra":
        """At most about this many frequencies, in short runs, drawn by their weights."""
        count, run = len(self.frequencies), 8
        if count <= most:
            return self
        weights = np.add.reduceat(self.weigh(), np.arange(0, count, run))
        priority = weights / np.random.default_rng(0).uniform(size=len(weights))
        kept = np.argsort(-priority)[: most // run]
        return self.take(np.isin(np.arange(count) // run, kept))


def transform_records(records: Sequence[Record | Spectra]) -> list[TraceSpectra]:
    """The gathers of the records, thinned to a bounded cost. Raises `NoWavesError`."""
    if not records:
        return []
    chosen = {i: records[i] for i in _spread(len(records), _MOST_RECORDS).tolist()}
    most = max(_MOST_RECEIVERS // len(chosen) * 2, 16) if len(chosen) > 2 else _MOST_RECEIVERS
    gathers = [
        _take_spectra(one, most) if isinstance(one, Spectra) else _transform_traces(one, most)
        for one in chosen.values()
    ]
    gathers = [replace(one, record=i) for i, one in zip(chosen, gathers, strict=True)]
    return thin_all(gathers, _MOST_VALUES)


def thin_all(gathers: Sequence[TraceSpectra], values: int = 4000) -> list[TraceSpectra]:
    """About this many values in all, or fewer on a plane. The default is enough to compare fits."""
    costs = (len(one.receivers) * count_axes(one.receivers) ** 3 * len(gathers) for one in gathers)
    return [one.thin(max(values // cost, 64)) for one, cost in zip(gathers, costs, strict=True)]


def _spread(count: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _choose_receivers(receivers: np.ndarray, values: np.ndarray, most: int) -> np.ndarray:
    """The rows of those that recorded something; of very many, a part."""
    present = np.isfinite(values)
    ranges = np.fmax.reduce(np.abs(values), axis=1) - np.fmin.reduce(np.abs(values), axis=1)
    alive = (ranges > 0) | (np.iscomplexobj(values) & np.any(present & (values != 0), axis=1))
    rows = np.flatnonzero(alive & (present.sum(axis=1) >= np.median(present.sum(axis=1)) / 10))
    # A bridged gap is no wave, so do without such traces where most are whole. By convention, those
    # lack under 1%.
    whole = rows[present[rows].mean(axis=1) > 0.99]
    rows = whole if len(whole) >= max(len(rows) / 2, 2 * FEWEST_RECEIVERS) else rows
    if len(rows) < FEWEST_RECEIVERS:
        raise NoWavesError(
            f"A law needs at least {FEWEST_RECEIVERS} receivers with a signal, but there "
            f"{'is' if len(rows) == 1 else 'are'} {len(rows)}. Add receivers, or records of the "
            "same source at other distances."
        )
    offsets = receivers[rows] - receivers[rows].mean(axis=0)
    if count_axes(offsets) > 1:
        # Waves from all sides can only be told apart on a dense patch, and cost its size cubed.
        most = min(most, _MOST_ON_A_PLANE)
        return np.sort(rows[np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")[:most]])
    return np.sort(np.random.default_rng(0).permutation(rows)[:most])


def _place(
    space: Sequence[str], receivers: np.ndarray, source: Mapping[str, float]
) -> tuple[np.ndarray, np.ndarray | None]:
    """Receivers and source on the same axes. An axis that one lacks is the other's level."""
    beyond = [axis for axis in source if axis not in space]
    places = np.hstack([receivers, np.zeros((len(receivers), len(beyond)))])
    axes = zip((*space, *beyond), places.T, strict=True)
    at = [source.get(axis, along[0] if np.ptp(along) == 0 else np.nan) for axis, along in axes]
    return places, np.array(at) if source and np.isfinite(at).all() else None


def _take_spectra(spectra: Spectra, most: int) -> TraceSpectra:
    rows = _choose_receivers(spectra.receivers, spectra.values, most)
    whole = np.isfinite(spectra.values[rows]).all(axis=0)
    if not whole.any():
        raise NoWavesError("No frequency was measured at every receiver. Give them the same ones.")
    w = 2 * np.pi * spectra.frequencies[whole]
    return TraceSpectra(
        *_place(spectra.space, spectra.receivers[rows], spectra.source),
        frequencies=w + 0j,
        values=spectra.values[np.ix_(rows, whole)].T.astype(complex),
        step=float(np.diff(w, prepend=0).min()),
        unused=len(spectra.receivers) - len(rows),
    )


def _transform_traces(record: Record, most: int) -> TraceSpectra:
    traces = list_traces(record)
    if traces is None:
        raise NoWavesError("Exact waves need traces at fixed receivers, not scattered samples.")
    rows = _choose_receivers(traces.receivers, traces.values, most)
    values, interval = _resample(traces.times, traces.values[rows])
    count = values.shape[1]
    level, decay, tapered, overlap = _choose_window(values)
    damped = (values - level) * np.exp(-decay * np.arange(count) / count)
    step = 2 * np.pi / (count * interval)
    w = step * np.arange(1, (count + 1) // 2)
    gather = TraceSpectra(
        *_place(record.space, traces.receivers[rows], record.source),
        frequencies=w - 1j * decay / (count * interval),
        values=np.fft.rfft(damped)[:, 1 : len(w) + 1].T,
        step=step,
        tapered=tapered,
        overlap=overlap,
        unused=len(traces.receivers) - len(rows),
    )
    low, high = 2 * np.pi * np.array(record.band or (0, np.inf))
    inside = (low - step * tapered <= w) & (w <= high + step * tapered)
    if inside.sum() < 1 + 2 * tapered:
        raise NoWavesError("dataset.band holds no frequency of the record. Widen it.")
    return gather.take(inside)


def _resample(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    """The traces at even times, with gaps bridged and their ends held, and the time step."""
    if len(times) < FEWEST_TIMES:
        raise NoWavesError(
            f"A law needs at least {FEWEST_TIMES} times a trace, but there are {len(times)}."
        )
    even = np.linspace(times[0], times[-1], len(times))
    interval = float(even[1] - even[0])
    if np.isfinite(values).all() and np.abs(times - even).max() < FLAT * interval:
        return values.astype(float), interval
    rows = []
    for trace in values:
        at, own = times[np.isfinite(trace)], trace[np.isfinite(trace)]
        rows.append(PchipInterpolator(at, own)(np.clip(even, at[0], at[-1])))
    return np.array(rows), interval


def _choose_window(values: np.ndarray) -> tuple[np.ndarray, float, bool, float]:
    """Each trace's level at rest, sigma times the duration, whether to taper, and the overlap."""
    count = values.shape[1]
    mean = values.mean(axis=1, keepdims=True)
    centred, hann = values - mean, np.hanning(count)
    power = compute_periodogram(centred, hann, [count]).mean(axis=0)
    noise = np.quantile(power, QUIET)
    signal = np.where(power > 10 * noise, power, 0) + noise / count**2
    # Over a quarter of its period, no wave looks as if it were at rest.
    cycles = np.sqrt(np.average(np.arange(len(power)) ** 2, weights=signal + 1e-300))
    span = int(np.clip(count / 4 / max(cycles, 1), max(4, count / 200), count / 4))
    local = uniform_filter1d(centred**2, span) - uniform_filter1d(centred, span) ** 2
    variance = local.mean(axis=0)[span // 2 : count - span // 2]
    limit = 3 * noise + _AT_REST * variance.max()
    starts, ends = variance[[0, -1]] < limit
    if variance.max() < 3 * limit or not (starts or ends):
        return mean, 0.0, True, 2.0
    if not starts:
        # A window would remove a pulse that is shot at the first sample, and that needs none.
        first = np.mean((values[:, 0] - np.median(values, axis=1)) ** 2)
        tapered = bool(first > limit or np.mean((centred * hann) ** 2) > _AT_REST * centred.var())
        return mean, 0.0, tapered, 1.0 + tapered
    onset = np.argmax(variance > min(limit, 2 * max(variance[0], noise)))
    level = values[:, : max(span, onset * 3 // 4)].mean(axis=1, keepdims=True)
    power = uniform_filter1d(np.mean((values - level) ** 2, axis=0), span)
    left = max(power[-1 - span // 2] - 3 * max(variance[0], noise), 0)
    # The decay weighs the variance from the noise against the bias from the cut end.
    decays, wave = np.linspace(0, _MOST_DECAY, 21), np.maximum(power - 2 * noise, 0)[::span] * span
    weights = np.exp(-2 * decays[:, None] * np.linspace(0, 1, len(wave)))
    kept = weights @ wave
    # By trial, no record counts as cleaner than this, or the decay would grow without limit.
    noise = max(noise, variance[0], 1e-3 * power.mean())
    errors = noise * (weights**2 @ wave) / kept**2 + left * weights[:, -1] / kept
    best = errors.argmin()
    overlap = weights[best] ** 2 @ wave / kept[best] / weights[best].mean()
    return level, float(decays[best]), False, max(float(overlap), 1.0)

"""Which samples a picture shows: the stretch of time, the cut through it, and their cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wavelaw.data.record import Record
from wavelaw.data.wavefield import Wavefield
from wavelaw.report.axis_units import choose_units
from wavelaw.signal.grid import list_points

#: The share of an axis's extent within which a sample still stands for a point on it.
_REACH = 0.03
#: The most samples by which the wave is located, and that are listed from whole traces.
_PROBES, _MAX_LISTED = 4000, 2_000_000
#: A panel is about 450 pixels long, so twice as many periods as this still get nine pixels each.
_PERIODS = 25
#: A stretch keeps at least this many of a trace's samples.
_MIN_TIMES = 100
#: The traces that give the period, and their length if they come from the fitted field.
_TRACES, _FITTED_TIMES = 8, 8192


def list_resolved_axes(record: Record) -> tuple[str, ...]:
    """The space axes along which the receivers are spread."""
    return tuple(axis for axis in record.space if np.ptp(record.along(axis)) > 0)


def list_coordinates(record: Record, axis: str) -> np.ndarray:
    """The distinct coordinates of all the samples along one axis, ascending."""
    if whole := record.whole:
        column = record.axes.index(axis)
        return whole.times if axis == "t" else np.unique(whole.receivers[:, column])
    return np.unique(record.along(axis))


def list_samples(record: Record, times: slice) -> Record | None:
    """Every sample at some times of the whole traces; None without those, or if too many."""
    if not (whole := record.whole) or whole.values[:, times].size > _MAX_LISTED:
        return None
    values = whole.values[:, times]
    rows, columns = np.nonzero(np.isfinite(values))
    points = np.column_stack([whole.receivers[rows], whole.times[times][columns]])
    return replace(record, points=points, values=values[rows, columns].astype(float), whole=None)


def span_lattice(record: Record, through: np.ndarray, nodes: Mapping[str, int]) -> np.ndarray:
    """(n, axes) points on a line or a plane `through` a point, with so many nodes on its axes."""
    spanned = {axis: np.linspace(*record.extents[axis], count) for axis, count in nodes.items()}
    return list_points(dict(zip(record.axes, through[:, None], strict=True)) | spanned)


def cut_record(
    record: Record, through: np.ndarray, free: Sequence[str], enough: int
) -> tuple[Record, dict[str, tuple[float, float]]]:
    """The cut along the axes `free` through a point, thickened until it holds `enough` samples.

    Returns:
        Its samples, the nearest last; and for each other axis, its coordinate and how far the
        samples stray from that.
    """
    fixed = {a: float(at) for a, at in zip(record.axes, through, strict=True) if a not in free}
    distance = np.zeros(len(record))
    for axis, at in fixed.items():
        along = record.along(axis)
        np.maximum(distance, np.abs(along - at) / (np.ptp(along) or 1), out=distance)
    rows = np.flatnonzero(distance <= _REACH)
    if len(rows) > enough:
        # Samples on a grid are equally far only up to rounding.
        limit = np.partition(distance[rows], enough - 1)[enough - 1] * (1 + 1e-6)
        rows = rows[distance[rows] <= limit]
    near = record.take(rows[np.argsort(-distance[rows], kind="stable")])
    return near, {a: (at, np.abs(near.along(a) - at).max(initial=0)) for a, at in fixed.items()}


def find_cell_edges(coordinates: np.ndarray, most: int) -> np.ndarray:
    """Edges of one cell for each distinct coordinate, or of `most` equal cells if there are more.

    A gap, such as a dead receiver, gets an empty cell of its own.
    """
    nodes = np.unique(coordinates)
    if len(nodes) == 1:
        return nodes + np.array([-0.5, 0.5])
    if len(nodes) > most:
        return np.linspace(nodes[0], nodes[-1], most + 1)
    gaps = np.diff(nodes)
    half = max(np.median(gaps), np.ptp(nodes) / most) / 2
    wide = gaps > 3 * half
    starts = nodes[np.r_[True, wide]] - half
    ends = nodes[np.r_[wide, True]] + half
    return np.sort(np.concatenate([starts, ends, (nodes[:-1] + gaps / 2)[~wide]]))


def bin_samples(record: Record, edges: Mapping[str, np.ndarray]) -> tuple[Record, np.ndarray]:
    """The last sample in each cell of a plane, and their (down, across) image; NaN where empty."""
    across, down = (np.searchsorted(own[1:-1], record.along(axis)) for axis, own in edges.items())
    rows = np.full([len(own) - 1 for own in edges.values()][::-1], -1)
    rows[down, across] = np.arange(len(record))
    return record.take(rows[rows >= 0]), np.append(record.values, np.nan)[rows]


def probe_wave(record: Record, *fields: Wavefield | None) -> tuple[np.ndarray, np.ndarray]:
    """Some sample points where the `fields` are known, (n, axes), and the wave's size there, (n,).

    The size comes from the first field, which has less noise than the samples.
    """
    count = min(_PROBES, len(record))
    probes = record.take(np.random.default_rng(0).choice(len(record), count, False))
    known, values = np.ones(count, dtype=bool), probes.values
    for index, field in enumerate(filter(None, fields)):
        there = field(probes.points)
        if (known & np.isfinite(there)).any():
            known &= np.isfinite(there)
            values = values if index else there
    size = np.abs(values[known] - np.median(values[known]))
    return probes.points[known], size if size.any() else np.ones(len(size))


def find_quantiles(along: np.ndarray, weights: np.ndarray, *shares: float) -> np.ndarray:
    """The indices of the distinct weighted quantiles of `along`."""
    order = np.argsort(along, kind="stable")
    picks = order[np.searchsorted(np.cumsum(weights[order]), np.multiply(shares, weights.sum()))]
    return picks[np.unique(along[picks], return_index=True)[1]]


def shorten_record(
    record: Record, fitted: Wavefield | None = None, simulated: Wavefield | None = None
) -> tuple[Record, str]:
    """The samples to draw of a long or mostly quiet record, and a sentence on any such choice."""
    start, end = first, last = list_coordinates(record, "t")[[0, -1]]
    if fitted:
        start, end = _find_active_span(record, fitted) or (first, last)
    shown, why = crop_times(record, start, end), "the time that holds the wave"
    duration = _PERIODS * _measure_period(shown, fitted)
    if end - start > 2 * duration:
        start, end = _find_strongest_span(shown, duration, fitted, simulated)
        shown = crop_times(record, start, end)
        why = f"about {_PERIODS} periods where it is strongest"
    if (start, end) == (first, last):
        return shown, ""
    span = choose_units(shown)["t"].format_range(*shown.extents["t"])
    length = choose_units(record)["t"].format_amount(last - first)
    return shown, f"Shown: {span} of a record that lasts {length}, {why}"


def crop_times(record: Record, start: float, end: float) -> Record:
    """The samples between two times; from the whole traces, if they are then few enough."""
    if whole := record.whole:
        times = slice(whole.times.searchsorted(start), whole.times.searchsorted(end, "right"))
        if dense := list_samples(record, times):
            return dense
    inside = record.within({"t": (start, end)})
    return record if inside.all() else replace(record.take(inside), whole=whole)


def _find_active_span(record: Record, fitted: Wavefield) -> tuple[float, float] | None:
    """The times between which the fitted wave lies, if that is under half the record."""
    points, size = probe_wave(record, fitted)
    start, end = points[find_quantiles(points[:, -1], size**2, 0.005, 0.995)[[0, -1]], -1]
    (first, last), margin = record.extents["t"], 0.15 * (end - start)
    if not 0 < end - start + 2 * margin < (last - first) / 2:
        return None
    return max(first, start - margin), min(last, end + margin)


def _find_strongest_span(
    record: Record, duration: float, *fields: Wavefield | None
) -> tuple[float, float]:
    """The stretch that holds the most of the wave's energy where the `fields` are known."""
    points, size = probe_wave(record, *fields)
    order = np.argsort(points[:, -1])
    times, energy = points[order, -1], np.r_[0, np.cumsum(size[order] ** 2)]
    ends = np.searchsorted(times, times + duration, "right")
    start = min(times[np.argmax(energy[ends] - energy[:-1])], record.extents["t"][1] - duration)
    return start, start + duration


def _measure_period(record: Record, fitted: Wavefield | None) -> float:
    """That of the median frequency of the power above the noise; infinite if no trace tells it."""
    traces = [(t, u) for t, u in _pick_traces(record, fitted) if len(t) > 2 * _MIN_TIMES]
    if not traces:
        return np.inf
    even = np.linspace(*record.extents["t"], max(len(times) for times, _ in traces))
    spectra = [np.fft.rfft(np.interp(even, t, u - u.mean(), left=0, right=0)) for t, u in traces]
    power = np.mean(np.abs(spectra) ** 2, axis=0)[1:]
    total = np.cumsum(np.maximum(power - 2 * np.median(power), 0))
    cycles = 1 + np.searchsorted(total, total[-1] / 2)
    return float(np.ptp(even) * max(1 / cycles, _MIN_TIMES / _PERIODS / len(even)))


def _pick_traces(record: Record, fitted: Wavefield | None) -> Iterator[tuple[np.ndarray, ...]]:
    """Times and values at a few receivers; of the fitted field where the samples are sparse."""
    (first, last), instants = record.extents["t"], len(np.unique(record.along("t")))
    for point in np.random.default_rng(0).choice(record.points, _TRACES):
        if whole := record.whole:
            row = np.abs(whole.receivers - point[:-1]).sum(axis=1).argmin()
            times, values = whole.times, whole.values[row]
        else:
            own = record.take(np.all([*map(np.equal, record.points.T, point[:-1])], axis=0))
            times, values = own.along("t"), own.values
        if fitted and len(times) < instants / 4:
            line = span_lattice(record, point, {"t": _FITTED_TIMES})
            times, values = line[:, -1], fitted(line)
        kept = np.flatnonzero((first <= times) & (times <= last) & np.isfinite(values))
        order = kept[np.argsort(times[kept])]
        yield times[order], values[order]

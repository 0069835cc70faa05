"""A record of complete traces, laid on an even grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wavelaw.data.geometry import Geometry
from wavelaw.data.traces import ROUNDED, Traces, find_even_nodes, space_times_evenly
from wavelaw.errors import InputError
from wavelaw.signal.completion import list_traces
from wavelaw.signal.gaps import find_holes, mask_holes
from wavelaw.signal.grid import count_nodes, list_points, measure_spacing
from wavelaw.signal.kriging import Kriging
from wavelaw.signal.prediction import Neighbourhoods
from wavelaw.signal.taper import Hole
from wavelaw.thresholds import FEWEST_NODES, FLAT, ROUND_OFF

# Limits on time and memory.
#: Each doubles the parts of a window.
_MOST_HOLES = 8
#: The most receivers that are kriged.
_MOST_IRREGULAR = 4000

# Set by trial on the tuning problems, and not calibrated.
#: The share of the samples outside holes that may be filled in.
_MOST_MISSING = 0.15
#: The most samples in a row that an irregular receiver may lack.
_LONGEST_BRIDGE = 6
#: Nodes of the grid for each irregular receiver, along one axis.
_DENSER = 1.5
#: A standing error reaches up to this many cycles a segment.
_STANDING = 1.3


class NotTracesError(InputError):
    """The samples do not form complete traces. The message says how, as a clause."""


@dataclass(frozen=True, eq=False)
class TraceGrid:
    """Traces at even times, and how they reach an even grid over the resolved axes.

    Attributes:
        nodes: Coordinates in SI along each resolved axis, time last.
        values: (*space, times) on the grid; (receivers, times) with `kriging`. NaN where missing.
        holes: Masks and wide gaps.
        others: The further components of a vector field, on the same nodes.
    """

    geometry: Geometry
    nodes: dict[str, np.ndarray]
    values: np.ndarray
    holes: tuple[Hole, ...]
    kriging: Kriging | None = None
    others: tuple["TraceGrid", ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return count_nodes(self.nodes)

    @property
    def steps(self) -> dict[str, float]:
        return measure_spacing(self.nodes)

    @property
    def uneven(self) -> bool:
        return self.geometry.record.uneven

    def band(self, times: int) -> tuple[float, float]:
        """The frequencies to use in a segment of so many times, in radians per time step.

        Removing offsets also removes some of the waves' own mean, which leaves a standing error.
        """
        record = self.geometry.record
        low, high = 2 * np.pi * self.steps["t"] * np.array(record.band or (0, np.inf))
        if any(one.step == "offsets" for part in record.parts() for one in part.treatments):
            low = max(low, 2 * np.pi * _STANDING / times)
        return low, high

    @cached_property
    def around(self) -> Neighbourhoods:
        """Of the rows of `values`, with its space axes flattened."""
        if self.kriging:
            return Neighbourhoods(self.kriging.receivers)
        return Neighbourhoods(list_points({a: n for a, n in self.nodes.items() if a != "t"}))


def grid_traces(geometry: Geometry) -> TraceGrid:
    """Raises NotTracesError if the samples are scattered, or too few or uneven for a grid."""
    first, *others = each = list(map(_grid_component, geometry.parts()))
    if not others:
        return first
    if not _share_nodes(each):
        raise NotTracesError("the components differ in their receivers or times")
    holes = tuple({hole.tobytes(): hole for one in each for hole in one.holes}.values())
    parts = tuple(replace(other, holes=holes) for other in others)
    return _require_complete(replace(first, geometry=geometry, holes=holes, others=parts))


def _share_nodes(gathers: Sequence[TraceGrid]) -> bool:
    first = gathers[0]
    return all(other.shape == first.shape for other in gathers) and all(
        np.abs(other.nodes[axis] - nodes).max() <= ROUNDED * first.steps[axis]
        for other in gathers
        for axis, nodes in first.nodes.items()
    )


def _grid_component(geometry: Geometry) -> TraceGrid:
    record, space = geometry.record, geometry.axes[:-1]
    if not (listed := list_traces(record)):
        raise NotTracesError("the samples are scattered")
    if not (traces := space_times_evenly(_drop_empty(listed) if record.whole else listed)):
        raise NotTracesError("the times are unevenly spaced")
    receivers = traces.receivers[:, [record.space.index(axis) for axis in space]]
    grids = [grid for along in receivers.T if (grid := find_even_nodes(along)) is not None]
    cells = math.prod(len(nodes) for nodes, _ in grids)
    if len(grids) == len(space) and len(receivers) <= cells <= 3 * len(receivers):
        nodes = dict(zip(geometry.axes, (*(own for own, _ in grids), traces.times), strict=True))
        shape = tuple(map(len, nodes.values()))
        rows = np.ravel_multi_index([index for _, index in grids], shape[:-1])
        if len(np.unique(rows)) == len(rows):
            gridded = _scatter(traces.values, rows, cells).reshape(shape)
            try:
                return _require_complete(
                    TraceGrid(geometry, nodes, gridded, _list_holes(geometry, nodes, gridded))
                )
            except NotTracesError:
                if cells == len(receivers):
                    raise
    return _grid_irregular(geometry, receivers, traces.times, traces.values)


def _grid_irregular(
    geometry: Geometry, receivers: np.ndarray, times: np.ndarray, values: np.ndarray
) -> TraceGrid:
    count, axes = receivers.shape
    if count > _MOST_IRREGULAR:
        raise NotTracesError(f"more than {_MOST_IRREGULAR:,} receivers lie off a grid")
    spacing = (np.prod(np.ptp(receivers, axis=0)) / count) ** (1 / axes)
    if np.ptp(receivers, axis=0).min() < (FEWEST_NODES - 2) * spacing:
        raise NotTracesError(f"fewer than {FEWEST_NODES} receivers lie along an axis")
    missing = np.isnan(values)
    if missing.mean() > _MOST_MISSING or _measure_longest_gap(missing) > _LONGEST_BRIDGE:
        raise NotTracesError("the receivers lie off a grid, and their traces have long gaps")
    even = [
        np.linspace(a.min(), a.max(), int(_DENSER * np.ptp(a) / spacing) + 1) for a in receivers.T
    ]
    nodes = dict(zip(geometry.axes, (*even, times), strict=True))
    positions = list_points(dict(zip(geometry.axes, even, strict=False)))
    holes = tuple(_list_masks(geometry, nodes))
    return _require_complete(
        TraceGrid(geometry, nodes, values, holes, Kriging(receivers, positions))
    )


def _measure_longest_gap(missing: np.ndarray) -> int:
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    return int(np.diff(edges)[::2].max(initial=0))


def _require_complete(gather: TraceGrid) -> TraceGrid:
    for axis, along in gather.nodes.items():
        if len(along) < FEWEST_NODES:
            raise NotTracesError(f"{axis} has fewer than {FEWEST_NODES} values")
    if len(gather.holes) > _MOST_HOLES:
        raise NotTracesError(f"the record has more than {_MOST_HOLES} masks and wide gaps")
    missing = np.isnan(gather.values)
    if gather.holes and not gather.kriging:
        missing = missing[~mask_holes(gather.holes, gather.shape)]
    # By convention, a fifth must be left.
    if missing.size < 0.2 * gather.values.size:
        raise NotTracesError("masks and wide gaps cover most of the record")
    if missing.mean() > _MOST_MISSING:
        raise NotTracesError(f"{missing.mean():.0%} of the samples are missing from the traces")
    return gather


def _drop_empty(traces: Traces) -> Traces:
    """Without the receivers and times that have no sample, as a list of points would be."""
    known = np.isfinite(traces.values)
    rows, columns = known.any(axis=1), known.any(axis=0)
    if rows.all() and columns.all():
        return traces
    return Traces(
        traces.receivers[rows], traces.times[columns], traces.values[np.ix_(rows, columns)]
    )


def _scatter(values: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """The traces in these of so many rows, with NaN in the others."""
    if count == len(values) and np.all(np.diff(rows) > 0):
        return values
    table = np.full((count, values.shape[1]), np.nan, values.dtype)
    table[rows] = values
    return table


def _list_holes(
    geometry: Geometry, nodes: dict[str, np.ndarray], values: np.ndarray
) -> tuple[Hole, ...]:
    masks, missing = _list_masks(geometry, nodes), np.isnan(values)
    return (*masks, *find_holes(missing & ~mask_holes(masks, missing.shape) if masks else missing))


def _list_masks(geometry: Geometry, nodes: dict[str, np.ndarray]) -> list[Hole]:
    """The masks that touch the grid, in node indices."""
    holes = []
    for mask in geometry.record.masks:
        hole = np.array([(-np.inf, np.inf)] * len(nodes))
        touches = all(
            low <= geometry.unresolved[axis] <= high
            for axis, (low, high) in mask.items()
            if axis in geometry.unresolved
        )
        for i, (axis, along) in enumerate(nodes.items()):
            if axis in mask:
                ends = (np.array(mask[axis]) - along[0]) / (along[1] - along[0])
                hole[i] = ends + ROUND_OFF * np.array([-1, 1])
                touches &= hole[i, 1] > FLAT and hole[i, 0] < len(along) - 1 - FLAT
        holes += [hole] * bool(touches)
    return holes

"""The field that each estimator makes of a record, as patches."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage, spatial

from wavelaw.data.geometry import count_distinct, resolve_geometry
from wavelaw.data.prepared import PreparedRecord
from wavelaw.data.record import Region
from wavelaw.data.traces import ROUNDED
from wavelaw.derivatives.spectral.plan import SegmentPlan
from wavelaw.derivatives.spectral.segment import Segment
from wavelaw.network.tile import Tile
from wavelaw.result.patches import GriddedField, Patch, SineField
from wavelaw.signal.filters import apply_wiener
from wavelaw.signal.gaps import mask_holes
from wavelaw.signal.grid import find_nearest_nodes, list_points
from wavelaw.thresholds import ALIASED, FLAT, NEAR_NYQUIST

if TYPE_CHECKING:
    from wavelaw.derivatives.network.estimator import NetworkEstimator

# Conventions.
#: Among scattered samples, a point's reach holds this many on average: 1 in 3,000 has none.
_NEARBY = 8

# Limits on time and memory.
#: The nodes of the grid that says where a network has samples.
_MOST_NODES = 300_000


def list_network_patches(
    estimator: "NetworkEstimator", record: PreparedRecord, place: int
) -> Iterator[Patch]:
    """One for each tile and component of a record, which is given as conditioning left it."""
    if not any(matrix.accuracy.holds_waves for matrix in estimator.matrices.values()):
        return
    usable = (
        one
        for one in estimator.tiles
        if one.record == place and max(one.fit.field.tile.spectrum.near_nyquist) < ALIASED
    )
    for fit in (fit for one in usable for fit in one.fits):
        tile, network = fit.field.tile, fit.field.network
        layers = tuple(layer.detach().cpu().float().numpy() for layer in network.layers)
        limits, scale = np.transpose(list(tile.box.values())), np.asarray(fit.field.amplitude)
        field = SineField(layers, limits, scale, _cover_tile(tile))
        # Tiles end at their last samples, so they must reach across to the next.
        box, whole = {}, next(p for p in record.parts() if p.component == tile.record.component)
        for axis, (low, high) in tile.box.items():
            # That is a spacing, or by convention 1% of the tile.
            gap = (high - low) * max(1.01 / (count_distinct(tile.record.along(axis)) - 1), 0.01)
            first, last = whole.extents[axis]
            box[axis] = max(low - gap, first - FLAT * gap), min(high + gap, last + FLAT * gap)
        yield _place_patch(field, box, whole, place, fit.field.mean)


def _cover_tile(tile: Tile) -> np.ndarray:
    """Which nodes of an even grid have a sample within a quarter of the RMS wavelength."""
    axes, record = len(tile.axes), tile.record
    reach = np.minimum(np.pi / 2 / np.array(tile.spectrum.wavenumbers), 1)
    reach *= max(_NEARBY / len(record) / reach.prod(), 1) ** (1 / axes)
    counts = np.full(axes, _MOST_NODES ** (1 / axes)) * np.exp(np.log(reach).mean()) / reach
    shape = tuple(np.clip(counts, 2, 2 + 16 / reach).astype(int).tolist())
    covered = np.zeros(shape, bool)
    covered[tuple(find_nearest_nodes(tile.points, shape).T)] = True
    covered = ndimage.maximum_filter(covered, 2 * np.rint(reach * shape / 2).astype(int) + 1)
    for mask in record.masks:
        if mask not in record.forced and set(mask) <= set(tile.axes):
            ends = np.array([mask.get(axis, (-np.inf, np.inf)) for axis in tile.axes])
            low = np.array([own[0] for own in tile.box.values()])
            steps = 2 * tile.half_extents / (np.array(shape) - 1)
            covered &= ~mask_holes([(ends - low[:, None]) / steps[:, None]], shape)
    return covered


def list_spectral_patches(plan: SegmentPlan, record: PreparedRecord, place: int) -> Iterator[Patch]:
    """Each segment after a Wiener filter, from the loudest outwards. The record is as above."""
    loudest, parts = plan.loudest, {part.component: part for part in record.parts()}
    coarse = np.array(plan.near_nyquist) > NEAR_NYQUIST
    starts = sorted(plan.starts, key=lambda start: abs(start - loudest.start))
    for start in starts * plan.holds_waves:
        length = loudest.wave.shape[-1]
        segment = loudest if start == loudest.start else Segment(loudest.gather, start, length)
        band = loudest.gather.band(length) if record.band else (0, np.inf)
        for name, own in segment.parts.items():
            is_clean = plan.noise_free and not record.band
            wave = own.wave if is_clean else apply_wiener(own.wave, plan.noise[name], band)
            nodes, covered = own.nodes, _cover_segment(own, plan)
            field = GriddedField.of(list(nodes.values()), wave, covered, coarse.tolist())
            slack = {axis: ROUNDED * step for axis, step in own.gather.steps.items()}
            box = {axis: (at[0] - slack[axis], at[-1] + slack[axis]) for axis, at in nodes.items()}
            yield _place_patch(field, box, parts[name], place, own.mean)


def _cover_segment(segment: Segment, plan: SegmentPlan) -> np.ndarray:
    """The nodes outside wide gaps; of a kriged grid, those near a receiver."""
    gather, shape = segment.gather, segment.wave.shape
    if not gather.kriging:
        missing = np.isnan(gather.values[..., segment.start : segment.start + shape[-1]])
        return ~(missing & mask_holes(segment.holes, shape))
    space = {axis: at for axis, at in gather.nodes.items() if axis != "t"}
    distances = spatial.KDTree(gather.kriging.receivers).query(list_points(space))[0]
    steps = np.array([gather.steps[axis] for axis in space])
    wavenumber = np.linalg.norm(plan.wavenumbers[:-1] / steps)
    return distances.reshape(*shape[:-1], 1) <= max(np.pi / 2 / wavenumber, steps.max())


def _place_patch(
    field: GriddedField | SineField, box: Region, record: PreparedRecord, place: int, mean: float
) -> Patch:
    """The patch of a field over the resolved axes. Across them it holds where the receivers lie."""
    others = [i for i, axis in enumerate(record.axes) if axis not in box]
    resolved = [record.axes.index(axis) for axis in box]
    frame = np.eye(len(record.axes) + 1)[:, [*resolved, *others, -1]]
    limits = np.transpose(list(box.values()))
    if others:
        receivers = resolve_geometry(record).record.receivers()
        centre = receivers.mean(axis=0)
        along, across = (receivers - centre)[:, resolved[:-1]], (receivers - centre)[:, others]
        # A line or a plane may be slanted, so offsets count from the one that fits best.
        slopes = np.linalg.lstsq(along, across)[0]
        frame[resolved[:-1], len(box) : -1] = -slopes
        frame[-1, len(box) : -1] = centre[resolved[:-1]] @ slopes - centre[others]
        offsets, slack = across - along @ slopes, FLAT * np.ptp(receivers, axis=0).max()
        limits = np.hstack([limits, [offsets.min(axis=0) - slack, offsets.max(axis=0) + slack]])
    return Patch(place, record.component, frame, limits, mean, field)

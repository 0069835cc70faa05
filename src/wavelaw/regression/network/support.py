"""Where the data supports derivatives."""

from functools import reduce

import numpy as np
from scipy import ndimage, spatial

from wavelaw.field.spectrum import nearest_nodes, ramp, smooth_step
from wavelaw.field.tile import Tile
from wavelaw.regression.closure import Closure

#: Distances are in radians of the RMS wave: a gap starts this far from every sample,
_REACH = 1.3
#: and trust returns over this distance from a gap or an edge.
_TAPER = 3.0


def support(tile: Tile, nodes: list[np.ndarray], closure: Closure | None) -> np.ndarray:
    """Smooth weights from 0 to 1 on a regular grid over [-1, 1] along each resolved axis.

    They vanish at the edges, in gaps and masks, and at the source where a closure is singular.
    """
    wavenumbers = np.array(tile.spectrum.wavenumbers)
    widths = np.minimum(_TAPER / wavenumbers, 0.4)
    weights = reduce(np.multiply.outer, map(ramp, nodes, widths))
    steps = np.array([along[1] - along[0] for along in nodes])
    position = dict(zip(tile.axes, np.ix_(*nodes), strict=True))

    empty = _gaps(tile, weights.shape, steps * wavenumbers)
    for mask in tile.record.masks:
        inside = np.ones(weights.shape, dtype=bool)
        for axis, (low, high) in mask.items():
            if axis in position:
                along = tile.to_si(axis, position[axis])
                margin = np.ptp(along) / (along.size - 1) / 2
                inside &= (along >= low - margin) & (along <= high + margin)
            else:
                inside &= low <= tile.unresolved[axis] <= high
        empty |= inside
    if empty.any():
        weights = weights * smooth_step(ndimage.distance_transform_edt(~empty, steps / widths))
    if closure:
        length = (tile.half_extents / wavenumbers)[:-1].min()
        squared = sum((tile.to_si(a, position[a]) - at) ** 2 for a, at in closure.centre.items())
        weights = weights * (squared / (squared + (2 * length) ** 2)) ** 2
    return weights


def _gaps(tile: Tile, shape: tuple[int, ...], steps: np.ndarray) -> np.ndarray:
    """The nodes in holes that are wide both for the wave and for this density of samples."""
    occupied = np.zeros(shape, dtype=bool)
    occupied[tuple(nearest_nodes(tile.points, shape).T)] = True
    cells = np.argwhere(occupied) * steps
    probes = cells[:: max(1, len(cells) // 500)]
    neighbour = spatial.cKDTree(cells, balanced_tree=False).query(probes, k=2)[0][:, 1]
    # Receivers sampled densely in time have near neighbours, but the next trace is further.
    traces = np.unique(np.argwhere(occupied.any(axis=-1)), axis=0) * steps[:-1]
    next_trace = spatial.cKDTree(traces).query(traces, k=2)[0][:, 1]
    reach = max(_REACH, 3 * np.median(neighbour), 2 * np.median(next_trace))
    core = ndimage.distance_transform_edt(~occupied, steps) > reach
    return ndimage.distance_transform_edt(~core, steps) <= reach if core.any() else core

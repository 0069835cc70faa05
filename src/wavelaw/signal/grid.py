"""Regular grids, and pulses on them."""

from collections.abc import Mapping, Sequence

import numpy as np

#: Evenly spaced, ascending nodes in m along each space axis, in the order x, y, z.
Grid = Mapping[str, np.ndarray]


def count_nodes(grid: Grid) -> tuple[int, ...]:
    return tuple(len(nodes) for nodes in grid.values())


def measure_spacing(grid: Grid) -> dict[str, float]:
    return {axis: float(nodes[-1] - nodes[0]) / (len(nodes) - 1) for axis, nodes in grid.items()}


def make_mesh(grid: Grid) -> dict[str, np.ndarray]:
    """The coordinates along each axis, shaped to broadcast against each other."""
    return dict(zip(grid, np.ix_(*grid.values()), strict=True))


def list_points(grid: Grid) -> np.ndarray:
    """(nodes, axes) coordinates of every node, the last axis running fastest."""
    return np.stack(np.broadcast_arrays(*make_mesh(grid).values()), axis=-1).reshape(-1, len(grid))


def widen_grid(grid: Grid, cells: int) -> Grid:
    """The grid with more cells at both ends of each axis."""
    step = measure_spacing(grid)
    return {a: n[0] + step[a] * np.arange(-cells, len(n) + cells) for a, n in grid.items()}


def refine_grid(grid: Grid) -> Grid:
    """The grid with a node between each two."""
    return {axis: np.linspace(n[0], n[-1], 2 * len(n) - 1) for axis, n in grid.items()}


def pad_and_fade(field: np.ndarray, cells: int) -> np.ndarray:
    """The field continued by its edge values, which fall smoothly to zero over `cells` cells."""
    field = np.pad(field, cells, mode="edge")
    for axis, count in enumerate(field.shape):
        inward = np.minimum(np.arange(count), np.arange(count)[::-1])
        fade = np.sin(np.pi / 2 * np.minimum(inward / cells, 1)) ** 2
        field = field * fade.reshape(-1, *[1] * (field.ndim - axis - 1))
    return field


def make_pulse(grid: Grid, centre: Mapping[str, float], width: float) -> np.ndarray:
    """exp(-r² / 2 width²), with r the distance in m from `centre`, by default the grid's own."""
    middle = {axis: float(nodes[0] + nodes[-1]) / 2 for axis, nodes in grid.items()} | dict(centre)
    squared = sum((nodes - middle[axis]) ** 2 for axis, nodes in make_mesh(grid).items())
    return np.exp(-squared / (2 * width**2))


def bin_points(points: np.ndarray, values: np.ndarray, shape: Sequence[int]) -> list[np.ndarray]:
    """Each point's nearest node as a flat index, and each node's sum and count of (n,) values."""
    cells = np.ravel_multi_index(tuple(find_nearest_nodes(points, shape).T), shape)
    totals = (np.bincount(cells, own, np.prod(shape)) for own in (values, np.ones(len(values))))
    return [cells, *(one.reshape(shape) for one in totals)]


def find_nearest_nodes(points: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """(n, axes) indices of the nearest node of a regular grid over [-1, 1]."""
    last = np.array(shape) - 1
    return np.rint((points + 1) / 2 * last).astype(int).clip(0, last)

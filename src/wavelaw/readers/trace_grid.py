"""The fixed receivers and common times of an array, found from its coordinates alone."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

#: Coordinates along each axis, space first and t last, that broadcast against each other.
Coordinates = Mapping[str, np.ndarray]

#: With more pairs of a receiver and a time than this for each sample, the samples are scattered.
_SPARSEST = 4


@dataclass(frozen=True, eq=False)
class TraceGrid:
    """Every receiver at every time. Its cells count through the times of one receiver first.

    Attributes:
        nodes: The ascending, distinct coordinates along each space axis.
        places: (receivers,) ascending flat indices of the receivers among those nodes.
        times: (times,) ascending, in s.
    """

    nodes: Mapping[str, np.ndarray]
    places: np.ndarray
    times: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.places), len(self.times)

    @property
    def receivers(self) -> np.ndarray:
        """(receivers, space axes) positions in m, sorted by the first axis, then the next."""
        nodes = list(self.nodes.values())
        index = np.unravel_index(self.places, [len(along) for along in nodes])
        return np.column_stack([along[i] for along, i in zip(nodes, index, strict=True)])

    def cells(self, position: Coordinates) -> np.ndarray:
        """The cell at each position; meaningless where that is not on the grid."""
        row = np.searchsorted(self.places, _places(self.nodes, position))
        return row * len(self.times) + np.searchsorted(self.times, position["t"])

    def points(self, cells: np.ndarray) -> np.ndarray:
        """(cells, axes) coordinates."""
        receivers = self.receivers
        rows, columns = np.divmod(cells, len(self.times))
        points = np.empty((len(cells), receivers.shape[1] + 1))
        for i, along in enumerate(receivers.T):
            points[:, i] = along[rows]
        points[:, -1] = self.times[columns]
        return points


def find_trace_grid(positions: Callable[[], Iterable[Coordinates]], size: int) -> TraceGrid | None:
    """The grid that holds all finite positions; None if they are scattered.

    Args:
        positions: Gives the coordinates of one slab after another, anew at each call.
        size: The number of samples in all slabs.
    """
    nodes: dict[str, np.ndarray] = {}
    for position in positions():
        for axis, along in position.items():
            # Adding zero turns -0.0 into 0.0, which would otherwise change the data's hash.
            nodes[axis] = np.union1d(nodes.get(axis, ()), along[np.isfinite(along)]) + 0.0
        widest = max(len(along) for axis, along in nodes.items() if axis != "t")
        if widest * len(nodes["t"]) > _SPARSEST * size:
            return None
    times = nodes.pop("t")
    if not len(times) or not 0 < math.prod(map(len, nodes.values())) < 2**62:
        return None
    places = np.empty(0, dtype=np.intp)
    for position in positions():
        placed = np.isfinite(sum(position[axis] for axis in nodes))
        places = _distinct(np.concatenate([places, _places(nodes, position)[placed]]))
        if len(places) * len(times) > _SPARSEST * size:
            return None
    return TraceGrid(nodes, places, times)


def _distinct(indices: np.ndarray) -> np.ndarray:
    """As `np.unique`, which hashes integers and is slower by far on many distinct ones."""
    ordered = np.sort(indices)
    return ordered[np.diff(ordered, prepend=-1) > 0]


def _places(nodes: Mapping[str, np.ndarray], position: Coordinates) -> np.ndarray:
    index = np.zeros((), dtype=np.intp)
    for axis, along in nodes.items():
        index = index * len(along) + np.searchsorted(along, position[axis])
    return index

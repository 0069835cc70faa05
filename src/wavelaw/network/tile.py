"""The parts into which a record is cut, so that one network can follow each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wavelaw.data.geometry import MIN_POSITIONS, Geometry, count_distinct
from wavelaw.data.prepared import PreparedRecord
from wavelaw.data.record import Region
from wavelaw.errors import InputError
from wavelaw.network.sizing import SpectralSummary, summarize_spectrum

#: The fewest samples that get a network, by trial; and the most, beyond which a fit would not
#: visit them all.
_SAMPLES, _MOST_SAMPLES = 50, 2_000_000
#: The RMS wavenumber, in radians per half extent, that a network can follow, by number of axes.
#: By trial.
_CAPACITY = {2: 50.0, 3: 40.0, 4: 20.0}
#: An axis is cut if a network can follow less than the first share of it. Its parts then take the
#: second share of the capacity, since a network is poor near its limit. By trial.
_FOLLOWED, _FILLED = 0.8, 0.6
#: No cut leaves tiles with fewer samples than this on average. By trial.
_TILE_SAMPLES = 1000
#: A tile with less than this share of the loudest tile's energy is silent: 1% in amplitude.
_SILENT = 1e-4
#: A record that shows little as a whole is looked at in the loudest of so many stretches. By trial.
_STRETCHES = 12


@dataclass(frozen=True, eq=False)
class Tile:
    """Samples in the network's coordinates: each resolved axis runs from -1 to 1.

    Attributes:
        record: The samples in the tile.
        box: The (low, high) limits in SI of each resolved axis, t last.
        unresolved: As in the record's `Geometry`.
        points: (samples, resolved axes) coordinates in [-1, 1].
    """

    record: PreparedRecord
    box: Region
    unresolved: Mapping[str, float]
    points: np.ndarray
    spectrum: SpectralSummary

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(self.box)

    @property
    def half_extents(self) -> np.ndarray:
        return np.array([(high - low) / 2 for low, high in self.box.values()])

    @property
    def energy(self) -> float:
        """The sum of the squared samples, without their mean and their noise."""
        return float(self.record.values.var() * len(self.record) * self.spectrum.signal)

    def to_si(self, axis: str, position: np.ndarray) -> np.ndarray:
        low, high = self.box[axis]
        return low + (position + 1) / 2 * (high - low)

    def from_si(self, points: np.ndarray) -> np.ndarray:
        """(n, resolved axes) network coordinates of (n, all axes) points in SI."""
        return _scale_to_box(points, self.record.axes, self.box)

    def rescaled(self, points: np.ndarray, other: "Tile") -> np.ndarray:
        """(n, resolved axes) network coordinates of points in those of another tile."""
        columns = list(map(other.to_si, self.axes, points.T))
        return _scale_to_box(np.transpose(columns), self.axes, self.box)

    def parts(self) -> list["Tile"]:
        """One for each component of a vector field, each with a network of its own."""
        first, *others = self.record.parts()
        inside = (part.take(part.within(self.box)) for part in others)
        further = [make_tile(Geometry(part, self.unresolved)) for part in inside]
        return [replace(self, record=first), *further]


def count_cuts(wavenumbers: Sequence[float]) -> np.ndarray:
    """(axes,) the parts of each axis, for these RMS wavenumbers in radians per half extent."""
    needed = np.array(wavenumbers) / _CAPACITY[len(wavenumbers)]
    return np.where(needed * _FOLLOWED > 1, np.ceil(needed / _FILLED), 1).astype(int)


def make_tile(geometry: Geometry) -> Tile:
    """A whole record as one tile."""
    record = geometry.record
    if len(record) > _MOST_SAMPLES:
        rows = np.random.default_rng(0).choice(len(record), _MOST_SAMPLES, replace=False)
        record = record.take(np.sort(rows))
    if len(record) < _SAMPLES or np.ptp(record.values) == 0:
        raise InputError(
            f"Only {len(record)} usable samples are left, or they are all equal. "
            f"Supply at least {_SAMPLES} in which the field varies."
        )
    box = {axis: span for axis, span in record.extents.items() if axis in geometry.axes}
    points = _scale_to_box(record.points, record.axes, box)
    return Tile(record, box, geometry.unresolved, points, summarize_spectrum(points, record.values))


def cut_tiles(geometry: Geometry) -> list[Tile]:
    """Tiles that cover all of a record that holds a wave."""
    tiles = _cut(geometry, depth=2)
    loudest = max(tile.energy for tile in tiles)
    return [tile for tile in tiles if tile.energy > _SILENT * loudest] or [make_tile(geometry)]


def _cut(geometry: Geometry, depth: int) -> list[Tile]:
    """A part may show shorter waves than the whole could, so parts are cut again."""
    whole, record = make_tile(geometry), geometry.record
    room = [count_distinct(record.along(axis)) // (2 * MIN_POSITIONS) for axis in whole.axes]
    cuts = np.minimum(count_cuts(_estimate_wavenumbers(whole)), room).clip(1)
    while cuts.prod() > max(1, len(record) // _TILE_SAMPLES):
        cuts[cuts.argmax()] -= 1
    if cuts.prod() == 1 or not depth:
        return [whole]
    places = ((whole.from_si(record.points) + 1) / 2 * cuts).astype(int).clip(0, cuts - 1)
    cells = np.ravel_multi_index(tuple(places.T), tuple(cuts))
    order = np.argsort(cells, kind="stable")
    parts = map(record.take, np.split(order, np.flatnonzero(np.diff(cells[order])) + 1))
    usable = [Geometry(part, geometry.unresolved) for part in parts if _is_usable(part, whole.axes)]
    return [tile for part in usable for tile in _cut(part, depth - 1)] or [whole]


def _estimate_wavenumbers(tile: Tile) -> tuple[float, ...]:
    """A periodogram is blind to very many periods. A short stretch then shows far more."""
    # The shares of signal here are by trial.
    if tile.spectrum.signal > 0.2 or len(tile.record) < _STRETCHES * _TILE_SAMPLES:
        return tile.spectrum.wavenumbers
    stretch = ((tile.points[:, -1] + 1) / 2 * _STRETCHES).astype(int).clip(0, _STRETCHES - 1)
    values = tile.record.values - tile.record.values.mean()
    loudest = np.bincount(stretch, values**2).argmax()
    points, values = tile.points[stretch == loudest], values[stretch == loudest]
    points[:, -1] = (points[:, -1] + 1) * _STRETCHES - 2 * loudest - 1
    spectrum = summarize_spectrum(points, values) if np.ptp(values) else tile.spectrum
    *space, time = spectrum.wavenumbers
    is_clearer = spectrum.signal > max(5 * tile.spectrum.signal, 0.05)
    return (*space, time * _STRETCHES) if is_clearer else tile.spectrum.wavenumbers


def _is_usable(part: PreparedRecord, axes: tuple[str, ...]) -> bool:
    resolved = all(count_distinct(part.along(axis)) >= MIN_POSITIONS for axis in axes)
    return resolved and len(part) >= _SAMPLES and bool(np.ptp(part.values))


def _scale_to_box(points: np.ndarray, axes: tuple[str, ...], box: Region) -> np.ndarray:
    low, high = np.array(list(box.values())).T
    return (points[:, [axes.index(axis) for axis in box]] - low) / (high - low) * 2 - 1

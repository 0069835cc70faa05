"""The part of the record that a network can fit, and the axes that they resolve."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, spatial

from wavelaw.data.record import Record, Region
from wavelaw.errors import InputError
from wavelaw.field.spectrum import Spectrum, measure, nearest_nodes

#: Distinct positions that an axis needs for a second derivative to be more than a guess.
_POSITIONS = 5
_SAMPLES = 50
#: The RMS wavenumber, in radians per half extent, that a network can follow, by number of axes.
_CAPACITY = {2: 50.0, 3: 40.0, 4: 20.0}
#: Beyond this many samples a fit would not visit them all.
_MOST_SAMPLES = 2_000_000


@dataclass(frozen=True, eq=False)
class Tile:
    """Samples in the network's coordinates: each resolved axis runs from -1 to 1.

    Attributes:
        record: The samples that are used.
        box: The (low, high) limits in SI of each resolved axis, t last.
        unresolved: For each other axis, the coordinate that all receivers share; NaN if they
            lie on a slanted or curved line or surface.
        points: (samples, resolved axes) coordinates in [-1, 1].
        rest: If the record was cut, the stronger of the parts before and after the cut.
        notes: What was left out, and why.
    """

    record: Record
    box: Region
    unresolved: Mapping[str, float]
    points: np.ndarray
    spectrum: Spectrum
    rest: Record | None
    notes: tuple[str, ...]

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(self.box)

    @property
    def half_extents(self) -> np.ndarray:
        return np.array([(high - low) / 2 for low, high in self.box.values()])

    def to_si(self, axis: str, position: np.ndarray) -> np.ndarray:
        low, high = self.box[axis]
        return low + (position + 1) / 2 * (high - low)

    def from_si(self, points: np.ndarray) -> np.ndarray:
        """(n, resolved axes) network coordinates of (n, all axes) points in SI."""
        return _scaled(points, self.record.axes, self.box)


def tile_of(record: Record) -> Tile:
    """Find the resolved axes, and keep the strongest part of a record that is too long to fit."""
    if len(record) > _MOST_SAMPLES:
        rows = np.random.default_rng(0).choice(len(record), _MOST_SAMPLES, replace=False)
        record = record.take(np.sort(rows))
    record, unresolved, notes = _resolve(record)
    entire, whole = record, record.extents
    for attempts_left in (2, 1, 0):
        if len(record) < _SAMPLES or np.ptp(record.values) == 0:
            raise InputError(
                f"Only {len(record)} usable samples are left, or they are all equal. "
                f"Supply at least {_SAMPLES} in which the field varies."
            )
        box = {a: span for a, span in record.extents.items() if a not in unresolved}
        points = _scaled(record.points, record.axes, box)
        spectrum = measure(points, record.values)
        shares = np.minimum(_CAPACITY[len(box)] / np.array(spectrum.wavenumbers), 1)
        if shares.min() > 0.8 or not attempts_left:
            break
        kept = record.take(_strongest(points, record.values, shares))
        if len(kept) < 20 * _SAMPLES or min(_positions(kept.along(a)) for a in box) < _POSITIONS:
            break
        record = kept
    cut = [
        f"{axis} from {low:.6g} to {high:.6g}"
        + ("" if record.dimensionless else " s" if axis == "t" else " m")
        for axis, (low, high) in box.items()
        if (low, high) != whole[axis]
    ]
    if cut:
        notes.append(
            "The record holds more wavelengths than one network can follow, so the result rests "
            f"on its strongest part: {', '.join(cut)}. Crop the data to examine another part."
        )
    return Tile(record, box, unresolved, points, spectrum, _rest(entire, box), tuple(notes))


def _rest(record: Record, box: Region) -> Record | None:
    sides = [
        outside
        for axis, (low, high) in box.items()
        for outside in (record.along(axis) < low, record.along(axis) > high)
        if outside.sum() >= 20 * _SAMPLES
        and _positions(record.along(axis)[outside]) >= 4 * _POSITIONS
    ]
    energy = (record.values - np.median(record.values)) ** 2
    strongest = max(sides, key=lambda outside: energy[outside].sum(), default=None)
    if strongest is None or energy[strongest].sum() < 0.02 * energy.sum():
        return None
    return record.take(strongest)


def _scaled(points: np.ndarray, axes: tuple[str, ...], box: Region) -> np.ndarray:
    low, high = np.array(list(box.values())).T
    return (points[:, [axes.index(axis) for axis in box]] - low) / (high - low) * 2 - 1


def _positions(coordinates: np.ndarray) -> int:
    return len(np.unique(coordinates))


def _resolve(record: Record) -> tuple[Record, dict[str, float], list[str]]:
    unresolved: dict[str, float] = {}
    notes = []
    widest = max(np.ptp(record.along(axis)) for axis in record.space)
    for axis in record.space:
        along = record.along(axis)
        levels, counts = np.unique(along, return_counts=True)
        if np.ptp(along) <= 1e-3 * widest:
            unresolved[axis] = float(np.median(along))
        elif len(levels) < _POSITIONS:
            unresolved[axis] = float(levels[counts.argmax()])
            record = record.take(along == unresolved[axis])
            notes.append(
                f"{len(levels)} positions along {axis} are too few for a derivative, so only the "
                f"samples at {axis} = {unresolved[axis]:g} are used."
            )
    space = [axis for axis in record.space if axis not in unresolved]
    while len(space) > 1 and _is_thin(np.stack([record.along(a) for a in space], axis=1)):
        thinnest = min(space, key=lambda axis: np.ptp(record.along(axis)))
        unresolved[thinnest] = np.nan
        space.remove(thinnest)
    if not space or _positions(record.along("t")) < _POSITIONS:
        raise InputError(
            f"Derivatives need at least {_POSITIONS} times and {_POSITIONS} receiver positions "
            f"along one axis, but the data has too few {'times' if space else 'positions'}. "
            "Supply a longer record or more receivers."
        )
    return record, unresolved, notes


def _is_thin(positions: np.ndarray) -> bool:
    """Whether (n, axes) receivers lie on a line or surface.

    Then each one's neighbours lie flat, and together they fill little of their box. Parallel
    lines pass the first test, and separate patches the second.
    """
    mixed = positions @ np.sqrt([2, 3, 5][: positions.shape[1]])
    receivers = positions[np.unique(mixed, return_index=True)[1]]
    count, axes = receivers.shape
    scaled = (receivers - receivers.min(axis=0)) / np.ptp(receivers, axis=0) * 2 - 1
    tree = spatial.cKDTree(scaled, balanced_tree=False)
    near = scaled[tree.query(scaled[:: count // 200 + 1], k=min(count, 4 * axes))[1]]
    spreads = np.linalg.svd(near - near.mean(axis=1, keepdims=True), compute_uv=False)
    flatness = np.median(spreads[:, -1] / spreads[:, 0])
    side = int(np.clip((count / 2) ** (1 / axes), 2, 16))
    shape = tuple(min(side, _positions(column)) for column in receivers.T)
    filled = _positions(np.ravel_multi_index(tuple(nearest_nodes(scaled, shape).T), shape))
    return bool(flatness < 0.25 and filled < 0.6 * np.prod(shape))


def _strongest(points: np.ndarray, values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Which samples lie in the most energetic box that spans `shares` of the axes."""
    shape = tuple(1 if share == 1 else int(np.ceil(8 / share)) for share in shares)
    cells = np.minimum(((points + 1) / 2 * shape).astype(int), np.array(shape) - 1)
    energy = np.zeros(shape)
    np.add.at(energy, tuple(cells.T), (values - np.median(values)) ** 2)
    # A peaked kernel centres the box on the event, away from the tapered edges.
    peak = np.unravel_index(ndimage.gaussian_filter(energy, 2, mode="constant").argmax(), shape)
    first = np.clip(np.array(peak) - 3, 0, np.maximum(np.array(shape) - 8, 0))
    return np.all((cells >= first) & (cells < first + 8), axis=1)

"""Reading an array of any size in slabs, and keeping a bounded, even sample of it."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wavelaw.data.record import Region
from wavelaw.readers.contents import Slab, Variable
from wavelaw.readers.layout import Layout

#: The most samples that are kept of one file.
MAX_KEPT = 3_000_000
MISSING = "that are missing (NaN, infinite or a fill value)"
_SLAB = 2_000_000
#: A limit this close to a coordinate, relative to its size, differs from it by rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Samples:
    """What is kept of an array.

    Attributes:
        points: (samples, axes) coordinates in SI, sorted by the first axis, then the next.
        values: (samples,) values as the file has them.
        dropped: The number of values left out, by the reason.
        usable: How many there were to draw from.
    """

    points: np.ndarray
    values: np.ndarray
    dropped: Counter[str]
    usable: int


def draw(
    layout: Layout, crop: Region, masks: Sequence[Region], fill: float | None, seed: int
) -> Samples:
    """Every finite sample inside `crop` and outside `masks`, or `MAX_KEPT` of them at random.

    Each sample draws a lot, and the lowest lots are kept, so one pass gives an even sample.
    Sorting makes the result independent of the order of rows and axes in the file.
    """
    random = np.random.default_rng(seed)
    dropped: Counter[str] = Counter()
    usable, highest_lot = 0, 1.0
    # Columns: the coordinates, the value, the lot.
    pieces = [np.empty((0, len(layout.coordinates) + 2))]
    for slab in _slabs(layout.variable):
        position = {axis: coordinate.at(slab) for axis, coordinate in layout.coordinates.items()}
        keep = np.ones([part.stop - part.start for part in slab], dtype=bool)
        for along in position.values():
            dropped["that have no coordinates"] += _narrow(keep, np.isfinite(along))
        dropped["outside dataset.crop"] += _narrow(keep, _inside(position, crop))
        for mask in masks:
            dropped["inside dataset.mask"] += _narrow(keep, ~_inside(position, mask))
        if not keep.any():
            continue
        values = layout.variable.numbers(slab, fill)
        dropped[MISSING] += _narrow(keep, np.isfinite(values))
        flat = np.flatnonzero(keep)
        usable += len(flat)
        lots = random.random(len(flat))
        drawn = lots < highest_lot
        index = np.unravel_index(flat[drawn], keep.shape)
        columns = [np.broadcast_to(a, keep.shape)[index] for a in (*position.values(), values)]
        pieces.append(np.column_stack([*columns, lots[drawn]]))
        if sum(map(len, pieces)) > 1.5 * MAX_KEPT:
            pieces = [_lowest(pieces)]
            highest_lot = pieces[0][:, -1].max()
    kept = _lowest(pieces)
    order = np.lexsort(kept[:, -3::-1].T)
    # Adding zero turns -0.0 into 0.0, which would otherwise change the data's hash.
    return Samples(kept[order, :-2] + 0.0, kept[order, -2] + 0.0, +dropped, usable)


def _lowest(pieces: list[np.ndarray]) -> np.ndarray:
    rows = np.concatenate(pieces)
    if len(rows) <= MAX_KEPT:
        return rows
    return rows[rows[:, -1] < np.partition(rows[:, -1], MAX_KEPT)[MAX_KEPT]]


def _narrow(keep: np.ndarray, condition: np.ndarray) -> int:
    """Clear `keep` where the condition fails, and count what that drops."""
    if condition.all():
        return 0
    before = np.count_nonzero(keep)
    keep &= condition
    return int(before - np.count_nonzero(keep))


def _inside(position: dict[str, np.ndarray], region: Region) -> np.ndarray:
    inside = np.array(True)
    for axis, (low, high) in region.items():
        along = position[axis]
        slack = _ROUNDING * np.abs(along).max(where=np.isfinite(along), initial=0)
        inside = inside & (along >= low - slack) & (along <= high + slack)
    return inside


def _slabs(variable: Variable) -> Iterator[Slab]:
    """Slabs of whole chunks, grown along the fastest dimension first: nothing is read twice."""
    shape = variable.shape
    block = [min(c, n) for c, n in zip(variable.chunks or (1,) * len(shape), shape, strict=True)]
    if math.prod(block) > 10 * _SLAB:
        block = [1] * len(shape)
    for i in range(len(shape)) if variable.column_major else reversed(range(len(shape))):
        block[i] = min(shape[i], block[i] * max(1, _SLAB // math.prod(block)))
    return itertools.product(
        *(
            [slice(start, min(start + step, n)) for start in range(0, n, step)]
            for n, step in zip(shape, block, strict=True)
        )
    )

"""An oblique line of receivers, turned to lie along an axis."""

from dataclasses import replace

import numpy as np

from wavelaw.data.geometry import count_axes
from wavelaw.data.prepared import PreparedRecord
from wavelaw.data.record import Region
from wavelaw.thresholds import FLAT


def align_line(record: PreparedRecord) -> PreparedRecord:
    """The record in axes of which one runs along its line, from the first receiver.

    That holds for a scalar field in a uniform medium. Any other layout is returned as it is.
    """
    receivers = record.receivers()
    spans = np.ptp(receivers, axis=0)
    varying = np.flatnonzero(spans > FLAT * spans.max())
    if record.others or len(varying) < 2 or count_axes(receivers) > 1:
        return record
    names, middle = [record.space[i] for i in varying], receivers[:, varying].mean(axis=0)
    rotation = np.linalg.svd(receivers[:, varying] - middle, full_matrices=False)[2].T
    rotation *= np.sign(rotation[0, 0])
    direction = rotation[:, 0]
    origin = middle + direction * np.min((receivers[:, varying] - middle) @ direction)
    source = {axis: at for axis, at in record.source.items() if axis not in names}
    is_located = set(names) <= set(record.source)
    if is_located:
        place = (np.array([record.source[axis] for axis in names]) - origin) @ rotation
        place[np.abs(place) < 1e-9 * spans.max()] = 0
        source |= dict(zip(names, place.tolist(), strict=True))
    frame = np.eye(len(record.axes) + 1)
    frame[np.ix_(varying, varying)], frame[-1, varying] = rotation, -origin @ rotation
    # Small offsets from the line change only the distance to a source beside it.
    offsets = (receivers[:, varying] - origin) @ rotation[:, 1:]
    rotation[:, 1:] *= is_located and np.ptp(offsets) > FLAT * spans.max()

    def turn(points: np.ndarray) -> np.ndarray:
        turned = points.copy()
        # A matrix product may round one receiver's samples differently.
        turned[:, varying] = sum(
            (points[:, [i]] - at) * row
            for i, at, row in zip(varying, origin, rotation, strict=True)
        )
        return turned

    def cut(box: Region) -> Region:
        """The stretch of the line inside a box; its ends are swapped if there is none."""
        limits = np.array([box.get(axis, (-np.inf, np.inf)) for axis in names])
        ends = np.sort((limits - origin[:, None]) / direction[:, None])
        others = {axis: own for axis, own in box.items() if axis not in names}
        return {names[0]: (float(ends[:, 0].max()), float(ends[:, 1].min())), **others}

    points, whole = turn(record.points), record.whole
    order = np.lexsort(points.T[::-1])
    if whole:
        rows = np.lexsort(turn(whole.receivers).T[::-1])
        whole = replace(whole, receivers=turn(whole.receivers)[rows], values=whole.values[rows])
    start = ", ".join(
        f"{axis} = {round(at, 9) + 0:g}" for axis, at in zip(names, origin, strict=True)
    )
    text = f"The line of receivers is oblique, so {names[0]} is the distance along it from {start}."
    return record.treat(
        "line",
        text,
        points=points[order],
        values=record.values[order],
        whole=whole,
        source=source,
        frame=frame,
        masks=tuple(box for box in map(cut, record.masks) if np.diff(box[names[0]]) >= 0),
    )

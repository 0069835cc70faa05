"""From a file, an xarray object or arrays to a checked `Dataset` in SI."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wavelaw.conditioning.screening import dead_traces, receiver_starts, undeclared_fill
from wavelaw.data.dataset import Dataset
from wavelaw.data.record import Record
from wavelaw.data.units import dimension_of, parse_unit, position_to_si
from wavelaw.equations.dimensions import DIMENSIONLESS, UNKNOWN, Dimension
from wavelaw.equations.terms import AXES
from wavelaw.errors import InputError
from wavelaw.readers.contents import Contents, listed
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats import memory, open_file
from wavelaw.readers.layout import Layout, constant, lay_out
from wavelaw.readers.matching import choose_field
from wavelaw.readers.own_medium import read_own_medium
from wavelaw.readers.parameters import read_medium
from wavelaw.readers.regions import read_crop, read_masks
from wavelaw.readers.slabs import MISSING, Samples, draw

MIN_SAMPLES = 200
#: A second derivative needs three distinct coordinates.
_MIN_DISTINCT = 3
#: More samples than this share with two values at one point mean that an axis is missing.
_MAX_CLASHING = 0.3
_ARBITRARY = re.compile(r"a\.? ?u\.?|arb.*|norm.*|counts?|adu|unknown", re.IGNORECASE)


def load_file(settings: FileSettings, medium: Mapping[str, Any], seed: int) -> Dataset:
    """Read the file that `settings` describes, with the stated medium over the file's own.

    Args:
        medium: Parameters by name, in any form that `read_medium` takes.
        seed: Picks the samples of a file that is too large to keep whole.
    """
    with open_file(settings) as contents:
        return _load(contents, settings, medium, seed)


def load_data(
    data: Any, medium: Mapping[str, Any] | None = None, seed: int = 0, **file_settings: Any
) -> Dataset:
    """Like `load_file`, for a path, an xarray object, an array, or a table or mapping of arrays.

    Args:
        file_settings: Fields of `FileSettings`, such as `axes=["x", "t"], step={"x": "10 m"}`.
    """
    medium = {} if medium is None else medium
    if isinstance(data, str | os.PathLike):
        return load_file(FileSettings.of({**file_settings, "path": os.fspath(data)}), medium, seed)
    return _load(memory.read(data), FileSettings.of(file_settings), medium, seed)


def _load(
    contents: Contents, settings: FileSettings, specs: Mapping[str, Any], seed: int
) -> Dataset:
    layout = lay_out(*choose_field(contents, settings), settings)
    title = f"{listed([layout.variable.name])} in {contents.title}"
    if "t" not in layout.coordinates or len(layout.coordinates) < 2:
        raise InputError(
            f"{title} runs along {', '.join(layout.coordinates) or 'no axis'}, but a wavefield "
            f"needs time and a space axis. {contents.listing()} Choose the array with "
            "dataset.variable, and name its axes with dataset.axes or dataset.coordinate."
        )
    layout, source = _with_source(contents, layout, settings)
    axes = tuple(layout.coordinates)
    crop = read_crop(settings.crop, axes, layout.dimensionless)
    masks = read_masks(settings.mask, axes, layout.dimensionless)
    notes = [*contents.notes, *layout.notes]
    scale, dimension = _field_unit(layout, settings, notes)
    samples = draw(layout, crop, masks, settings.fill, seed)
    points, values = _screened(samples, notes)
    if len(values) < MIN_SAMPLES:
        raise _too_few(title, layout, samples, len(values))
    record = Record(axes, points, scale * values, dimension, layout.dimensionless, source)
    _check(title, record, notes)
    # Open ends are closed at the data's limits, so that every stored number is finite.
    extents = record.extents if masks else {}
    closed = tuple({a: _closed(limits, extents[a]) for a, limits in m.items()} for m in masks)
    record = replace(record, masks=closed)
    stated = read_medium(specs, record)
    own = read_own_medium(contents, layout, settings, record, stated, notes)
    return Dataset((record,), own | stated, notes=tuple(notes))


def _closed(limits: tuple[float, float], extent: tuple[float, float]) -> tuple[float, float]:
    low, high = limits
    return (
        low if math.isfinite(low) else min(extent[0], high),
        high if math.isfinite(high) else max(extent[1], low),
    )


def _with_source(
    contents: Contents, layout: Layout, settings: FileSettings
) -> tuple[Layout, dict[str, float]]:
    """The source in SI, and the layout with the axes that only the settings name."""
    coordinates, notes = dict(layout.coordinates), list(layout.notes)
    source = {
        axis: convert(position)
        for axis, position in contents.source.items()
        if axis in coordinates and (convert := coordinates[axis].convert)
    }
    for key in ("origin", "source"):
        for axis, value in getattr(settings, key).given().items():
            position = position_to_si(value, axis, f"dataset.{key}.{axis}", layout.dimensionless)
            if key == "source":
                source[axis] = position
            if axis not in coordinates:
                coordinates[axis] = constant(position)
                notes.append(
                    f"The file has no {axis} axis, so every receiver is placed at "
                    f"dataset.{key}.{axis} = {value}."
                    + (f" Set dataset.origin.{axis} if they lie elsewhere." * (key == "source"))
                )
    ordered = {axis: coordinates[axis] for axis in AXES if axis in coordinates}
    return replace(layout, coordinates=ordered, notes=tuple(notes)), dict(sorted(source.items()))


def _field_unit(
    layout: Layout, settings: FileSettings, notes: list[str]
) -> tuple[float, Dimension]:
    stated = settings.unit.u
    unit = (layout.variable.unit or "" if stated is None else str(stated)).strip()
    if not _ARBITRARY.fullmatch(unit) and (stated is not None or dimension_of(unit)):
        scale, dimension = parse_unit(unit, "dataset.unit.u")
        if dimension != DIMENSIONLESS:
            return scale, dimension
    has = f"is in {unit!r}" if unit else "has no unit"
    notes.append(
        f"The field {has}, so its values stay as they are and it counts as a dimension of its own."
    )
    return 1.0, UNKNOWN


def _screened(samples: Samples, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The points and values that are measurements, with a note on each kind that is not."""
    points, values = samples.points, samples.values
    notes += [f"Dropped {count:,} values {reason}." for reason, count in samples.dropped.items()]
    if len(values) < samples.usable:
        notes.append(f"Kept a random {len(values):,} of the {samples.usable:,} usable samples.")
    while (fill := undeclared_fill(values)) is not None:
        real = values != fill
        notes.append(f"Dropped {(~real).sum():,} values of {fill:g}, taken to be a fill value.")
        points, values = points[real], values[real]
    if len(values):
        dead, traces = dead_traces(points, values)
        if traces:
            notes.append(
                f"Dropped {dead.sum():,} values in {traces:,} dead trace{'s' * (traces > 1)}: "
                "constant in time beside live neighbours."
            )
            points, values = points[~dead], values[~dead]
    return points, values


def _too_few(title: str, layout: Layout, samples: Samples, count: int) -> InputError:
    if not samples.usable and set(samples.dropped) == {MISSING}:
        return InputError(
            f"{title} has no finite value: all are NaN, infinite or a fill value. "
            "Check dataset.variable and dataset.fill."
        )
    reasons = [f"{number:,} {reason}" for reason, number in samples.dropped.items()]
    dropped = f" Of its {layout.variable.size:,} values, {' and '.join(reasons)} were dropped."
    limited = any("dataset." in reason for reason in reasons)
    return InputError(
        f"{title} has too few samples: {count} are usable, and {MIN_SAMPLES} are needed."
        + (dropped if reasons else "")
        + (" Check those limits and their units." if limited else " Check the file and variable.")
    )


def _check(title: str, record: Record, notes: list[str]) -> None:
    points, values = record.points, record.values
    if np.ptp(values) == 0:
        raise InputError(
            f"{title} is constant: every value is {values[0]:g}. Check dataset.variable."
        )
    starts = receiver_starts(points)
    for count, what in ((len(starts), "position"), (len(np.unique(points[:, -1])), "time")):
        if count < _MIN_DISTINCT:
            raise InputError(
                f"{title} has samples at {count} {what}{'s' * (count > 1)} only, too few for a "
                "derivative. Give a record of many receivers over many times."
            )
    same_receiver = np.ones(len(values) - 1, dtype=bool)
    same_receiver[starts[1:] - 1] = False
    changes = same_receiver & (np.diff(values) != 0)
    if not changes.any() and same_receiver.sum() >= MIN_SAMPLES / 2:
        raise InputError(f"{title} is constant in time. Check dataset.variable and dataset.axes.")
    clashing = int((changes & (np.diff(points[:, -1]) == 0)).sum())
    if clashing > _MAX_CLASHING * len(values):
        raise InputError(
            f"{title} has {clashing:,} samples that repeat another's "
            "position and time with a different value. If an axis is missing, name it, as in "
            "dataset.coordinate.z=NAME. Otherwise save one record, with unrounded coordinates."
        )
    if clashing:
        notes.append(f"{clashing:,} samples repeat another's position and time; all are kept.")

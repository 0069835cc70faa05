"""The coordinates in SI of every element of an array."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavelaw.data.units import (
    axis_dimension,
    dimension_of,
    parse_unit,
    position_to_si,
    says_no_unit,
    to_si,
)
from wavelaw.equations.dimensions import TIME
from wavelaw.errors import InputError
from wavelaw.readers.contents import Contents, Slab, Variable, check_size, listed
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.matching import Match, match_axes

#: Longer coordinates are not a grid's, and rewriting them would be slow.
_MAX_REWRITTEN = 20_000


@dataclass(frozen=True, eq=False)
class Coordinate:
    """One axis of an array.

    Attributes:
        at: The coordinates in SI of a slab of the array, shaped to broadcast against it.
        convert: Takes a position in the file's own unit and origin to SI.
    """

    match: Match
    at: Callable[[Slab], np.ndarray]
    convert: Callable[[float], float] | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    """An array and its axes, in the order x, y, z, t."""

    variable: Variable
    coordinates: dict[str, Coordinate]
    dimensionless: bool
    notes: tuple[str, ...]


def lay_out(contents: Contents, variable: Variable, settings: FileSettings) -> Layout:
    """Give the array its axes, or say which setting is missing."""
    check_size(variable.name, variable.shape)
    if variable.size:
        _first(variable)  # A complex or unreadable array is refused before its axes are asked for.
    else:
        raise InputError(f"{listed([str(variable)])} in {contents.title} is empty.")
    matches = match_axes(contents, variable, settings)
    for key in ("step", "unit"):
        if strays := set(getattr(settings, key).given()) - {"u", *matches}:
            raise InputError(
                f"dataset.{key}.{min(strays)} is set, but the axes of {listed([str(variable)])} "
                f"are {', '.join(matches)}. Remove it, or name that axis in dataset.axes."
            )
    steps = settings.step.given()
    units = {axis: _unit(axis, match, settings) for axis, match in matches.items()}
    read = {a: units[a] for a, match in matches.items() if match.variable and a not in steps}
    declared = bool(read) and all(unit is not None and says_no_unit(unit) for unit in read.values())
    dimensionless = settings.dimensionless or declared
    notes = []
    if dimensionless and any(unit and not says_no_unit(unit) for unit in read.values()):
        notes.append("The data is declared dimensionless, so the units of its axes are ignored.")
    _require_spacing(contents, variable, matches, steps, {} if dimensionless else read)
    coordinates = {}
    for axis, match in matches.items():
        scale = 1.0 if dimensionless else _scale(axis, units[axis])
        if scale is None and axis in read:
            raise InputError(
                f"{contents.title} gives {axis} the unit {units[axis]!r}, which is not a known "
                f"unit of {'time' if axis == 't' else 'length'}. State it, as in "
                f"{_example('unit', axis)}, or check the order in dataset.axes."
            )
        origin = getattr(settings.origin, axis)
        if origin is not None:
            origin = position_to_si(origin, axis, f"dataset.origin.{axis}", dimensionless)
        if axis in read:
            assert scale is not None
            coordinates[axis] = _stored(match, variable, scale, origin)
            continue
        if origin is None:
            origin = _first(match.variable) * scale if match.variable and scale else 0.0
        step = _step(axis, steps[axis], dimensionless) if axis in steps else 0.0
        coordinates[axis] = _even(match, variable, origin, step)
        if match.variable:
            notes.append(f"dataset.step.{axis} replaces the file's own {axis} coordinates.")
    return Layout(variable, coordinates, dimensionless, tuple(notes))


def constant(value: float) -> Coordinate:
    return Coordinate(Match(()), lambda slab: np.full((1,) * len(slab), value))


def _unit(axis: str, match: Match, settings: FileSettings) -> str | None:
    stated = getattr(settings.unit, axis)
    if stated is None:
        return match.variable.unit if match.variable else None
    if not says_no_unit(str(stated)) and dimension_of(str(stated)) != axis_dimension(axis):
        raise InputError(
            f"dataset.unit.{axis} is {stated!r}, but must be a unit of "
            f"{'time' if axis == 't' else 'length'}, as in {_example('unit', axis)}."
        )
    return str(stated)


def _scale(axis: str, unit: str | None) -> float | None:
    # On an axis, `S` and `KM` can only be seconds and kilometres.
    for form in (unit, unit.lower()) if unit else ():
        if dimension_of(form) == axis_dimension(axis):
            return parse_unit(form, axis)[0]
    return None


def _example(key: str, axis: str) -> str:
    number, unit = ("2", "ms") if axis == "t" else ("10", "m")
    return f"dataset.{key}.{axis}={number if key == 'step' else ''}{unit}"


def _require_spacing(
    contents: Contents,
    variable: Variable,
    matches: dict[str, Match],
    steps: dict[str, Any],
    units: dict[str, str | None],
) -> None:
    """Name in one message every step and unit that is missing."""
    for axis in steps:
        shared = any(m.spans == matches[axis].spans for a, m in matches.items() if a != axis)
        if len(matches[axis].spans) > 1 or (shared and len(variable.shape) == 1):
            raise InputError(
                f"dataset.step.{axis} is set, but {contents.title} gives {axis} for each sample. "
                f"Remove the step; to state the unit, add {_example('unit', axis)}."
            )
    unplaced = [a for a, m in matches.items() if m.spans and not m.variable and a not in steps]
    bare = [axis for axis, unit in units.items() if unit is None or says_no_unit(unit)]
    if not unplaced and not bare:
        return
    lacks = [f"no coordinates for {' and '.join(unplaced)}"] if unplaced else []
    lacks += [f"no unit for {' and '.join(bare)}"] if bare else []
    examples = [_example("step", a) for a in unplaced] + [_example("unit", a) for a in bare]
    vector = (
        f" If an array holds the coordinates, name it: dataset.coordinate.{unplaced[0]}=NAME."
        if unplaced and len(contents.variables) > 1
        else ""
    )
    raise InputError(
        f"{contents.listing()} It gives {', and '.join(lacks)}. Add your own values, as in "
        f"{' '.join(examples)}.{vector} For data without units, add dataset.dimensionless=true."
    )


def _step(axis: str, value: Any, dimensionless: bool) -> float:
    key = f"dataset.step.{axis}"
    rate, dimension = to_si(value, key)
    if rate == 0:
        raise InputError(f"{key} is {value}, but must not be zero.")
    if axis == "t" and dimension == TIME**-1 and not dimensionless:
        return 1 / rate
    return position_to_si(value, axis, key, dimensionless)


def _first(variable: Variable) -> float:
    return float(variable.numbers((slice(0, 1),) * len(variable.shape)).flat[0])


def _as_written(values: np.ndarray) -> np.ndarray:
    """Single-precision coordinates as the decimals that they stand for: 0.1, not 0.10000000149."""
    if values.size > _MAX_REWRITTEN:
        return values
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    if not np.array_equal(single, values, equal_nan=True):
        return values
    decimals = single.astype(str).astype(float)
    # A number that needs all its digits, such as 511/512, is exact as it is.
    rounded = np.char.mod("%.6g", values).astype(float)
    return decimals if np.array_equal(decimals, rounded, equal_nan=True) else values


def _spread(values: np.ndarray, spans: tuple[int, ...], rank: int) -> np.ndarray:
    """Values with one dimension for each of `spans`, moved there among `rank` dimensions."""
    padded = values.reshape(values.shape + (1,) * (rank - len(spans)))
    return np.moveaxis(padded, range(len(spans)), spans)


def _even(match: Match, field: Variable, origin: float, step: float) -> Coordinate:
    if not match.spans:
        return constant(origin)
    (span,) = match.spans

    def at(slab: Slab) -> np.ndarray:
        index = np.arange(*slab[span].indices(field.shape[span]))
        return _spread(origin + step * index, match.spans, len(slab))

    return Coordinate(match, at)


def _stored(match: Match, field: Variable, scale: float, origin: float | None) -> Coordinate:
    variable = match.variable
    assert variable is not None
    shift = 0.0 if origin is None else origin - scale * _first(variable)
    own = [i for i, n in enumerate(variable.shape) if n != 1]

    def at(slab: Slab) -> np.ndarray:
        parts = dict(zip(own, (slab[i] for i in match.spans), strict=True))
        values = variable.numbers(
            tuple(parts.get(i, slice(None)) for i in range(len(variable.shape)))
        )
        values = _as_written(values).reshape([values.shape[i] for i in own])
        return _spread(np.asarray(shift + scale * values), match.spans, len(field.shape))

    return Coordinate(match, at, lambda position: shift + scale * position)

"""The medium as the user states it: quantities, files of maps, or objects from Python."""

import keyword
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wavelaw.data.medium import Parameter
from wavelaw.data.record import Record
from wavelaw.data.unit_symbols import as_motion
from wavelaw.data.units import parse_unit, says_no_unit, split_quantity, to_si
from wavelaw.errors import InputError
from wavelaw.laws.dimensions import SPEED
from wavelaw.readers.arrays.choice import choose_field
from wavelaw.readers.contents import Contents
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.files.opening import open_file
from wavelaw.readers.medium.maps import check_values, convert_unit, fit_to_data, is_speed, read_map

_NOTATION = re.compile(r"[xyzt]|u(_[xyzt]+)?")
_FILE_KEY = re.compile(
    r"dataset\.(?=(?:path|format|variable|axes|step|origin|coordinate|unit|fill|encoding"
    r"|decimal|shape|dtype|skip|ignore|keep)\b|\w+: there is no key)"
)
_WAVEFIELD_ONLY = ("source", "crop", "mask", "shot", "dimensionless", "convention", "positions")
_UNKNOWN = re.compile(r"unknown(?:\s.*)?", re.IGNORECASE)
_USUAL_UNITS = {
    "m": "h d r L thickness depth radius",
    "m/s": "v c vp vs c_s",
    "m/s**2": "g",
    "m**2/s": "a D",
    "s": "tau",
    "Hz": "f_c",
    "Pa": "E G K mu",
    "kg/m**3": "rho",
    "N/m": "sigma",
    "1": "nu Q",
}

#: The global attribute that marks such a map, and the newest format that is understood here.
MARK, NEWEST = "wavelaw_map_format", 1
_FILLED = "v_filled"


def read_medium(
    specs: Mapping[str, Any], record: Record | None, notes: list[str] | None = None
) -> dict[str, Parameter]:
    """The stated parameters, in SI.

    Args:
        specs: For each name, a quantity (`2km/s`, or pint's), the path of a map, a mapping of file
            settings for a map, an xarray object, a recovered map or a `Parameter`. None means not
            given, and `unknown` or `unknown UNIT` that it is to be found: v as a map, and any
            other as a constant.
        record: The data that maps must cover, and to whose surroundings they are cut.
        notes: Takes what the user should know of them.
    """
    notes = [] if notes is None else notes
    return {name: _read_parameter(name, specs[name], record, notes) for name in list_stated(specs)}


def list_stated(specs: Mapping[str, Any]) -> list[str]:
    """The checked names of the parameters that have a value."""
    if not isinstance(specs, Mapping):
        raise InputError('The medium must give a name to each value, as in {"v": "2 km/s"}.')
    given = [name for name, spec in specs.items() if spec is not None]
    for name in given:
        check_name(name, given)
    if len(unknown := [name for name in given if is_unknown(specs[name])]) > 1:
        raise InputError(
            f"medium.{unknown[0]} and medium.{unknown[1]} are both unknown, but only one parameter "
            "can be found. Give the other a value, or leave it out."
        )
    return given


def is_unknown(spec: Any) -> bool:
    if isinstance(spec, Parameter):
        return spec.is_unknown
    return isinstance(spec, str) and bool(_UNKNOWN.fullmatch(spec.strip()))


def _read_unknown(name: str, spec: Any) -> Parameter:
    """With the dimension of the unit after the word, or else the one that the name usually has."""
    if isinstance(spec, Parameter):
        return Parameter.unknown(SPEED) if name == "v" else spec
    usual = next((unit for unit, names in _USUAL_UNITS.items() if name in names.split()), None)
    unit = spec.strip()[len("unknown") :].strip() or usual
    if unit is None:
        raise InputError(
            f"medium.{name} is unknown, and its name does not tell its unit. Add one, as in "
            f"'+medium.{name}=unknown m/s', or 'unknown 1' for a pure number."
        )
    dimension = parse_unit(unit, f"medium.{name}")[1]
    check_values(name, Parameter.constant(1, dimension))
    return Parameter.unknown(dimension)


def check_name(name: Any, others: Collection[str]) -> None:
    """Refuse a name that an equation could not hold, or would read as something else."""
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name)):
        reason = "a name starts with a letter and holds only ASCII letters, digits and _"
    elif keyword.iskeyword(name):
        reason = "it is a Python keyword, so SymPy could not read the equation"
    elif _NOTATION.fullmatch(name):
        reason = "equations use it for an axis, the field or a derivative"
    elif name[-2:] in ("_x", "_y", "_z") and name[:-2] in others:
        reason = f"equations use it for the gradient of {name[:-2]}"
    else:
        return
    raise InputError(f"A parameter cannot be called {name!r}: {reason}. Choose another name.")


def _read_parameter(name: str, spec: Any, record: Record | None, notes: list[str]) -> Parameter:
    if is_unknown(spec):
        return _read_unknown(name, spec)
    if isinstance(spec, Parameter):
        return fit_to_data(name, spec, record)
    from wavelaw.readers.files.memory import is_xarray, read_object  # It loads pandas.

    if hasattr(spec, "v_filled") and not is_xarray(spec):
        spec = spec.to_xarray()
    if is_xarray(spec):
        contents = read_object(spec, FileSettings(), name)
        return _read_stated_map(name, contents, FileSettings(), record, notes)
    if isinstance(spec, Mapping):
        return _read_map_file(name, spec, record, notes)
    if _is_path(spec):
        return _read_map_file(name, {"path": spec}, record, notes)
    if np.ndim(getattr(spec, "magnitude", spec)):
        raise InputError(
            f"medium.{name} is an array with no coordinates. Give a map as an xarray.DataArray "
            "with units attributes, or as a file."
        )
    speed = is_speed(name, record)
    to_si(as_motion(spec) if speed and isinstance(spec, str) else spec, f"medium.{name}")
    number, unit = split_quantity(spec) or (np.nan, "")
    dimensionless = record is not None and record.dimensionless
    scale, dimension = convert_unit(name, unit, dimensionless, speed)
    return check_values(name, Parameter.constant(number * scale, dimension))


def _read_stated_map(
    name: str, contents: Contents, settings: FileSettings, record: Record | None, notes: list[str]
) -> Parameter:
    if MARK in contents.attributes:
        settings = _adapt_to_saved_map(name, contents, settings, notes)
    if settings.dimensionless and record is not None and not record.dimensionless:
        raise InputError(
            f"medium.{name} was recovered from dimensionless data, but this data has units. Give "
            "a map that was recovered from data with units."
        )
    contents, variable = choose_field(contents, settings, name)
    return read_map(name, contents, settings, record, variable)


def _is_path(spec: Any) -> bool:
    """Text is a quantity if it starts with a number, unless it is a name like `2d_model.nc`."""
    if not isinstance(spec, str):
        return isinstance(spec, os.PathLike)
    parts = split_quantity(spec)
    if parts is None:
        return spec.strip().lower().lstrip("+-") not in ("", "nan", "inf")
    return bool(re.search(r"\.[a-z]\w+$", spec) or (len(spec) < 200 and Path(spec).is_file()))


def _read_map_file(
    name: str, spec: Mapping[str, Any], record: Record | None, notes: list[str]
) -> Parameter:
    entries = dict(spec)
    if misplaced := [key for key in _WAVEFIELD_ONLY if key in entries]:
        raise InputError(f"medium.{name}.{misplaced[0]} has no meaning for a map. Remove it.")
    # `unit` is the values' unit, or a mapping that has it under the parameter's name.
    unit = entries.get("unit")
    units = unit if isinstance(unit, Mapping) else {name: unit}
    entries["unit"] = {"u" if key == name else key: value for key, value in units.items()}
    try:
        settings = FileSettings.of(entries)
        if isinstance(settings.path, list):
            raise InputError(f"medium.{name}.path is a list, but a map is one file. Name one.")
        if isinstance(settings.variable, list):
            raise InputError(f"medium.{name}.variable is a list, but a map is one array. Name one.")
        with open_file(settings) as contents:
            return _read_stated_map(name, contents, settings, record, notes)
    except InputError as error:
        message, keys = _FILE_KEY.subn(f"medium.{name}.", str(error))
        if keys:
            message += (
                f" A map's settings go in one mapping, as in 'medium.{name}={{path:model.npy,"
                "axes:[z,x],step:{x:10m,z:10m},unit:m/s}'."
            )
        elif f"medium.{name}" not in message:
            message = f"medium.{name}: {message}"
        raise InputError(message) from None


def _adapt_to_saved_map(
    name: str, contents: Contents, settings: FileSettings, notes: list[str]
) -> FileSettings:
    """The settings that read a saved map with its blanks filled."""
    number = np.asarray(contents.attributes[MARK])
    if number.dtype.kind not in "iuf" or number.size != 1 or not 1 <= number.item() <= NEWEST:
        raise InputError(
            f"medium.{name} is a recovered map in format {number}, but this wavelaw reads formats "
            f"up to {NEWEST}. Upgrade wavelaw."
        )
    arrays = {variable.name: variable for variable in contents.variables}
    if settings.variable not in (None, _FILLED) or not {"v", _FILLED} <= set(arrays):
        return settings  # The user has picked some of its arrays.
    blank = float(np.isnan(arrays["v"].numbers()).mean())
    if blank == 1:
        raise InputError(
            f"medium.{name} is a recovered map that is blank everywhere: its data gave v nowhere. "
            "State a speed, or recover the map from more data with medium.v=unknown."
        )
    if blank:
        share = f"{blank:.0%}" if 0.01 <= blank <= 0.99 else f"{100 * blank:.4g}%"
        notes.append(
            f"medium.{name} is a recovered map, {share} of which is blank. There its values are "
            "only continued from the rest, and not measured."
        )
    bare = says_no_unit(arrays[_FILLED].unit or "")
    return replace(settings, variable=_FILLED, dimensionless=bare)

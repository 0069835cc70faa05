"""The attributes by which NetCDF, HDF5 and xarray describe an array."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wavelaw.readers.names import axis_of


def _text(attributes: Mapping[str, Any], *keys: str) -> str | None:
    for key in attributes:
        if str(key).lower() in keys and np.size(attributes[key]) == 1:
            value = np.asarray(attributes[key]).item()
            if isinstance(value, bytes):
                value = value.decode("utf-8" if b"\xc2" in value else "latin-1", "replace")
            return f"{value:g}" if isinstance(value, float) else str(value).strip("\0 ")
    return None


def unit_in(attributes: Mapping[str, Any]) -> str | None:
    return _text(attributes, "units", "unit")


def axis_in(attributes: Mapping[str, Any]) -> str | None:
    return axis_of(_text(attributes, "axis") or "")


def coordinates_in(attributes: Mapping[str, Any]) -> list[str]:
    return (_text(attributes, "coordinates") or "").split()


def unpacked(stored: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """The values with fill values masked and `scale_factor` and `add_offset` applied."""
    stored = np.asarray(stored)
    values: np.ndarray = stored
    for key in ("_FillValue", "missing_value"):
        if key in attributes:
            fills = np.asarray(attributes[key]).astype(stored.dtype)
            values = np.ma.masked_where(np.isin(stored, fills), values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale = np.asarray(attributes.get("scale_factor", 1), dtype=float).flat[0]
        values = values * scale + np.asarray(attributes.get("add_offset", 0), dtype=float).flat[0]
    return values

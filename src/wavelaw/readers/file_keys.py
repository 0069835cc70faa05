"""How to read a file: the `dataset.*` keys of `dataset=file`."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from wavelaw.errors import InputError

FORMATS = ("netcdf", "hdf5", "mat", "npy", "npz", "text", "segy", "su", "seg2", "raw")


@dataclass(frozen=True)
class Position:
    """A value for each space axis; None where it is not given."""

    x: Any = None
    y: Any = None
    z: Any = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class PerAxis(Position):
    """A value for each axis; None where it is not given."""

    t: Any = None


@dataclass(frozen=True)
class Units(PerAxis):
    """The unit of each axis and of the field `u`; None where the file's own holds."""

    u: Any = None


@dataclass(frozen=True)
class FileSettings:
    """What the user says of a file. Each setting overrides what the file says of itself.

    The settings with one entry an axis also take a mapping, as in `step={"x": "10 m"}`.

    Attributes:
        format: One of `FORMATS`; by default it is told from the file's content.
        variable: The array or column that holds the field; `out.image` inside a struct or group.
        axes: The axis along each dimension of the array, such as [x, t]. For a table with no
            header, its columns, such as [x, t, u].
        step, origin: Even spacing along an axis, and its first coordinate. A step in time may be
            a sampling rate.
        coordinate: The variable or column that holds an axis's coordinates.
        unit: The unit of the file's coordinates, and of the field.
        dimensionless: The axes have no units, and positions are bare numbers.
        source: Where the source is.
        crop: [low, high] to keep along an axis; None leaves an end open.
        mask: [low, high] along some axes: a box to leave out. Lists of them give several boxes.
        fill: The value that marks a missing sample.
        shot: Which shot of a SEG-Y or SU file to read, counting from 1.
        encoding, decimal: For text, the code page, and `point` or `comma`.
        shape, dtype: For raw floats, the array's shape, last axis fastest, and its number type.
    """

    path: str | None = None
    format: str | None = None
    variable: str | None = None
    axes: list[str] | None = None
    step: PerAxis = field(default_factory=PerAxis)
    origin: PerAxis = field(default_factory=PerAxis)
    coordinate: PerAxis = field(default_factory=PerAxis)
    unit: Units = field(default_factory=Units)
    dimensionless: bool = False
    source: Position = field(default_factory=Position)
    crop: PerAxis = field(default_factory=PerAxis)
    mask: PerAxis = field(default_factory=PerAxis)
    fill: float | None = None
    shot: int | None = None
    encoding: str | None = None
    decimal: str | None = None
    shape: list[int] | None = None
    dtype: str | None = None

    def __post_init__(self) -> None:
        for entry in fields(self):
            kind: Any = entry.default_factory
            value = getattr(self, entry.name)
            if isinstance(kind, type) and not isinstance(value, kind):
                object.__setattr__(self, entry.name, _built(kind, value or {}, entry.name))
        for name, allowed in (("format", FORMATS), ("decimal", ("point", "comma"))):
            if (value := getattr(self, name)) not in (None, *allowed):
                raise InputError(
                    f"dataset.{name} is {value!r}, but must be one of {', '.join(allowed)}."
                )
        for name, wanted, words in (
            ("fill", Real, "a number"),
            ("shot", Integral, "a whole number"),
            ("dimensionless", bool, "true or false"),
        ):
            if (value := getattr(self, name)) is not None and not isinstance(value, wanted):
                raise InputError(f"dataset.{name} is {value!r}, but must be {words}.")
        if self.axes is not None:
            object.__setattr__(self, "axes", _axes(self.axes))
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise InputError(
                    f"dataset.encoding is {self.encoding!r}, which is no text encoding. "
                    "Use a name such as utf-8, utf-16 or cp1252."
                ) from None

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "FileSettings":
        """Settings from a mapping whose keys have not been checked."""
        return _built(cls, settings, "")


def _built(kind: type, values: Any, name: str) -> Any:
    known = [entry.name for entry in fields(kind)]
    key = f"dataset.{name}." if name else "dataset."
    if not isinstance(values, Mapping):
        raise InputError(f"{key[:-1]} is {values!r}, but needs a value for each axis: {key}x=...")
    if unknown := [str(entry) for entry in values if entry not in known]:
        raise InputError(f"{key}{unknown[0]} is not a setting. Use one of {', '.join(known)}.")
    return kind(**values)


def _axes(given: Any) -> list[str]:
    listed = given.replace(",", " ").split() if isinstance(given, str) else given
    axes = [str(axis).strip().lower() for axis in listed] if hasattr(listed, "__iter__") else []
    if not axes or not set(axes) <= set("xyztu") or len(set(axes)) < len(axes):
        raise InputError(
            f"dataset.axes is {given}, but must name each dimension of the array once, "
            "by x, y, z or t, as in 'dataset.axes=[x,t]'."
        )
    return axes

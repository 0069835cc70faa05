"""The names that files give to axes, and units inside column headers."""

import re

from wavelaw.data.units import axis_dimension, dimension_of

_NAMES = {
    "x": ("x", "offset", "distance", "position", "easting"),
    "y": ("y", "northing"),
    "z": ("z", "depth"),
    "t": ("t", "time", "times"),
}
_AXES = {name: axis for axis, names in _NAMES.items() for name in names}
_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\[(.*)\]|\((.*)\))")
_SUFFIXED = re.compile(r"([^\W_]+)(?:\s+in\s+|\s*[/,]\s*|[\s_]+)(.+)", re.IGNORECASE)
_USUAL = re.compile(r"[kcmuµμn]?m|[muµμn]?s|kg|ft|min|rad", re.IGNORECASE)
_CAPITALISED = {unit.lower(): unit for unit in ("Pa", "kPa", "GPa", "Hz", "kHz", "V", "mV")}


def axis_of(name: str) -> str | None:
    """The axis that a name such as `X`, `time` or `depth` stands for."""
    return _AXES.get(name.strip().lower())


def split_label(label: str) -> tuple[str, str | None]:
    """The name and unit in a header such as `x [km]`, `Time (ms)`, `x/m` or `t_us`."""
    label = " ".join(label.split())
    if match := _BRACKETED.fullmatch(label):
        return match[1], usual_case((match[2] or match[3] or "").strip())
    if match := _SUFFIXED.fullmatch(label):
        name, unit = match[1], usual_case(match[2])
        axis = axis_of(name)
        if axis and dimension_of(unit) == axis_dimension(axis):
            return name, unit
    return label, None


def usual_case(unit: str) -> str:
    """Undo a header's change of case, by which `MS` would be megasiemens and `PA` petaamperes.

    `Mm` is as likely megametres as millimetres, so it is marked as doubtful and then refused.
    """

    def usual(match: re.Match[str]) -> str:
        word = match[0]
        if word == "Mm":
            return "mm or Mm?"
        plain = word.replace("Μ", "u").lower()
        return plain if _USUAL.fullmatch(plain) else _CAPITALISED.get(plain, word)

    return re.sub(r"[^\W\d_]+", usual, unit)

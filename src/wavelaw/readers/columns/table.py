"""A table as every columnar format gives it, and what the heading of a column says."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wavelaw.data.units import axis_scale, dimension_of, split_quantity
from wavelaw.errors import InputError
from wavelaw.readers.contents import Place, listed
from wavelaw.readers.names import axis_of, split_label, usual_case

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_UNIT = r"(?:[kcmuµμn]?m|ft|[muµμn]?s(?:ec)?)"
_ASSIGNED = re.compile(
    rf"([^\W\d_]+)\s*=\s*({_NUMBER})(?:\s*[\[(]\s*({_UNIT})\s*[\])]|\s*({_UNIT})(?![^\W_]))?", re.I
)
_TRAILING = re.compile(
    rf"(.*?)(?:^|[\s_@(\[]|(?<=[xyzt]))({_NUMBER})\s*({_UNIT})(?![^\W_]|/)[)\]]?(.*)", re.I
)
_DECIMAL = re.compile(r"([xyztu])[\s_(]*([+-]?\d*\.\d+(?:e[+-]?\d+)?)\)?", re.I)
_POINT = re.compile(rf"\(\s*({_NUMBER})[,;\s]+({_NUMBER})(?:[,;\s]+({_NUMBER}))?\s*\)")
#: In a name that may have no point, 0p25m is 0.25 m.
_LETTER_POINT = re.compile(rf"(?<=\d)p(?=\d+_?{_UNIT}(?![^\W_]))")
_POSITION = r"(?:coord(?:inate)?|pos(?:ition)?)"
#: Names that stand for an axis only in a table that has no plainer one.
_IMPLIED = {
    "t": r"time[ _]?stamps?|date[ _]?time|(?:elapsed|relative|total|flow)[-_ ]?time",
    **{
        axis: rf"(?:points|coords?)[:_ ]?{i}|{axis}[-_ ]?{_POSITION}|{_POSITION}[-_ ]?{axis}"
        for i, axis in enumerate("xyz")
    },
}


@dataclass(frozen=True)
class Heading:
    """What a file says of one column.

    Attributes:
        name: Without unit and place; empty if there is none.
        place: Where or when the column was taken. The axis is "" where only a number is given.
        implied: The axis that it holds though its name is not an axis's own. A position that is
            the same in every row then makes no axis.
        timing: A channel with a clock of its own was sampled at a + b t, for these a and b and the
            table's times t.
    """

    name: str = ""
    unit: str | None = None
    place: Place = field(default_factory=dict)
    implied: str | None = None
    timing: tuple[float, float] = (0.0, 1.0)

    @property
    def family(self) -> str:
        """What the names of like columns share: `CH` of `CH1` and `CH2`."""
        return re.sub(r"[\W_]*\d+[\W_]*", "_", self.name).strip("_")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length.

    Attributes:
        values: (rows, columns) numbers; NaN in empty cells and in columns of words.
        words: The columns that hold words.
        blocks: If the rows come in blocks, what sets these apart, and (rows,) its values.
        epoch: If the times count from a timestamp, that in ns.
    """

    title: str
    headings: list[Heading]
    values: np.ndarray
    words: frozenset[int] = frozenset()
    blocks: tuple[Heading, np.ndarray] | None = None
    notes: tuple[str, ...] = ()
    epoch: int | None = None

    def key(self, column: int) -> str:
        """What a setting calls a column: its name, or else its number from 1."""
        name = self.headings[column].name
        alone = sum(heading.name == name for heading in self.headings) == 1
        return listed([name]) if alone and re.fullmatch(r"[\w.:/ -]+", name) else str(column + 1)

    def listed_in(self, setting: str, keys: Sequence[str] | None) -> list[int]:
        """The columns that `dataset.ignore` or `dataset.keep` names, singly or by their family."""
        columns: set[int] = set()
        for key in keys or ():
            found = self.called(key) or [i for i, h in enumerate(self.headings) if h.family == key]
            # An axis stands for the places in the headings.
            if not found and not axis_of(key):
                raise self.lacks(f"dataset.{setting}", key)
            columns.update(found)
        return sorted(columns)

    def lacks(self, setting: str, key: object) -> InputError:
        return InputError(
            f"{setting} names {key!r}, but the columns of {self.title} are "
            f"{listed(map(self.key, range(len(self.headings))))}. Name one of these."
        )

    def called(self, key: object) -> list[int]:
        """The columns that a setting names."""
        text = str(key).strip().lower()
        if exact := [i for i, heading in enumerate(self.headings) if text and heading.name == key]:
            return exact
        for wanted in (text, split_label(text)[0]):
            found = [
                i
                for i, heading in enumerate(self.headings)
                if wanted and wanted in (name := heading.name.lower(), name.replace(".", "_"))
            ]
            if found:
                return found
        return [int(text) - 1] if text.isdecimal() and 0 < int(text) <= len(self.headings) else []


def headings_in(labels: Sequence[str], decimal: str = ".") -> list[Heading]:
    """What a row of labels says. In `P(1), P(2), P(3)` the brackets hold no units."""
    headings = [heading_of(label, decimal) for label in labels]
    alike: dict[str, list[int]] = defaultdict(list)
    for i, heading in enumerate(headings):
        if heading.unit and not heading.place:
            alike[heading.name].append(i)
    for name, own in alike.items():
        inside = [str(headings[i].unit) for i in own]
        if len(set(inside)) < max(len(own), 3) or all(map(dimension_of, inside)):
            continue
        numbers = [text.replace(decimal, ".") for text in inside]
        placed = all(re.fullmatch(_NUMBER, n) for n in numbers) and "." in "".join(numbers)
        for i, text, at in zip(own, inside, numbers, strict=True):
            if placed:
                headings[i] = Heading(place={axis_of(name) or "": (float(at), None)})
            else:
                headings[i] = Heading(f"{name}_{text}")
    return headings


def heading_of(label: str, decimal: str = ".") -> Heading:
    """What a label says, such as `Time (ms)`, `12.5 m`, `u(x=0.05)` or `p (Pa) @ t=0.002`."""
    label = " ".join(label.split())
    text = re.sub(r"(?<=\d),(?=\d)", ".", label) if decimal == "," else label
    text = _LETTER_POINT.sub(".", text)
    name, unit = split_label(text)
    if re.fullmatch(_NUMBER, name):
        return with_unit(Heading(place={"": (float(name), None)}), unit)
    place: dict[str, tuple[float, str | None]] = {}

    def take(match: re.Match[str]) -> str:
        own = match[3] or match[4]
        if not (axis := axis_of(match[1])) and match[0] != text:
            return match[0]
        place[axis or ""] = (float(match[2]), own and usual_case(own))
        return ""

    rest = _ASSIGNED.sub(take, text)
    if not place and (match := _POINT.search(text)):
        place = {a: (float(n), None) for a, n in zip("xyz", match.groups(), strict=True) if n}
        rest = text.replace(match[0], "")
    elif not place and (match := _TRAILING.fullmatch(text)):
        axis = axis_of(match[1].strip("_ ")) or ""
        place[axis], rest = (
            (float(match[2]), usual_case(match[3])),
            match[1] * (not axis) + match[4],
        )
    elif not place and (match := _DECIMAL.fullmatch(name)):
        return Heading("", unit, {axis_of(match[1]) or "": (float(match[2]), None)})
    if place:
        rest = re.sub(r"[(\[][\s,;]*[)\]]|\b(?:at|Point:)\s*$", "", rest).strip(" @,;_:")
        return Heading(*split_label(rest), place)
    name, unit = split_label(label)
    implied = (axis for axis, names in _IMPLIED.items() if re.fullmatch(names, name, re.I))
    return Heading(name, unit, implied=next(implied, None))


def with_unit(heading: Heading, unit: str | None) -> Heading:
    """The heading with a unit from beside it, which under a bare position is that position's."""
    if not unit or heading.unit:
        return heading
    [(axis, (at, own)), *others] = list(heading.place.items()) or [("", (0.0, "none"))]
    measures = any(axis_scale(one, unit) for one in axis or "xt")
    if not (heading.name or own or others) and measures:
        return Heading(place={axis: (at, unit)})
    return replace(heading, unit=unit)


def quantity_in(text: str) -> tuple[str, float, str | None] | None:
    """The name, number and unit in a remark such as `t = 2 ms`, `Time (s): 0.1` or `shot 3`."""
    match = re.fullmatch(r"\W*([^\W\d][^=:]*?)\s*(?:[=:]\s*|\s#?)([+-]?\.?\d[^:]*)", text.strip())
    if not match or not (parts := split_quantity(match[2])):
        return None
    name, unit = split_label(match[1])
    return name, parts[0], usual_case(parts[1].strip("[]() ")) or unit

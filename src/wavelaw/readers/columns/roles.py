"""The role of each column: the field, a coordinate, or ignored. What is unclear is asked."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from wavelaw.data.units import axis_dimension, axis_scale, dimension_of
from wavelaw.errors import InputError
from wavelaw.readers.columns import patterns
from wavelaw.readers.columns.families import field_columns, question
from wavelaw.readers.columns.table import Table
from wavelaw.readers.contents import listed
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.names import axis_of, is_auxiliary, is_counter

#: This many columns with like names are receivers or snapshots, and not several quantities.
_FAMILY = 3
#: This many columns with names of their own may be the components at one receiver.
_COMPONENTS = 4
#: Coordinates and counters that have no telling name are sought this far from either edge.
_EDGE = 4


@dataclass
class Roles:
    """Every column of a table, in exactly one of three groups.

    Attributes:
        axes: The axis of each column of coordinates; "" for the rows' own, if nothing names it.
        field: The receivers or snapshots of a wide table; the quantities of a long one.
        wide: Each row holds many samples.
    """

    axes: dict[int, str]
    field: list[int]
    ignored: list[int]
    notes: list[str]
    wide: bool = False


def roles_of(table: Table, settings: FileSettings) -> Roles:
    """Roles by the user's word, then by the headings, then by the values."""
    headings, ignored = table.headings, table.listed_in("ignore", settings.ignore)
    kept = set(table.listed_in("keep", settings.keep))
    live = [i for i in range(len(headings)) if i not in ignored]
    named = table.called(settings.wanted) if settings.wanted else []
    axes = _coordinates(table, [i for i in live if i not in {*kept, *named}], settings)
    families = Counter(headings[i].family for i in live)

    def is_aside(i: int) -> bool:
        heading = headings[i]
        alone = families[heading.family] < _FAMILY or not heading.family
        counts = alone and _counts(heading.name, table.values[:, i])
        about = (
            axis_of(heading.name)
            or heading.implied
            or (alone and (counts or is_auxiliary(heading.name)))
        )
        return i in table.words or (bool(about) and not heading.place and i not in {*named, *kept})

    rest = [i for i in live if i not in axes]
    roles = Roles(
        axes, [i for i in rest if not is_aside(i)], ignored + list(filter(is_aside, rest)), []
    )
    if not roles.field and len(rest) == 1 and len(axes) > 1 and rest[0] not in table.words:
        roles.field, roles.ignored = rest, ignored  # A lone `total` sums up no other column.
    for i in table.words.intersection(live):
        if headings[i].name.lower() == "u" or i in named:
            raise _wordy(table, i)
    if not roles.field and (wordy := [i for i in rest if i in table.words]):
        raise _wordy(table, wordy[-1])
    if not roles.field:
        raise InputError(
            f"No column of {table.title} is left for the field: it has only "
            f"{listed(map(table.key, range(len(headings))))}. Name it with dataset.variable."
        )
    roles.wide = _is_wide(table, roles, named)
    if roles.wide:
        _peel_margins(table, roles, kept, settings)
        chosen = field_columns(table, roles.field, kept, settings.wanted)
        roles.ignored += sorted(set(roles.field) - set(chosen))
        roles.field = chosen
        _doubt_values(table, roles, kept)
    elif told := [
        i for i in roles.field if headings[i].name and not np.isnan(table.values[:, i]).all()
    ]:
        # Beside a named quantity, a column with no name or no values is no candidate.
        roles.ignored += [i for i in roles.field if i not in {*told, *named}]
        roles.field = sorted({*told, *named}.intersection(roles.field))
    return roles


def _counts(name: str, values: np.ndarray) -> bool:
    if not is_counter(name) or (values % 1 > 0).any():
        return False
    # A letter may as well name a channel of raw counts.
    return len(name) > 1 or not patterns.varies_freely(np.diff(values)[:, None])


def _coordinates(table: Table, live: list[int], settings: FileSettings) -> dict[int, str]:
    axes: dict[int, str] = {}
    for axis, key in settings.coordinate.given().items():
        if not (found := table.called(key)):
            raise table.lacks(f"dataset.coordinate.{axis}", key)
        if found[0] in table.words:
            raise _wordy(table, found[0])
        axes[found[0]] = axis
    free = [i for i in live if i not in axes and not table.headings[i].place]
    for axis in sorted(set("xyzt") - set(axes.values())):
        own = [
            i for i in free if axis in (axis_of(table.headings[i].name), table.headings[i].implied)
        ]
        if own and (best := _best_for(axis, table, own, settings)) is not None:
            axes[best] = axis
    return axes


def _best_for(axis: str, table: Table, own: list[int], settings: FileSettings) -> int | None:
    """Which of the columns that are named after an axis holds it."""

    def rank(i: int) -> tuple[bool, ...]:
        heading = table.headings[i]
        known = dimension_of(heading.unit or "?") is not None
        fits = bool(axis_scale(axis, heading.unit))
        plain = not heading.implied
        return i not in table.words, fits or not known, plain, heading.name.lower() == axis, fits

    first, *rivals = [i for i in own if rank(i) == max(map(rank, own))]
    if first in table.words:
        if axis in settings.step.given() or table.headings[first].implied:
            return None
        raise _wordy(table, first)
    values = table.values
    if any(not np.array_equal(values[:, first], values[:, i], equal_nan=True) for i in rivals):
        raise InputError(
            f"{table.title} has several columns called {axis} or the like, and they differ: "
            f"{listed(map(table.key, [first, *rivals]))}. If one holds for every column, name "
            f"it with dataset.coordinate.{axis}; otherwise save one sample a row."
        )
    return first


def _is_wide(table: Table, roles: Roles, named: list[int]) -> bool:
    headings = [table.headings[i] for i in roles.field]
    if not roles.axes:
        return len(headings) > 1 or not headings[0].name or table.blocks is None
    if sum(bool(heading.place) for heading in headings) > 1:
        return True
    if len(named) == 1:
        return False
    family = max(Counter(heading.family for heading in headings).values())
    varying = {a for i, a in roles.axes.items() if len(np.unique(table.values[:, i])) > 1}
    if len(roles.axes) > 1 and not ("t" in varying and len(varying) > 1):
        return family >= _FAMILY
    column = next(i for i, axis in roles.axes.items() if axis == "t" or len(roles.axes) == 1)
    repeats = len(table.values) / len(np.unique(table.values[:, column]))
    if len(roles.axes) == 1:
        return family >= _FAMILY or (len(headings) > _COMPONENTS and repeats < _FAMILY)
    if family > _FAMILY and repeats == 1 and not any(h.name == "u" for h in headings):
        moving = [i for i, axis in roles.axes.items() if axis != "t"]
        raise InputError(
            f"{table.title} has many channels, and also a position for each time. If each channel "
            f"is a receiver, add 'dataset.ignore=[{','.join(map(table.key, moving))}]'."
        )
    return False


def _peel_margins(table: Table, roles: Roles, kept: set[int], settings: FileSettings) -> None:
    """Take counters and coordinates off the left of the field, whatever they are called."""
    values, headings = table.values, table.headings
    counter, middle = None, values[:, roles.field[len(roles.field) // 2]]
    while len(roles.field) > 2 and len(values) > 2 and roles.field[0] not in kept:
        first, second = roles.field[:2]
        edge, inner, heading = values[:, first], values[:, second], headings[first]
        # A corner cell that is empty, or a word before positions, heads no receiver.
        corner = not heading.place and (
            all(headings[i].place for i in roles.field[1:])
            or (not heading.name and all(headings[i].name for i in roles.field[1:]))
        )
        corner = corner and (patterns.is_monotonic(edge) or not (roles.axes or heading.name))
        uneven = patterns.is_uneven_axis(edge, inner)
        ramp = patterns.is_ramp(edge, inner) and not patterns.is_lattice(edge)
        if (
            patterns.counts(edge)
            and not heading.unit
            and (corner or patterns.is_ramp(edge, middle))
        ):
            counter = first
            roles.ignored.append(first)
        elif corner and roles.axes and not heading.name:
            roles.ignored.append(first)
        elif not roles.axes and (corner or uneven or ramp):
            roles.axes[first] = _axis_by_unit(heading.unit)
            roles.notes.append(f"Column {table.key(first)} runs as coordinates do, and is read so.")
        else:
            break
        roles.field.pop(0)
    # Whole numbers are coordinates if the user gives them a unit instead of a step.
    axis = settings.axes[0] if settings.axes else ""
    measured = settings.dimensionless or axis in settings.unit.given()
    if counter is not None and not roles.axes and measured:
        roles.ignored.remove(counter)
        roles.axes[counter] = ""


def _axis_by_unit(unit: str | None) -> str:
    return "t" if dimension_of(unit or "") == axis_dimension("t") else ""


def _doubt_values(table: Table, roles: Roles, kept: set[int]) -> None:
    """Ask about any column of the field that does not look like a part of it."""
    own = roles.field
    if len(own) < _FAMILY:
        return
    values = table.values
    block = values[:, own[0] : own[-1] + 1] if own[-1] - own[0] + 1 == len(own) else values[:, own]
    if switching := [
        own[i] for i in np.flatnonzero(patterns.switches(block)) if own[i] not in kept
    ]:
        raise question(table, switching, "jumps between two levels, as a trigger does")
    if not patterns.varies_freely(block):
        return
    middle = patterns.typical(block)
    odd = set() if patterns.is_monotonic(middle) else {own[i] for i in patterns.ramps(block)}
    along_space = set(roles.axes.values()) - {"t"}
    level = own[: patterns.level_columns(block[:, : _EDGE + 2])] if along_space else []
    family = table.headings[own[-1]].family
    level = [i for i in level if not (family and table.headings[i].family == family)]
    for side in (own, own[::-1]):
        for i in side[:_EDGE]:
            edge = values[:, i]
            lattice = patterns.is_lattice(edge) and not patterns.is_lattice(middle)
            if not (i in odd or lattice or (i in level and not table.headings[i].place)):
                break
            odd.add(i)
    if odd := odd - kept:
        why = "runs as a coordinate or a counter does"
        raise question(table, sorted(odd), why, coordinates=True)


def _wordy(table: Table, column: int) -> InputError:
    return InputError(
        f"The column {table.key(column)} of {table.title} holds text that is neither numbers nor "
        "timestamps. Write numbers there, with the unit in the header, as in time (ms)."
    )

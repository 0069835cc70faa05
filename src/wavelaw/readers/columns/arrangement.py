"""From a table to the arrays of a file: one sample a row, or a matrix with its margins."""

from dataclasses import replace

import numpy as np

from wavelaw.data.units import axis_scale
from wavelaw.errors import InputError
from wavelaw.readers.columns import patterns, places
from wavelaw.readers.columns.families import MATRIX, common_unit
from wavelaw.readers.columns.naming import named_table
from wavelaw.readers.columns.roles import Roles, roles_of
from wavelaw.readers.columns.table import Table
from wavelaw.readers.contents import Contents, Variable, listed
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.names import axis_of, counted_axis, record_word

ROW = "row"


def arrange(table: Table, settings: FileSettings) -> Contents:
    """The field and its coordinates. Every other column is named in a note."""
    if stacked := _stacked_blocks(table, settings):
        return stacked
    table = named_table(table, settings)
    roles = roles_of(table, settings)
    notes = [*table.notes, *roles.notes]
    if roles.wide and roles.axes:
        placed = np.flatnonzero(np.isfinite(table.values[:, list(roles.axes)]).any(axis=1))
        if len(placed) and (below := len(table.values) - 1 - placed[-1]):
            table = replace(table, values=table.values[:-below])
            notes.append(f"Skipped rows at the end that have no coordinate: {below:,}.")
    elif roles.wide and table.blocks and np.ptp(table.blocks[1]):
        notes.append(
            "The rows come in equal blocks, which are read as one matrix. If each block is a "
            "snapshot or a shot, name three axes in dataset.axes."
        )
    variables = (_wide if roles.wide else _long)(table, roles, settings, notes)
    used = {variable.name for variable in variables}
    if unused := [i for i in sorted(roles.ignored) if _name(table, i) not in used or roles.wide]:
        keys = [table.headings[i].name or str(i + 1) for i in unused]
        notes.append(f"Ignored the columns: {listed(dict.fromkeys(keys))}.")
    return Contents(table.title, variables, notes=tuple(notes), epoch=table.epoch)


def _name(table: Table, column: int) -> str:
    name = table.headings[column].name or str(column + 1)
    return name.lower() if len(name) == 1 else name.replace(".", "_")


def _row_positions(
    table: Table, roles: Roles, settings: FileSettings, notes: list[str]
) -> places.Positions:
    positions = {a: (table.values[:, i], table.headings[i].unit) for i, a in roles.axes.items()}
    implied = {a: positions.pop(a) for i, a in roles.axes.items() if table.headings[i].implied}
    if set(positions) - {"t"}:
        # Beside positions that are plainly named, these are no more than remarks.
        roles.ignored += [i for i, axis in roles.axes.items() if axis in set(implied) - {"t"}]
        implied = {a: own for a, own in implied.items() if a in {"t", *settings.coordinate.given()}}
    return positions | places.spread(implied, settings, notes)


def _coordinates(positions: places.Positions, dim: str, settings: FileSettings) -> list[Variable]:
    """A column that the user names keeps that name, by which it is looked up."""
    stated = settings.coordinate.given()
    return [
        replace(places.coordinate(str(stated.get(a, a or dim)), dim, *own), axis=a or None)
        for a, own in positions.items()
    ]


def _labels(table: Table, roles: Roles, dim: str) -> list[Variable]:
    """The columns that may tell several records apart."""
    own = [i for i in roles.ignored if i not in table.words and record_word(table.headings[i].name)]
    return [Variable.holding(_name(table, i), table.values[:, i], (dim,), None, True) for i in own]


def _long(table: Table, roles: Roles, settings: FileSettings, notes: list[str]) -> list[Variable]:
    names = [table.headings[i].name.lower() for i in roles.field if table.headings[i].name]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(
            f"{table.title} has several columns called {listed(repeated)}. Rename them."
        )
    positions = _row_positions(table, roles, settings, notes)
    variables = _coordinates(positions, ROW, settings)
    for i in list(roles.ignored):
        kind = counted_axis(table.headings[i].name)
        lacking = "t" if "t" not in positions else "x" if len(positions) == 1 else None
        numbers = table.values[:, i]
        if lacking and kind in (lacking, "") and 2 < len(np.unique(numbers)) <= len(numbers) / 2:
            axis = "t" if lacking == "t" else places.other_axis({"t"}, settings) or "x"
            variables.append(places.numbered(axis, ROW, numbers, notes))
            roles.ignored.remove(i)
            break
    quantities = [
        replace(
            Variable.holding(_name(table, i), table.values[:, i], (ROW,), table.headings[i].unit),
            place=table.headings[i].place,
        )
        for i in roles.field
    ]
    return [*quantities, *variables, *_labels(table, roles, ROW)]


def _wide(table: Table, roles: Roles, settings: FileSettings, notes: list[str]) -> list[Variable]:
    headings, own = [table.headings[i] for i in roles.field], roles.field
    down = _row_positions(table, roles, settings, notes)
    across, numbers = _across(table, own, settings, notes)
    stated = list(settings.axes) if len(settings.axes or ()) == 2 and settings.axes else None
    first = next(iter(down)) if len(down) == 1 else ""
    second = next(iter(across)) if len(across) == 1 else ""
    if not first and len(down) < 2:
        first = (places.other_axis({second}, settings) if second else stated and stated[0]) or ""
    if not second and len(across) < 2:
        second = places.other_axis({first, *down}, settings) or "" if first or down else ""
        unit = across[""][1] if across else None
        if not second and set(down) - {"t", ""}:
            second = "t"
        elif not second and first == "t" and (not across or axis_scale("x", unit)):
            second = "x"
    dims = (first or ROW, second or "column")
    variables = [*_coordinates(down, dims[0], settings), *_labels(table, roles, dims[0])]
    variables += [places.coordinate(a or dims[1], dims[1], *at) for a, at in across.items()]
    if numbers is not None and second:
        variables.append(places.numbered(second, second, numbers, notes))
    unit, factors = common_unit(table.title, [heading.unit for heading in headings])
    adjacent = own[-1] - own[0] + 1 == len(own)
    values = table.values[:, own[0] : own[-1] + 1] if adjacent else table.values[:, own]
    if (factors != 1).any():
        values = values * factors
        notes.append(f"The columns differ in their units, and were all converted to {unit}.")
    return [Variable.holding(settings.variable or MATRIX, values, dims, unit), *variables]


def _across(
    table: Table, columns: list[int], settings: FileSettings, notes: list[str]
) -> tuple[places.Positions, np.ndarray | None]:
    """The columns' coordinates; or else their numbers, if these do not simply follow each other."""
    headings = [table.headings[i] for i in columns]
    positions = places.positions_of(table.title, [heading.place for heading in headings])
    dropped = {axis_of(key) for key in settings.ignore or () if not table.called(key)}
    if dropped:
        positions = {a: own for a, own in positions.items() if a and a not in dropped}
    numbers = places.numbers_in([heading.name for heading in headings])
    if "" in positions:
        values, unit = positions[""]
        axis = settings.axes[-1] if settings.axes else "x"
        measured = unit or settings.dimensionless or axis in settings.unit.given()
        whole = not (values % 1).any() and np.ptp(values) < 2 * len(values)
        if axis_scale("t", unit):
            positions["t"] = positions.pop("")
        elif not measured and (whole or not patterns.is_monotonic(values)):
            numbers = positions.pop("")[0]  # Channel numbers, for which a unit would mislead.
    if positions:
        places.require_distinct(table.title, positions, "columns")
        return places.spread(positions, settings, notes), None
    if numbers is None or not np.ptp(np.diff(numbers)) or len(set(numbers)) < len(numbers):
        return {}, None
    if patterns.numbering_of(numbers).max() >= 2 * len(numbers):
        return {}, None  # Serial numbers say nothing of the order.
    notes.append("The columns are placed by their numbers, and not by their order in the file.")
    return {}, numbers


def _stacked_blocks(table: Table, settings: FileSettings) -> Contents | None:
    """Blocks that are each a matrix or one column, if the settings name their dimensions too."""
    axes, width = settings.axes or [], table.values.shape[1]
    if table.blocks is None or len(axes) != 2 + (width > 1) or "u" in axes or table.words:
        return None
    heading, marks = table.blocks
    starts = np.flatnonzero(np.diff(marks, prepend=np.nan))
    if any(h.name or h.place for h in table.headings) or np.ptp(np.diff([*starts, len(marks)])):
        return None
    axis = axis_of(heading.name)
    dims = (axis, *(a for a in axes if a != axis)) if axis in axes and axis else tuple(axes)
    values = table.values.reshape((len(starts), -1, width)[: len(axes)])
    variables = [Variable.holding(MATRIX, values, dims)]
    variables += [places.coordinate(axis, axis, marks[starts], heading.unit)] if axis else []
    return Contents(table.title, variables, notes=table.notes)

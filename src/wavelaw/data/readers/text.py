"""Text and CSV: a table with one sample a row, or a matrix."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from wavelaw.data.contents import Contents, Variable, listed
from wavelaw.data.names import axis_of, split_label, usual_case
from wavelaw.data.readers.text_lines import number, split, uncommented
from wavelaw.data.readers.text_rows import Rows, read_rows
from wavelaw.data.settings import FileSettings
from wavelaw.data.units import dimension_of, split_quantity
from wavelaw.errors import InputError

#: A name and its unit in a header whose cells are parted by blanks.
_WORD = re.compile(r'"([^"]*)"|([^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?|\S+)')
_HEADER_LINES = 10

_Label = tuple[str, str | None]


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    rows = read_rows(path, settings)
    labels = _labels(path.name, rows, settings)
    stated = {str(name).lower() for name in settings.coordinate.given().values()}
    axes = [i for i, (name, _) in enumerate(labels) if axis_of(name) or name.lower() in stated]
    # One named column beside many others is the row coordinate of a matrix.
    narrow = sum(bool(name) for name, _ in labels) == 2
    if len(axes) > 1 or (axes and (narrow or settings.variable is not None)):
        variables = _table(path.name, rows, labels)
    else:
        variables = _matrix(rows, labels, axes, settings)
    return Contents(path.name, variables, notes=rows.notes)


def _labels(title: str, rows: Rows, settings: FileSettings) -> list[_Label]:
    """Each column's name and unit; the name is empty where there is none."""
    width = len(rows.dialect.numeric)
    if settings.axes and "u" in settings.axes:
        filled = np.flatnonzero(~np.isnan(rows.values).all(axis=0))
        if len(filled) != len(settings.axes):
            raise InputError(
                f"dataset.axes names {len(settings.axes)} columns, but {title} has {len(filled)}."
            )
        names = dict(zip(filled, settings.axes, strict=True))
        return [(names.get(i, ""), None) for i in range(width)]
    headers = [_cells(line, rows) for line in rows.above[-_HEADER_LINES:]]
    headers = [cells for cells in headers if len(cells) == width]
    if not headers:
        return [("", None)] * width
    named = [sum(bool(axis_of(split_label(cell)[0])) for cell in cells) for cells in headers]
    line = max(range(len(headers)), key=lambda i: (named[i], i))
    labels = [split_label(cell) for cell in headers[line]]
    units = [usual_case(cell.strip("[]() ")) for cell in (headers[line + 1 :] or [[]])[0]]
    if any(unit and dimension_of(unit) for unit in units):
        labels = [
            (name, own or unit or None) for (name, own), unit in zip(labels, units, strict=True)
        ]
    return labels


def _cells(line: str, rows: Rows) -> list[str]:
    width, line = len(rows.dialect.numeric), uncommented(line)
    # A header in a comment often has another delimiter than the numbers.
    for delimiter in filter(None, (rows.dialect.delimiter, "\t", ",", ";")):
        cells = split(line, delimiter)
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if len(cells) == width - 1 > 1 and np.isnan(rows.values[:, -1]).all():
            cells.append("")
        if len(cells) == width:
            return cells
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _table(title: str, rows: Rows, labels: list[_Label]) -> list[Variable]:
    names = [name.lower() for name, _ in labels if name]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"{title} has several columns called {listed(repeated)}. Rename them.")
    columns = []
    for i, (name, unit) in enumerate(labels):
        if name and rows.dialect.numeric[i]:
            name = name.lower() if len(name) == 1 else name.replace(".", "_")
            columns.append(Variable.holding(name, rows.values[:, i], ("row",), unit))
        elif axis_of(name) or name.lower() == "u":
            raise InputError(
                f"The column {name} of {title} holds words or dates. Write plain numbers there, "
                "with the unit in the header, as in time (ms)."
            )
    return columns


def _matrix(
    rows: Rows, labels: list[_Label], axes: list[int], settings: FileSettings
) -> list[Variable]:
    """The matrix, with the coordinates in its first column and its header where it has them."""
    values, names = rows.values, [name for name, _ in labels]
    columns = [i for i, numeric in enumerate(rows.dialect.numeric) if numeric]
    if len(columns) > 1 and not names[columns[-1]] and np.isnan(values[:, columns[-1]]).all():
        columns.pop()  # A delimiter at the end of each line.
    dims = list(settings.axes) if settings.axes and len(settings.axes) == 2 else ["row", "column"]
    first, rest = columns[0], columns[1:]
    across = _header_coordinates([labels[i] for i in rest], rows.dialect.decimal)
    if across is None and np.isnan(values[0, first]) and _has_margins(values[:, columns]):
        across, values = (values[0, rest], None), values[1:]
    variables = []
    if axes:
        first = axes[0]
        dims[0] = axis_of(names[first]) or names[first]
        if dims[0] == dims[1] or (dims[1] == "column" and len(settings.step.given()) == 1):
            others = [axis for axis in settings.step.given() if axis != dims[0]]
            dims[1] = others[0] if others and settings.axes is None else "column"
    # A first column of words, as in `x=0`, is no part of the numbers anyway.
    numbered_first = _header_coordinates([labels[first], *labels[-1:]], rows.dialect.decimal)
    if axes or (across is not None and numbered_first is None):
        columns.remove(first)
        variables.append(
            Variable.holding(dims[0], values[:, first], (dims[0],), labels[first][1], True)
        )
    else:
        across = _header_coordinates([labels[i] for i in columns], rows.dialect.decimal)
    if across is not None and len(across[0]) == len(columns):
        variables.append(Variable.holding(dims[1], across[0], (dims[1],), across[1], True))
    units = {labels[i][1] for i in columns}
    unit = units.pop() if len(units) == 1 and across is None else None
    adjacent = bool(columns) and columns[-1] - columns[0] + 1 == len(columns)
    matrix = values[:, columns[0] : columns[-1] + 1] if adjacent else values[:, columns]
    return [Variable.holding("matrix", matrix, tuple(dims), unit), *variables]


def _monotonic(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())


def _has_margins(values: np.ndarray) -> bool:
    """Whether the first row and column, round an empty corner, run as coordinates do."""
    return _monotonic(values[0, 1:]) and _monotonic(values[1:, 0])


def _header_coordinates(labels: list[_Label], decimal: str) -> tuple[np.ndarray, str | None] | None:
    """The positions and their unit in headers such as `10`, `12.5 m` or `x=15m`."""
    positions, units = [], set()
    for name, unit in labels:
        text = re.sub(r"^\w+\s*=\s*", "", name)
        value = number(text, decimal)
        parts = split_quantity(text.replace(decimal, ".")) if value is None else (value, "")
        if parts is None or (parts[1] and dimension_of(parts[1]) is None):
            return None
        positions.append(parts[0])
        units.add(parts[1] or unit)
    if len(units) != 1 or not _monotonic(np.array(positions)):
        return None
    return np.array(positions), units.pop()

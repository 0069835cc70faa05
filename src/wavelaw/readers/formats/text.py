"""Text and CSV: a table with one sample a row, or a matrix."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from wavelaw.data.units import dimension_of, split_quantity
from wavelaw.errors import InputError
from wavelaw.readers.contents import Contents, Variable, listed
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats.text_lines import number, split, uncommented
from wavelaw.readers.formats.text_rows import Rows, read_rows
from wavelaw.readers.names import axis_of, split_label, usual_case

#: A name and its unit in a header whose cells are parted by blanks.
_WORD = re.compile(r'"([^"]*)"|([^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?|\S+)')
_HEADER_LINES = 10
#: Fewer values than this may be evenly spaced by chance.
_RAMP = 6

_Label = tuple[str, str | None]


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    rows = read_rows(path, settings)
    labels = _labels(rows)
    stated = {str(name).lower() for name in settings.coordinate.given().values()}
    axes = [i for i, (name, _) in enumerate(labels) if axis_of(name) or name.lower() in stated]
    # One named column beside many others is the row coordinate of a matrix.
    narrow = sum(bool(name) for name, _ in labels) == 2
    notes = list(rows.notes)
    if "u" in (settings.axes or ()):
        variables = [Variable.holding("table", _block(rows.values, _columns(rows, labels)))]
    elif len(axes) > 1 or (axes and (narrow or settings.variable is not None)):
        variables = _table(path.name, rows, labels)
    else:
        variables = _matrix(rows, labels, axes[0] if axes else None, settings, notes)
    return Contents(path.name, variables, notes=tuple(notes))


def _labels(rows: Rows) -> list[_Label]:
    """Each column's name and unit; the name is empty where there is none."""
    width = len(rows.dialect.numeric)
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
            raise _wordy(name)
    return columns


def _columns(rows: Rows, labels: list[_Label]) -> list[int]:
    """The columns of numbers, less the empty one that a delimiter ending each line makes."""
    columns = [i for i, numeric in enumerate(rows.dialect.numeric) if numeric]
    last = columns[-1]
    if len(columns) > 1 and not labels[last][0] and np.isnan(rows.values[:, last]).all():
        columns.pop()
    return columns


def _block(values: np.ndarray, columns: list[int]) -> np.ndarray:
    """Some columns, without a copy if they are adjacent."""
    if columns and columns[-1] - columns[0] + 1 == len(columns):
        return values[:, columns[0] : columns[-1] + 1]
    return values[:, columns]


def _matrix(
    rows: Rows, labels: list[_Label], margin: int | None, settings: FileSettings, notes: list[str]
) -> list[Variable]:
    """The matrix, with the coordinates in its margins where it has them.

    Args:
        margin: The column whose header names an axis.
    """
    values, columns, decimal = rows.values, _columns(rows, labels), rows.dialect.decimal
    dims = list(settings.axes) if settings.axes and len(settings.axes) == 2 else ["row", "column"]
    across = _header_coordinates([labels[i] for i in columns], decimal)
    if margin is not None:
        dims[0] = axis_of(labels[margin][0]) or labels[margin][0]
        others = [axis for axis in settings.axes or settings.step.given() if axis != dims[0]]
        dims[1] = others[0] if len(others) == 1 else "column"
    elif across is None and len(columns) > 2 and len(values) > 2:
        first, rest = columns[0], columns[1:]
        corner = np.isnan(values[0, first]) and _monotonic(values[1:, first])
        if (corner and _monotonic(values[0, rest])) or _is_ramp(values[0, rest], values[1, rest]):
            notes.append("The first row runs as coordinates do, and is read as such.")
            labels, values = [(repr(float(value)), None) for value in values[0]], values[1:]
            decimal, margin = ".", first if corner else None
        headed = _header_coordinates([labels[i] for i in rest], decimal) is not None
        numbered = _header_coordinates([labels[i] for i in columns], decimal) is not None
        if (headed and not numbered) or _is_ramp(values[:, first], values[:, rest[0]]):
            margin = first
        if margin is not None:
            notes.append("The first column runs as coordinates do, and is read as such.")
    variables = []
    if margin is not None:
        if margin not in columns:
            raise _wordy(labels[margin][0])
        columns.remove(margin)
        down = values[:, margin]
        variables.append(Variable.holding(dims[0], down, (dims[0],), labels[margin][1], True))
    across = _header_coordinates([labels[i] for i in columns], decimal)
    if across is not None:
        variables.append(Variable.holding(dims[1], across[0], (dims[1],), across[1], True))
    units = {labels[i][1] for i in columns}
    unit = units.pop() if len(units) == 1 and across is None else None
    return [Variable.holding("matrix", _block(values, columns), tuple(dims), unit), *variables]


def _wordy(name: str) -> InputError:
    return InputError(
        f"The column {listed([name])} holds text that is not numbers. Write plain numbers "
        "there, with the unit in the header, as in time (ms)."
    )


def _monotonic(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())


def _is_ramp(edge: np.ndarray, inner: np.ndarray) -> bool:
    """Whether an edge of a matrix counts evenly, unlike the values next to it."""
    steps, known = np.diff(edge), np.isfinite(inner)
    if len(edge) < _RAMP or not _monotonic(edge) or np.ptp(steps) > 0.1 * abs(steps.mean()):
        return False
    if known.sum() < _RAMP or not np.ptp(inner[known]):
        return True
    alike = np.corrcoef(edge[known], inner[known])[0, 1] > 0.9
    return not (alike and np.abs(edge - inner)[known].max() < np.ptp(edge) / 2)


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

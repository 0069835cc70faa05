"""Excel and OpenDocument workbooks, through calamine. A sheet is read as its text would be."""

import csv
import io
import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from wavelaw.errors import InputError
from wavelaw.readers.contents import Contents
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats import text
from wavelaw.readers.formats.sections import chosen_section
from wavelaw.readers.formats.text_rows import rows_in

#: A sheet with fewer numbers than this holds remarks or settings.
_FEWEST = 100
_NUMBER = re.compile(r"\s*[-+]?[\d.,]+(?:[eE][-+]?\d+)?\s*")


def _is_number(cell: object) -> bool:
    """Whether a cell holds a number, be it stored as text."""
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell))
    return isinstance(cell, int | float)


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    except CalamineError as error:
        raise InputError(
            f"{path.name} cannot be opened as a workbook ({error}). If it has a password or is "
            "another kind of document, save the sheet as CSV."
        ) from None
    counts = {
        name: sum(_is_number(cell) for row in own for cell in row) for name, own in sheets.items()
    }
    names = [name for name, n in counts.items() if n and n >= min(_FEWEST, max(counts.values()))]
    name, settings = chosen_section(path.name, "sheets", names, settings)
    filled = [any(cell != "" for cell in column) for column in zip(*sheets[name], strict=True)]
    lines = io.StringIO()
    for row in sheets[name]:
        cells = [
            " ".join(str(cell).split()) for cell, kept in zip(row, filled, strict=True) if kept
        ]
        csv.writer(lines, delimiter="\t", lineterminator="\n").writerow(cells)
    lines.seek(0)
    rows = rows_in(path.name, lines, settings.decimal)
    return replace(text.contents_of(path.name, rows, settings), section=name)

"""The block of numbers in a text file, and the lines above it."""

import math
import re
from array import array
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from wavelaw.errors import InputError
from wavelaw.readers.contents import MAX_SAMPLES_IN_MEMORY, listed
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats import text_lines
from wavelaw.readers.formats.text_blocks import parse_block
from wavelaw.readers.formats.text_lines import Dialect, is_blank, is_comment, number, split

MAX_BYTES = 4_000_000_000
_HEAD = 1 << 16
_BLOCK = 1 << 20
#: About this many characters of the first block are searched for the dialect.
_SAMPLE = 30_000


@dataclass(frozen=True, eq=False)
class Rows:
    """A text file as numbers.

    Attributes:
        above: The lines before the numbers, blank ones left out.
        values: (rows, cells) numbers; NaN in empty cells and in columns of words.
    """

    dialect: Dialect
    above: list[str]
    values: np.ndarray
    notes: tuple[str, ...]


def read_rows(path: Path, settings: FileSettings) -> Rows:
    if path.stat().st_size > MAX_BYTES:
        raise _too_large(path.name)
    with path.open("rb") as raw:
        head = raw.read(_HEAD)
    encoding = settings.encoding or text_lines.detect_encoding(head)
    if encoding is None:
        raise InputError(f"{path.name} does not look like text. Set dataset.encoding if it is.")
    with path.open(encoding=encoding, errors="replace") as file:
        rows = _read(path.name, file, settings.decimal)
    if encoding == text_lines.LEGACY and not settings.encoding:
        note = f"The text is not UTF-8 and was read as {encoding}; dataset.encoding sets another."
        return Rows(rows.dialect, rows.above, rows.values, (*rows.notes, note))
    return rows


def _read(title: str, file: IO[str], decimal: str | None) -> Rows:
    lines = file.readlines(_BLOCK)
    lines[:1] = [line.lstrip("\ufeff") for line in lines[:1]]
    filled = [line for line in lines if not is_blank(line) and not is_comment(line)]
    stride = max(1, min(sum(map(len, filled)) // _SAMPLE, len(filled) // 8))
    dialect = text_lines.detect_dialect(title, filled[::-stride], decimal)
    start = next((i for i, line in enumerate(lines) if _starts_numbers(line, dialect)), 0)
    above = [line for line in lines[:start] if not is_blank(line)]
    parser = _Parser(title, dialect, above, start)
    lines = lines[start:]
    while lines:
        parser.take(lines)
        # pandas has a cost for each column of a block, so a wide matrix needs larger blocks.
        lines = file.readlines(_BLOCK * min(1 + len(dialect.numeric) // 250, 32))
    values = np.frombuffer(parser.numbers).reshape(-1, len(dialect.numeric))
    notes = []
    if titles := sum(not is_comment(line) for line in above[:-1]):
        notes.append(f"Skipped {titles} line{'s' * (titles > 1)} of text above the header.")
    if parser.empty_rows:
        notes.append(
            f"Skipped rows of empty cells: {parser.empty_rows:,}. To keep the place of a missing "
            "row in a matrix, fill it with NaN."
        )
    if parser.below:
        notes.append(f"Skipped the text from line {parser.below[0]} on, below the numbers.")
    return Rows(dialect, above, values, tuple(notes))


def _starts_numbers(line: str, dialect: Dialect) -> bool:
    """Whether this is a row of data, even a faulty one, rather than a title or a header."""
    if is_blank(line) or is_comment(line):
        return False
    cells = split(line, dialect.delimiter)
    values = [number(cell, dialect.decimal) for cell in cells]
    wanted = [
        value for value, is_numeric in zip(values, dialect.numeric, strict=False) if is_numeric
    ]
    finite = sum(value is not None and not math.isnan(value) for value in wanted)
    if not wanted:
        return False
    if wanted[0] is None:
        # A header may be a name and then coordinates; a spoilt number still has its digits.
        first = cells[dialect.numeric.index(True)]
        others = finite == sum(dialect.numeric) - 1 and len(cells) == len(dialect.numeric)
        return others and bool(re.search(r"\d", first))
    whole = len(values) == len(dialect.numeric) and None not in wanted
    said_missing = "nan" in line.lower()
    return (whole and (finite > 1 or said_missing or len(wanted) == 1)) or (
        finite > max(2, sum(dialect.numeric) / 2)
    )


class _Parser:
    """Gathers rows block by block: through pandas where they are regular, else cell by cell."""

    def __init__(self, title: str, dialect: Dialect, above: list[str], lines_read: int) -> None:
        self.title, self.dialect, self.lines_read = title, dialect, lines_read
        self.headers = {line.strip() for line in above}
        self.numbers = array("d")
        self.empty_rows = 0
        #: The number and text of the first line of words since the last row of numbers.
        self.below: tuple[int, str] | None = None

    def take(self, lines: list[str]) -> None:
        if not self._block(lines):
            rows = {}
            for i, line in enumerate(lines, self.lines_read + 1):
                if not (is_blank(line) or is_comment(line) or line.strip() in self.headers):
                    rows[i] = line
                elif is_blank(line) and line.count(self.dialect.delimiter or ",") > 1:
                    self.empty_rows += 1
            if len(rows) == len(lines) or not self._block(list(rows.values())):
                for i, line in rows.items():
                    self._row(i, line)
        self.lines_read += len(lines)
        if len(self.numbers) > MAX_SAMPLES_IN_MEMORY:
            raise _too_large(self.title)

    def _block(self, lines: list[str]) -> bool:
        values = None if self.below else parse_block(lines, self.dialect)
        if values is not None:
            self.numbers.frombytes(values.tobytes())
        return values is not None

    def _row(self, line_number: int, line: str) -> None:
        numeric = self.dialect.numeric
        cells = split(line, self.dialect.delimiter)
        while len(cells) > len(numeric) and not cells[-1]:
            cells.pop()
        values = [number(cell, self.dialect.decimal) for cell in cells]
        first = numeric.index(True)
        if first >= len(cells) or (values[first] is None and not re.match(r"\W*\d", cells[first])):
            self.below = self.below or (line_number, line.strip())
            return
        where = f"Line {line_number} of {self.title}"
        if self.below:
            raise InputError(
                f"Line {self.below[0]} of {self.title} is text among the rows of numbers: "
                f"{listed([self.below[1]])!r}. Remove it or start it with #."
            )
        if len(cells) != len(numeric):
            raise InputError(
                f"{where} has {len(cells)} values where the others have {len(numeric)}. The file "
                "may be truncated. Complete or remove the line; write NaN for a missing value."
            )
        for cell, value, is_numeric in zip(cells, values, numeric, strict=True):
            if value is None and is_numeric:
                raise InputError(
                    f"{where} has {listed([cell])!r} where a number belongs. Correct it, write NaN "
                    "for a missing value, or set dataset.decimal to point or comma."
                )
            self.numbers.append(value if value is not None and is_numeric else math.nan)


def _too_large(title: str) -> InputError:
    return InputError(
        f"{title} is beyond the limit for text of {MAX_BYTES:,} bytes or "
        f"{MAX_SAMPLES_IN_MEMORY:,} numbers. Save it as NetCDF, HDF5 or .npy."
    )

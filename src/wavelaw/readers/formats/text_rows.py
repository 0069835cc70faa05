"""The block of numbers in a text file, and the lines above it."""

import math
import re
from array import array
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np

from wavelaw.errors import InputError
from wavelaw.readers.contents import MAX_SAMPLES_IN_MEMORY, listed
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats import text_lines
from wavelaw.readers.formats.text_blocks import parse_block
from wavelaw.readers.formats.text_lines import (
    Dialect,
    is_blank,
    is_comment,
    measured,
    number,
    split,
)
from wavelaw.readers.names import axis_of, split_label

MAX_BYTES = 4_000_000_000
_HEAD = 1 << 16
_BLOCK = 1 << 20
#: About this many characters of the first block are searched for the dialect.
_SAMPLE = 30_000
_OPENING = re.compile(r"\s*(?:t|time|x)\s*=\s*[-+.\d][-+.\de]*\s*[a-zµ]*\s*", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Rows:
    """A text file as numbers.

    Attributes:
        above: The lines before the numbers, blank ones left out.
        values: (rows, cells) numbers; NaN in empty cells and in columns of words.
        words: The cells of each column of words.
        units: For each column with units in its cells, those units by row.
        breaks: The blank lines and remarks among the numbers, each with the row that follows it.
    """

    dialect: Dialect
    above: list[str]
    values: np.ndarray
    words: dict[int, list[str]]
    units: dict[int, dict[int, str]]
    breaks: list[tuple[int, str]]
    notes: tuple[str, ...]


def encoding_of(path: Path, settings: FileSettings) -> str:
    """The encoding of a text file that is within the limit."""
    if path.stat().st_size > MAX_BYTES:
        raise _too_large(path.name)
    with path.open("rb") as raw:
        head = raw.read(_HEAD)
    encoding = settings.encoding or text_lines.detect_encoding(head)
    if encoding is None:
        raise InputError(f"{path.name} does not look like text. Set dataset.encoding if it is.")
    return encoding


def read_rows(path: Path, settings: FileSettings) -> Rows:
    encoding = encoding_of(path, settings)
    with path.open(encoding=encoding, errors="replace") as file:
        rows = rows_in(path.name, file, settings.decimal)
    if encoding == text_lines.LEGACY and not settings.encoding:
        note = f"The text is not UTF-8 and was read as {encoding}; dataset.encoding sets another."
        return replace(rows, notes=(*rows.notes, note))
    return rows


def rows_in(title: str, file: IO[str], decimal: str | None) -> Rows:
    lines = file.readlines(_BLOCK)
    while 0 < sum(map(len, lines)) < 64 * _BLOCK and len(lines) < 30 and (more := file.readline()):
        lines.append(more)
    lines[:1] = [line.lstrip("\ufeff") for line in lines[:1]]
    filled = [
        line
        for line in lines
        if not (is_blank(line) or is_comment(line) or _OPENING.fullmatch(line))
    ]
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
    # The cell after a remark may hold its value, as in `Gain,10`.
    for i in parser.remarked | ({i + 1 for i in parser.remarked} & dialect.vacant):
        if np.isfinite(values[:, i]).mean() < 0.5:
            values[:, i], parser.words[i] = np.nan, [""] * len(values)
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
    breaks = [(row, line) for row, line in parser.breaks if row < len(values)]
    return Rows(dialect, above, values, parser.words, parser.units, breaks, tuple(notes))


def _starts_numbers(line: str, dialect: Dialect) -> bool:
    """Whether this is a row of data, even a faulty one, rather than a title or a header."""
    if is_blank(line) or is_comment(line) or _OPENING.fullmatch(line):
        return False
    cells, filled = split(line, dialect.delimiter), dialect.filled
    # A header may be the name of an axis, and then coordinates.
    if any(
        axis_of(split_label(cell)[0]) == "t" or (own and axis_of(split_label(cell)[0]))
        for cell, own in zip(cells[:4], dialect.numeric, strict=False)
    ):
        return False
    values = [
        own[0]
        if i in dialect.with_units and (own := measured(cell, dialect.decimal))
        else number(cell, dialect.decimal)
        for i, cell in enumerate(cells)
    ]
    wanted = [value for value, is_filled in zip(values, filled, strict=False) if is_filled]
    finite = sum(value is not None and not math.isnan(value) for value in wanted)
    if not wanted:
        return False
    if wanted[0] is None:
        # A header may be a name and then coordinates; a spoilt number still has its digits.
        first = cells[filled.index(True)]
        others = finite == sum(filled) - 1 and len(cells) == len(dialect.numeric)
        return others and bool(re.search(r"\d", first))
    whole = len(values) == len(dialect.numeric) and None not in wanted
    said_missing = "nan" in line.lower()
    return (whole and (finite > 1 or said_missing or len(wanted) == 1)) or (
        finite > max(2, sum(filled) / 2)
    )


def _form(line: str) -> str:
    """A line as it may come again: with other numbers, if it assigns them to names."""
    return re.sub(r"\s*[-+]?\.?\d[-+.\deE]*", "0", line.strip()) if "=" in line else line.strip()


class _Parser:
    """Gathers rows block by block: through pandas where they are regular, else cell by cell."""

    def __init__(self, title: str, dialect: Dialect, above: list[str], lines_read: int) -> None:
        self.title, self.dialect, self.lines_read = title, dialect, lines_read
        self.headers = set(map(_form, above))
        self.first = dialect.filled.index(True)
        #: The vacant columns in which a row has had words.
        self.remarked: set[int] = set()
        self.numbers = array("d")
        self.words: dict[int, list[str]] = {
            i: [] for i, own in enumerate(dialect.numeric) if not own
        }
        self.units: dict[int, dict[int, str]] = {}
        self.breaks: list[tuple[int, str]] = []
        self.empty_rows = 0
        #: The number and text of the first line of words since the last row of numbers.
        self.below: tuple[int, str] | None = None

    @property
    def count(self) -> int:
        return len(self.numbers) // len(self.dialect.numeric)

    def take(self, lines: list[str]) -> None:
        if not all(map(str.strip, lines)) or not self._block(lines):
            rows = {}
            for i, line in enumerate(lines, self.lines_read + 1):
                if not (is_blank(line) or is_comment(line) or self._is_heading(line)):
                    rows[i] = line
                    continue
                self.breaks.append((self.count + len(rows), line))
                self.empty_rows += is_blank(line) and line.count(self.dialect.delimiter or ",") > 1
            if len(rows) == len(lines) or not self._block(list(rows.values())):
                for i, line in rows.items():
                    self._row(i, line)
        self.lines_read += len(lines)
        if len(self.numbers) > MAX_SAMPLES_IN_MEMORY:
            raise _too_large(self.title)

    def _is_heading(self, line: str) -> bool:
        """Whether the header comes again, or a line such as `t = 0.2` opens a block."""
        return _form(line) in self.headers or bool(_OPENING.fullmatch(line))

    def _block(self, lines: list[str]) -> bool:
        frame = None if self.below else parse_block(lines, self.dialect)
        if frame is None:
            return False
        for i, cells in self.words.items():
            cells += frame[i].fillna("").tolist()
            frame[i] = math.nan
        self.numbers.frombytes(frame.to_numpy(dtype=float).tobytes())
        return True

    def _row(self, line_number: int, line: str) -> None:
        numeric, first = self.dialect.numeric, self.first
        cells = split(line, self.dialect.delimiter)
        while len(cells) > len(numeric) and not cells[-1]:
            cells.pop()
        values = [measured(cell, self.dialect.decimal) for cell in cells]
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
        row = self.count
        for i, (cell, value, is_numeric) in enumerate(zip(cells, values, numeric, strict=True)):
            if value is None and i in self.dialect.vacant:
                self.remarked.add(i)
            elif value is None and is_numeric:
                raise InputError(
                    f"{where} has {listed([cell])!r} where a number belongs. Correct it, write NaN "
                    "for a missing value, or set dataset.decimal to point or comma."
                )
            if not is_numeric:
                self.words[i].append(cell)
            elif value and value[1]:
                self.units.setdefault(i, {})[row] = value[1]
            self.numbers.append(value[0] if value and is_numeric else math.nan)


def _too_large(title: str) -> InputError:
    return InputError(
        f"{title} is beyond the limit for text of {MAX_BYTES:,} bytes or "
        f"{MAX_SAMPLES_IN_MEMORY:,} numbers. Save it as NetCDF, HDF5 or .npy."
    )

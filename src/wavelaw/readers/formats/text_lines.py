"""The lines of a text file and the cells of a line, however they were saved."""

import codecs
import csv
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from wavelaw.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
LEGACY = "cp1252"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[A!?])|%|!|//)+")
_MISSING = re.compile(
    r"|[+-]?nan|n/?a|null|none|missing|-+|[–—?.]|\*+|#[a-z/0]+[a!?]", re.IGNORECASE
)
_NUMBER = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ed]([+-]?\d+)|([+-]\d{3}))?|[+-]?inf(?:inity)?"
)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark} '’]\d{{3}})+(?:[{other}]\d*)?")
    for mark, other in (",.", ".,")
}
#: None is any run of blanks.
_DELIMITERS = (";", "\t", ",", "|", None)


def detect_encoding(head: bytes) -> str | None:
    """The encoding of a file that starts so; None if it is not text."""
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeError:
        encoding, text = LEGACY, head.decode(LEGACY, "replace")
    mostly_ascii = len(text.encode("ascii", "ignore")) >= len(text) / 2
    return encoding if mostly_ascii and not _CONTROL.search(text) else None


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def uncommented(line: str) -> str:
    """A comment's own text, which may be the header."""
    match = _COMMENT.match(line)
    return line[match.end() :] if match else line


def is_blank(line: str) -> bool:
    return not line.strip(' \t\r\n,;|"\xa0\x1a\ufeff')


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without padding, quotes or a comment at the end."""
    line = unicodedata.normalize("NFKC", line.rstrip("\r\n\x1a"))
    line = re.split(r"\s[#%!]\s", line, maxsplit=1)[0]
    if delimiter is None:
        cells = line.split()
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("\"'\u200b\ufeff").strip() for cell in cells]


def number(cell: str, decimal: str) -> float | None:
    """The cell's value; NaN if it says that there is none, and None if it is other text."""
    grouping = "," if decimal == "." else "."
    plain = cell.replace("−", "-").lower()
    if _GROUPED[grouping].fullmatch(plain):
        plain = re.sub(rf"[^-\d{decimal}]", "", plain)
    match = grouping not in plain and _NUMBER.fullmatch(plain.replace(decimal, "."))
    if match:
        # Fortran writes D for E, and drops the letter before an exponent of three digits.
        return float(f"{match[1]}e{match[2] or match[3] or 0}" if match[1] else match[0])
    return math.nan if _MISSING.fullmatch(cell) else None


@dataclass(frozen=True)
class Dialect:
    """How the rows of numbers are written.

    Attributes:
        numeric: For each cell of a row, whether it holds numbers rather than words.
    """

    delimiter: str | None
    decimal: str
    numeric: tuple[bool, ...]


def detect_dialect(title: str, lines: list[str], decimal: str | None) -> Dialect:
    """The delimiter under which most lines are alike and numeric, and the decimal mark.

    Args:
        lines: Lines from all over the file, without blank ones and comments.
    """
    best: tuple[float, str | None, tuple[bool, ...], list[str]] | None = None
    for delimiter in _DELIMITERS:
        if delimiter and not any(delimiter in line for line in lines):
            continue
        rows = [split(line, delimiter) for line in lines]
        kinds = [tuple(_is_number(cell) for cell in row) for row in rows]
        counts = Counter(k for k, row in zip(kinds, rows, strict=True) if any(k) and any(row))
        if not counts:
            continue
        numeric = max(counts, key=lambda kind: (counts[kind], sum(kind), len(kind)))
        # A comma also cuts `1,5;2,5` into numbers, but leaves words between them.
        score = counts[numeric] * sum(numeric) / len(numeric) * (sum(numeric) > 1)
        if best is None or score > best[0]:
            cells = [
                cell
                for row, kind in zip(rows, kinds, strict=True)
                if kind == numeric
                for cell, is_number in zip(row, numeric, strict=True)
                if is_number
            ]
            best = (score, delimiter, numeric, cells)
    if best is None:
        raise InputError(
            f"{title} is text with no rows of numbers; it may be truncated. Export the samples as "
            "a table or a matrix; if it has another format, set dataset.format."
        )
    _, delimiter, numeric, cells = best
    mark = {"point": ".", "comma": ","}[decimal] if decimal else _decimal(title, cells)
    return Dialect(delimiter, mark, numeric)


def _is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def _decimal(title: str, cells: list[str]) -> str:
    commas = [cell for cell in cells if "," in cell]
    if not commas:
        return "."
    marks = [mark for mark in ".," if all(number(cell, mark) is not None for cell in cells)]
    if len(marks) == 1:
        return marks[0]
    problem = "may have a decimal comma or a thousands separator" if marks else "is among points"
    raise InputError(
        f"The number {commas[0]!r} in {title} {problem}. "
        "Add dataset.decimal=comma or dataset.decimal=point."
    )

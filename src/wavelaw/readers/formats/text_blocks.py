"""Rows of numbers parsed by pandas, wherever it is sure to read them as they are meant."""

import io
import re

import numpy as np
import pandas as pd

from wavelaw.readers.formats.text_lines import Dialect, with_whole_timestamps

_MISSING = ["", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "null", "NULL", "None", "-", "--"]
#: pandas would take a comment for a word, a truth value for 0 or 1, and cut a cell at a NUL.
_DOUBTFUL = ("#", "%", "!", "//", "\0", "true", "false")
_QUOTED = re.compile(r'"[^"\n]*"')
_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
_VERSION = tuple(map(int, pd.__version__.split(".")[:2]))
#: Before 3.1, pandas would by default change the last digit, and with it the data's hash.
_EXACT = {"float_precision": "round_trip"} if _VERSION < (3, 1) else {}


def parse_block(lines: list[str], dialect: Dialect) -> pd.DataFrame | None:
    """The rows, with text in the columns of words; None if any line needs a closer look."""
    text, width = "".join(lines), len(dialect.numeric)
    text = _FORTRAN.sub("e", text) if "D" in text or "d" in text else text
    text = with_whole_timestamps(text) if dialect.delimiter is None else text
    lower = text.lower()
    if any(mark in lower for mark in _DOUBTFUL) or (dialect.decimal == "," and "." in text):
        return None
    numeric = np.flatnonzero(dialect.numeric)
    all_numeric = len(numeric) == width
    kinds = {i: float if is_numeric else str for i, is_numeric in enumerate(dialect.numeric)}
    try:
        frame = pd.read_csv(
            io.StringIO(text),
            sep=dialect.delimiter or r"\s+",
            decimal=dialect.decimal,
            header=None,
            dtype=float if all_numeric else kinds,
            na_values=_MISSING,
            keep_default_na=False,
            skipinitialspace=True,
            low_memory=False,
            **_EXACT,
        )
    except ValueError:
        return None
    # pandas refuses a long row, but pads a short one, which may be a truncated file's last.
    if frame.shape[1] != width or not _all_complete(text, dialect, frame):
        return None
    # A row without a number may be empty, or a title: which is for the caller to say.
    return None if frame[numeric].isna().to_numpy().all(axis=1).any() else frame


def _all_complete(text: str, dialect: Dialect, frame: pd.DataFrame) -> bool:
    bare = _QUOTED.sub("q", text) if '"' in text else text
    if '"' in bare:
        return False
    if not frame.iloc[:, -1].isna().any():
        return True
    if dialect.delimiter is None:
        return len(bare.split()) == frame.size
    return bare.count(dialect.delimiter) == frame.size - len(frame)

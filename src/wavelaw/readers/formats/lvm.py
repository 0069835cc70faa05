"""LabVIEW's measurement text. The library lvm_read is not used, because it opens pickles."""

import io
import re
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from wavelaw.errors import InputError
from wavelaw.readers.columns.arrangement import arrange
from wavelaw.readers.columns.table import Heading, Table, heading_of
from wavelaw.readers.contents import Contents
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats.text_rows import encoding_of

_TIME = "X_Value"
#: LabVIEW rounds the times that it lists to six decimals.
_ROUNDING = 0.6e-6


@dataclass
class _Segment:
    """The cells of each line of a header by that line's first cell, and the rows below it."""

    header: dict[str, list[str]]
    rows: list[str] = field(default_factory=list)

    def numbers(self, key: str) -> list[float]:
        return [float(cell.replace(",", ".")) for cell in self.header.get(key, [])[1:] if cell]


def recognises(head: str) -> bool:
    return head.startswith("LabVIEW Measurement")


def read(path: Path, settings: FileSettings, resources: ExitStack) -> Contents:
    lines = path.read_text(encoding_of(path, settings), errors="replace").splitlines()
    separator = "," if lines[0].rstrip().endswith(",") or lines[1].count(",") else "\t"
    segments = _segments(lines, separator)
    if not segments or _TIME not in (header := segments[0].header):
        raise EOFError("it has no rows under a line that starts with X_Value")
    names = [name for name in header[_TIME] if name and name != "Comment"]
    if set(header.get("X_Dimension", [])[1:]) - {"Time", ""}:
        raise InputError(f"The channels of {path.name} do not run along time. Log the waveforms.")
    if any(segment.header[_TIME] != header[_TIME] for segment in segments):
        raise InputError(f"The segments of {path.name} have different channels. Save them apart.")
    units = header.get("Y_Unit_Label", []) + [""] * len(names)
    headings = [
        Heading("time", "s") if name == _TIME else replace(heading_of(name), unit=units[i] or None)
        for i, name in enumerate(names)
    ]
    blocks = [_values(path.name, segment, len(names), separator) for segment in segments]
    values = np.concatenate(blocks)
    table = Table(path.name, headings, values)
    restarts = np.diff(values[:, 0], prepend=-np.inf) < 0
    if restarts.any():
        table = replace(table, blocks=(Heading("shot"), restarts.cumsum().astype(float)))
    return arrange(table, settings)


def _segments(lines: list[str], separator: str) -> list[_Segment]:
    segments, header, special = [], dict[str, list[str]](), False
    fresh = True
    for line in lines:
        special = line.startswith("***Start_Special") or (special and "***End_Special" not in line)
        if special or not line.strip(" \t,"):
            continue
        if re.match(r"[\t,]*(?:[-+]?\d|NaN|-?Inf)", line):
            segments += [_Segment(dict(header))] * fresh
            segments[-1].rows.append(line)
            fresh = False
        else:
            cells = [cell.strip() for cell in line.split(separator)]
            header[cells[0]], fresh = cells, True
    return segments


def _values(title: str, segment: _Segment, width: int, separator: str) -> np.ndarray:
    """(rows, columns) numbers, with the times as exact as the header allows."""
    import pandas as pd

    if segment.rows[-1].count(separator) < width - 1 and len(set(segment.numbers("Samples"))) < 2:
        raise EOFError("its last row is not complete")
    text = "\n".join(segment.rows)
    text = text.replace(",", ".") if separator == "\t" else text
    columns = range(width)
    frame = pd.read_csv(io.StringIO(text), sep=separator, header=None, usecols=columns, dtype=float)
    values = frame.to_numpy(copy=True)
    starts, steps = segment.numbers("X0") or [0.0], segment.numbers("Delta_X")
    even = starts[0] + (steps or [np.nan])[0] * np.arange(len(values))
    if np.isnan(values[:, 0]).all():
        if len(set(steps)) != 1 or len(set(starts)) != 1:
            raise InputError(
                f"The channels of {title} do not share one start and step in time. Log those of "
                "one rate to a file of their own."
            )
        values[:, 0] = even
    elif np.abs(values[:, 0] - even).max() < _ROUNDING:
        listed = values[:, :1].copy()
        values[:, (values == listed).all(axis=0)] = even[:, None]
    return values

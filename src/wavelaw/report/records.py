"""Several records of one medium: their names and sizes, and the table of their coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wavelaw.data.record import Record
from wavelaw.report.text import Constant, constants, visible
from wavelaw.result.discovery import Discovery

_OUTLINE_SAMPLES = 500
_MAX_LISTED = 2_000_000


@dataclass(frozen=True)
class RecordRow:
    """One record's own fit, ready to print. It has no `constants` if it cannot give them."""

    number: int
    name: str
    samples: int
    constants: list[Constant]
    misfit: float
    disagrees: bool


def record_rows(discovery: Discovery) -> list[RecordRow]:
    rows = []
    for number, fit in enumerate(discovery.records, 1):
        own = []
        if fit.coefficients:
            equation = discovery.whole.equation.with_coefficients(fit.coefficients)
            alone = replace(discovery.whole, equation=equation, intervals=fit.intervals)
            own = constants(discovery, alone)
        name = label(fit.name, number)
        rows.append(RecordRow(number, name, fit.samples, own, fit.misfit, fit.disagrees))
    return rows


def abridged(rows: Sequence[RecordRow], most: int) -> list[RecordRow]:
    """Every record that disagrees, and the first of the others: `most` rows if there is room."""
    agreeing = [row.number for row in rows if not row.disagrees]
    room = max(most - (len(rows) - len(agreeing)), most // 4)
    return [row for row in rows if row.disagrees or row.number in agreeing[:room]]


def agreement(rows: Sequence[RecordRow]) -> str:
    """`2 of 18 records disagree with the others`"""
    count = sum(row.disagrees for row in rows)
    verb = "disagree" if count > 1 else "disagrees"
    return f"{count or 'None'} of {len(rows):,} records {verb} with the others"


def label(name: str, number: int, longest: int | None = None) -> str:
    """A record's name on one line; a long one loses its middle, since files differ at the end."""
    text = visible(name).replace("\n", "\\n") or f"record {number}"
    if longest is None or len(text) <= longest:
        return text
    head = longest // 3
    return f"{text[:head]}…{text[head + 1 - longest :]}"


def which(record: Record, records: Sequence[Record]) -> str:
    """`Record 3 of 18: run3.nc` for a record or a part of one; nothing if there is only one."""
    if len(records) < 2:
        return ""
    numbers = [n for n, one in enumerate(records, 1) if one is record]
    numbers = numbers or [n for n, one in enumerate(records, 1) if one.name == record.name]
    place = f"Record {numbers[0]} of {len(records)}" if len(numbers) == 1 else "One of the records"
    return f"{place}: {label(record.name, 0, 50)}" if record.name else place


def coordinates(record: Record, axis: str) -> np.ndarray:
    """The distinct coordinates of all the samples along one axis, ascending."""
    if whole := record.whole:
        column = record.axes.index(axis)
        return whole.times if axis == "t" else np.unique(whole.receivers[:, column])
    return np.unique(record.along(axis))


def receivers(record: Record) -> np.ndarray:
    """(receivers, space axes) the distinct positions of the samples."""
    if record.whole:
        return record.whole.receivers
    places = record.points[:, :-1]
    # Sorting one number for each position is many times faster than sorting rows.
    keys = sum((along - along.min()) * np.pi**-i for i, along in enumerate(places.T))
    return places[np.unique(keys, return_index=True)[1]]


def listed(record: Record, times: slice) -> Record | None:
    """Every sample at some times of the whole traces; None without those, or if too many."""
    if not (whole := record.whole) or whole.values[:, times].size > _MAX_LISTED:
        return None
    values = whole.values[:, times]
    rows, columns = np.nonzero(np.isfinite(values))
    points = np.column_stack([whole.receivers[rows], whole.times[times][columns]])
    return replace(record, points=points, values=values[rows, columns].astype(float), whole=None)


def outline(records: Sequence[Record]) -> Record:
    """A few samples that span all the records, from which to choose common units and limits."""
    if len(records) == 1:
        return records[0]
    parts = []
    for record in records:
        some = np.arange(0, len(record), 1 + len(record) // _OUTLINE_SAMPLES)
        parts.append(record.take(np.r_[some, record.points.argmin(0), record.points.argmax(0)]))
    points = np.concatenate([part.points for part in parts])
    values = np.concatenate([part.values for part in parts])
    masks = {tuple(mask.items()): mask for record in records for mask in record.masks}
    return replace(parts[0], points=points, values=values, source={}, masks=tuple(masks.values()))

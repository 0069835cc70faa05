"""From files, xarray objects or arrays to a checked `Dataset` in SI."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from wavelaw.data.dataset import Dataset
from wavelaw.data.medium import Parameter
from wavelaw.data.record import Record, traces_digest
from wavelaw.errors import InputError
from wavelaw.readers import allowance
from wavelaw.readers.agreement import require_alike
from wavelaw.readers.allowance import Allowance
from wavelaw.readers.columns.margins import with_margins
from wavelaw.readers.common_medium import CommonMedium
from wavelaw.readers.contents import Contents, Line
from wavelaw.readers.file_keys import FileSettings
from wavelaw.readers.formats.gather import on_line
from wavelaw.readers.inputs import Input, inputs_of
from wavelaw.readers.joining import joined_arrays, joined_inputs
from wavelaw.readers.notes import Note, abridged, merged
from wavelaw.readers.one_record import EmptyRecordError, read_record
from wavelaw.readers.own_medium import read_own_medium, with_own_source
from wavelaw.readers.parameters import read_medium, stated_names
from wavelaw.readers.shots import shots_of


def load_file(
    settings: FileSettings, medium: Mapping[str, Any], seed: int, keep_dead: bool = False
) -> Dataset:
    """Read the files that `settings` describes, with the stated medium over their own.

    Args:
        medium: Parameters by name, in any form that `read_medium` takes.
        seed: Picks the samples that are listed of data too large to list whole.
        keep_dead: Take traces that never change for measurements.
    """
    return _load(settings.path or "", settings, medium, seed, keep_dead)


def load_data(
    data: Any,
    medium: Mapping[str, Any] | None = None,
    seed: int = 0,
    keep_dead: bool = False,
    **file_settings: Any,
) -> Dataset:
    """Like `load_file`, for data in any form.

    Args:
        data: A path or a pattern, an xarray object, an array, a table or mapping of arrays, or a
            list of these with one or more records in each.
        file_settings: Fields of `FileSettings`, such as `axes=["x", "t"], step={"x": "10 m"}`.

    Example:
        load_data("runs/*.nc", {"v": "2 km/s"}, shot=[1, 3]).records
    """
    return _load(
        data, FileSettings.of(file_settings), {} if medium is None else medium, seed, keep_dead
    )


def _load(
    data: Any, settings: FileSettings, specs: Mapping[str, Any], seed: int, keep_dead: bool
) -> Dataset:
    reader = _Reader(stated_names(specs), seed, keep_dead)
    inputs, settings = joined_inputs(inputs_of(data, settings, reader.remarks), settings)
    shot = settings.shot
    chosen = None if shot is None else set(shot if isinstance(shot, list) else [shot])
    total = 0
    for source in inputs:
        if chosen and total >= max(chosen):
            break
        total += reader.take(source, settings, len(inputs), chosen, total)
    if chosen and total < max(chosen):
        holder = abridged([source.name or "the data" for source in inputs])
        raise InputError(
            f"dataset.shot is {shot}, but there {'is' if total == 1 else 'are'} only {total:,} "
            f"record{'s' * (total > 1)} in {holder}. Choose from 1 to {total}, or leave "
            "dataset.shot out to use all."
        )
    return reader.dataset(specs)


class _Reader:
    """Gathers records, holding each to the first and all to the limits on memory."""

    def __init__(self, stated: Sequence[str], seed: int, keep_dead: bool) -> None:
        self.stated, self.seed, self.keep_dead = stated, seed, keep_dead
        self.records: list[Record] = []
        #: The notes of each record by its name, and those on the dataset as a whole.
        self.notes: dict[str, list[Note]] = {}
        self.remarks: list[str] = []
        self.medium = CommonMedium()
        self.own: dict[str, Parameter] = {}
        self.names_by_digest: dict[str, str] = {}
        self.repeats: list[str] = []
        self.empty: list[str] = []
        self.line: Line | None = None
        #: The first record whose positions are measured along another line than the first's.
        self.apart = ""
        self.whole_bytes = 0

    def take(
        self, source: Input, given: FileSettings, inputs: int, chosen: set[int] | None, before: int
    ) -> int:
        """Read the chosen records of one of `inputs` inputs, and return how many it holds.

        Args:
            chosen, before: The numbers wanted, and how many records the earlier inputs hold.
        """
        with _naming(source.name if inputs > 1 else ""), source.opened(given) as contents:
            shots = shots_of(*with_margins(*joined_arrays(contents, given)))
            wanted = [i for i in range(shots.count) if not chosen or before + i + 1 in chosen]
            if len(self.records) + len(wanted) > allowance.MAX_RECORDS:
                raise InputError(
                    f"With {contents.title} there are more than {allowance.MAX_RECORDS:,} records. "
                    "Choose some with dataset.shot; if a dimension does not count records, name "
                    "its axis in dataset.axes."
                )
            sharing = len(chosen) if chosen else inputs * shots.count
            blanks: dict[str, InputError] = {}
            for i in wanted:
                name, title = source.name, contents.title
                if shots.count > 1:
                    shot = f"{shots.word} {i + 1}"
                    name, title = f"{name} {shot}" if inputs > 1 else shot, f"{shot} of {title}"
                try:
                    with _naming(title if shots.count > 1 else ""):
                        part = replace(shots.read(i), title=title)
                        if sharing > 1 or shots.count > 1:
                            part = with_own_source(part)
                        room = Allowance.among(sharing, self.whole_bytes)
                        record, own, notes = self._read(name, part, shots.settings, room)
                except EmptyRecordError as error:
                    blanks[name] = error
                    continue
                self._add(record, own, notes, room)
            # A blank shot may be padding, but a file that gives nothing is a mistake.
            if blanks and len(blanks) == len(wanted):
                raise next(iter(blanks.values()))
            self.empty += blanks
        return shots.count

    def _read(
        self, name: str, contents: Contents, settings: FileSettings, room: Allowance
    ) -> tuple[Record, dict[str, Parameter], list[Note]]:
        if self.line and contents.line:
            aligned = on_line(contents, self.line)
            self.apart = self.apart or ("" if aligned else name)
            contents = aligned or contents
        self.line = self.line or contents.line
        notes: list[Note] = []
        record, layout = read_record(contents, settings, self.seed, room, notes, self.keep_dead)
        own = read_own_medium(contents, layout, settings, record, self.stated, notes, room.alone)
        return replace(record, name=name), own, notes

    def _add(
        self, record: Record, own: dict[str, Parameter], notes: list[Note], room: Allowance
    ) -> None:
        if room.alone:
            self.own = own
        else:
            if self.records:
                require_alike(self.records[0], record)
            self.medium.add(record.name, own)
            digests = [record.digest(), *([traces_digest(record.whole)] if record.whole else [])]
            if twin := next(filter(None, map(self.names_by_digest.get, digests)), None):
                self.repeats.append(f"{record.name} (equal to {twin})")
                return
            self.names_by_digest |= dict.fromkeys(digests, record.name)
        self.records.append(record)
        self.notes[record.name] = notes
        self.whole_bytes += record.whole.values.nbytes if record.whole else 0

    def dataset(self, specs: Mapping[str, Any]) -> Dataset:
        """The records that were taken, with the stated medium over their own."""
        footprint, remarks = _footprint(self.records), self.remarks
        medium = self.own | self.medium.around(footprint, len(self.records), remarks)
        medium |= read_medium(specs, footprint)
        if self.repeats:
            remarks.append(f"The same data counts once, so left out: {abridged(self.repeats)}.")
        if self.empty:
            remarks.append(f"Left out for having no usable sample: {abridged(self.empty)}.")
        if self.apart:
            lines = f"{self.records[0].name} and {self.apart} lie on different lines"
            if maps := [name for name, parameter in medium.items() if parameter.varying_axes]:
                raise InputError(
                    f"The receivers of {lines}, so one map of {maps[0]} cannot serve both. Choose "
                    "the shots of one line with dataset.shot."
                )
            remarks.append(f"The receivers of {lines}; each is measured along its own.")
        return Dataset(tuple(self.records), medium, notes=(*merged(self.notes), *remarks))


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Make sure that an error says where it arose."""
    try:
        yield
    except InputError as error:
        if name in str(error):
            raise
        raise type(error)(f"In {name}: {error}") from None


def _footprint(records: Sequence[Record]) -> Record:
    """A record with a sample at every receiver, for the maps to cover."""
    if len(records) == 1:
        return records[0]
    positions = np.concatenate([record.receivers() for record in records])
    points = np.column_stack([positions, np.zeros(len(positions))])
    return replace(records[0], points=points, values=points[:, -1], whole=None)

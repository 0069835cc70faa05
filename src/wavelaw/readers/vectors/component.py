"""One component as the file has it, before it is turned to the record's axes."""

from dataclasses import dataclass

from wavelaw.data.record import Record
from wavelaw.readers.contents import Contents
from wavelaw.readers.file_keys import ComponentSettings, FileSettings
from wavelaw.readers.layout import Layout
from wavelaw.readers.notes import Note


@dataclass(frozen=True, eq=False)
class Component:
    """A scalar record, with what it was read from and what was noted on the way."""

    record: Record
    contents: Contents
    layout: Layout
    settings: FileSettings
    notes: list[Note]

    @property
    def name(self) -> str:
        """What the user calls it."""
        return self._own.entry

    @property
    def polarity(self) -> int:
        """-1 if the user has turned its sign."""
        return self._own.polarity

    @property
    def _own(self) -> ComponentSettings:
        assert isinstance(self.settings, ComponentSettings)
        return self.settings

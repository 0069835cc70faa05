"""What the writer has received and not yet written."""

import threading
from dataclasses import replace
from typing import Any

from wavelaw.tracking.entry import Entry, Growth


class Backlog:
    """The latest state of each run. One thread fills it while another writes to the store."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._running: dict[str, Entry] = {}
        self._waiting: dict[str, Entry] = {}
        self._closed = False

    def receive(self, message: dict[str, Any]) -> None:
        with self._changed:
            if "entry" in message:
                self._put(Entry(**message["entry"]))
            elif entry := self._running.get(message["growth"]["key"]):
                Growth(**message["growth"]).add_to(entry)
                self._put(entry)

    def close(self) -> None:
        """Nothing more will come, so the runs that are still open were killed."""
        with self._changed:
            for entry in list(self._running.values()):
                entry.end("KILLED", "The process was killed.")
                self._put(entry)
            self._closed = True
            self._changed.notify()

    def take(self, least: float, most: float) -> list[Entry] | None:
        """Copies of the entries that have changed; `None` once closed and empty.

        Lets changes gather for `least` seconds unless a run ends, and waits `most` for any.
        """
        with self._changed:
            self._changed.wait_for(self._is_urgent, least)
            self._changed.wait_for(lambda: self._waiting or self._closed, most)
            taken, self._waiting = list(map(_copy, self._waiting.values())), {}
            return None if self._closed and not taken else taken

    def _put(self, entry: Entry) -> None:
        self._waiting[entry.key] = self._running[entry.key] = entry
        if entry.status != "RUNNING":
            del self._running[entry.key]
        self._changed.notify()

    def _is_urgent(self) -> bool:
        return self._closed or any(key not in self._running for key in self._waiting)


def _copy(entry: Entry) -> Entry:
    tables = {name: list(rows) for name, rows in entry.tables.items()}
    return replace(entry, tags=dict(entry.tags), metrics=list(entry.metrics), tables=tables)

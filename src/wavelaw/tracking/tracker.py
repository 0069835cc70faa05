"""Logging to MLflow from a process of its own.

Loading MLflow and creating its database take seconds, which then pass while the job loads and
trains. A store that hangs can be given up, and a job that is killed is still marked KILLED.
"""

import functools
import json
import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Annotated

from wavelaw.errors import InputError
from wavelaw.tracking.entry import Entry, Growth, redacted
from wavelaw.tracking.location import DEFAULT_URI, VARIABLES, absolute, has_scheme
from wavelaw.validation import Checked, between

#: Seconds for loading MLflow and creating a database, on the slowest of machines.
_START = 600


@dataclass(frozen=True)
class TrackingSettings(Checked):
    """Where runs are logged.

    Attributes:
        uri: An MLflow tracking URI; `None` logs nothing.
        experiment: The MLflow experiment.
        timeout: Seconds that a finished job waits for the store.
    """

    prefix = "tracking."

    uri: str | None = DEFAULT_URI
    experiment: str = "wavelaw"
    timeout: Annotated[float, between(1, 86_400)] = 60.0

    def __post_init__(self) -> None:
        super().__post_init__()
        uri = self.uri
        if (
            uri is not None
            and (uri.startswith("file:") or not has_scheme(uri))
            and uri != "databricks"
        ):
            source = VARIABLES["uri"] if uri == os.environ.get(VARIABLES["uri"]) else "tracking.uri"
            raise InputError(
                f"{source} is {redacted(uri)!r}, but must name a database or a server, as in "
                f"{DEFAULT_URI} or http://localhost:5000. tracking.uri=null logs nothing."
            )
        if not self.experiment.strip():
            raise InputError("tracking.experiment is empty. Give it a name.")


class Tracker:
    """Sends entries to the writing process, which it starts when needed."""

    def __init__(self, uri: str | None, experiment: str, timeout: float) -> None:
        self._uri, self._experiment, self._timeout = uri, experiment, timeout
        self._process: subprocess.Popen[str] | None = None
        self._replies: queue.Queue[dict[str, str] | None] = queue.Queue()
        self._ready = False

    def warm_up(self) -> None:
        """Have the writer running. If it cannot start or dies, `deliver` says so."""
        if self._uri is not None and (self._process is None or self._process.poll() is not None):
            with suppress(OSError):
                self._start()

    def send(self, entry: Entry) -> None:
        """Log the entry as it is now, without waiting."""
        self.warm_up()
        with suppress(OSError):
            self._write({"entry": vars(entry)})

    def extend(self, entry: Entry, growth: Growth) -> None:
        """Add to an entry that has been sent, and log the addition without waiting.

        Once in the pipe it is safe, whatever happens to this process.
        """
        growth.add_to(entry)
        # A writer that has died is replaced at the next `send`, which holds everything.
        with suppress(OSError):
            self._write({"growth": vars(growth)})

    def deliver(self, entry: Entry) -> str:
        """Log an entry that has ended, and wait. Returns what went wrong, or ""."""
        if self._uri is None:
            return ""
        self.send(entry)
        problem = self._await(entry.key) if self._process else "the logging process did not start"
        return problem and f"{redacted(self._uri)}: {problem}"

    def _await(self, key: str) -> str:
        deadline = time.monotonic() + (self._timeout if self._ready else _START)
        while True:
            try:
                reply = self._replies.get(timeout=max(deadline - time.monotonic(), 0))
            except queue.Empty:
                self._stop()
                return f"no answer in {self._timeout:g} s (tracking.timeout); it may be locked"
            if reply is None:
                self._stop()
                return "the logging process died"
            if reply["key"] == key:
                return reply["problem"]
            if not self._ready:
                self._ready, deadline = True, time.monotonic() + self._timeout

    def _start(self) -> None:
        # -P keeps the working directory's files from shadowing modules. A session of its own
        # keeps Ctrl-C from the writer, and the pipe keeps credentials out of the process list.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "wavelaw.tracking.writer"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        )
        self._replies, self._ready = queue.Queue(), False
        pipe = self._process.stdout
        threading.Thread(target=_collect, args=(pipe, self._replies), daemon=True).start()
        self._write([self._uri, self._experiment])

    def _write(self, message: object) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.write(json.dumps(message) + "\n")
            self._process.stdin.flush()

    def _stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None


def tracker_for(settings: TrackingSettings) -> Tracker:
    """The tracker that all jobs of this process share."""
    uri = settings.uri and absolute(settings.uri)
    return _shared(uri, settings.experiment, settings.timeout)


_shared = functools.cache(Tracker)


def _collect(pipe: IO[str], replies: "queue.Queue[dict[str, str] | None]") -> None:
    for line in pipe:
        replies.put(json.loads(line))
    replies.put(None)

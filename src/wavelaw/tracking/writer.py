"""The process behind a `Tracker`: JSON lines in, one line out for each entry that has ended.

The first line in is the store, `[uri, experiment]`; every later one is an `Entry`. The first line
out says that MLflow is loaded. When the input closes, runs that are still open were killed.
"""

import copy
import gc
import json
import os
import queue
import sys
import threading
import time
from contextlib import suppress
from typing import Any, TextIO

from wavelaw.errors import WavelawError
from wavelaw.tracking.entry import Entry, redacted
from wavelaw.tracking.store import HEARTBEAT, Store, client_for, prepare

#: Seconds that this process may outlive its parent.
_GRACE = 120


def serve(requests: TextIO, replies: TextIO) -> None:
    uri, experiment = json.loads(requests.readline())
    inbox: queue.Queue[Entry | None] = queue.Queue()
    latest: dict[str, Entry] = {}
    threading.Thread(target=_receive, args=(requests, inbox, latest), daemon=True).start()
    gc.disable()  # Imports make many objects and no garbage.
    # A failure here comes again, and is reported, at the first write.
    with suppress(Exception):
        prepare(uri)
    gc.freeze()
    gc.enable()
    _reply(replies, {"key": "", "problem": ""})
    store: Store | None = None
    while True:
        try:
            entry = inbox.get(timeout=HEARTBEAT)
        except queue.Empty:
            with suppress(Exception):
                if store:
                    store.beat()
            continue
        if entry is None:
            return
        if entry.status == "RUNNING" and latest[entry.key] is not entry:
            continue  # A later state is waiting, and holds all of this one.
        problem = ""
        try:
            store = store or Store(client_for(uri), uri, experiment)
            store.write(entry)
            store.beat()
        except Exception as error:
            problem = _cause(error)
        if entry.status != "RUNNING":
            with suppress(Exception):
                if store and not problem:
                    store.close_abandoned()
            _reply(replies, {"key": entry.key, "problem": problem})


def _receive(
    requests: TextIO, inbox: "queue.Queue[Entry | None]", latest: dict[str, Entry]
) -> None:
    """Drain the pipe at once, so that the job never waits for the store."""
    for line in requests:
        with suppress(ValueError):  # A signal can cut a line short.
            entry = Entry(**json.loads(line))
            latest[entry.key] = entry
            inbox.put(entry)
    for entry in latest.values():
        if entry.status == "RUNNING":
            killed = copy.deepcopy(entry)
            killed.end("KILLED", "The process was killed.")
            inbox.put(killed)
    inbox.put(None)
    time.sleep(_GRACE)
    os._exit(1)


def _cause(error: BaseException) -> str:
    """The innermost error, such as "database is locked", which MLflow wraps in several others."""
    if isinstance(error, WavelawError):
        return str(error)
    while (inner := error.__cause__ or error.__context__) and str(inner):
        error = inner
    return redacted(" ".join(str(error).split()) or type(error).__name__)[:300]


def _reply(replies: TextIO, message: dict[str, Any]) -> None:
    with suppress(OSError):
        print(json.dumps(message), file=replies, flush=True)


if __name__ == "__main__":
    channel, sys.stdout = sys.stdout, sys.stderr
    serve(sys.stdin, channel)
    os._exit(0)

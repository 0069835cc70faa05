"""The process behind a `Tracker`: JSON lines in, one line out for each entry that has ended.

The first line in is the store, `[uri, experiment]`; every later one is an `entry` or its `growth`.
The first line out says that MLflow is loaded.
"""

import gc
import json
import os
import sys
import threading
import time
from contextlib import suppress
from typing import Any, TextIO

from wavelaw.errors import WavelawError
from wavelaw.tracking.backlog import Backlog
from wavelaw.tracking.entry import redacted
from wavelaw.tracking.store import HEARTBEAT, Store, client_for, prepare

#: Seconds that this process may outlive its parent.
_GRACE = 120
#: Seconds between writes of a running run. Each is a transaction that other jobs wait for.
_PAUSE = 1


def serve(requests: TextIO, replies: TextIO) -> None:
    uri, experiment = json.loads(requests.readline())
    backlog = Backlog()
    threading.Thread(target=_receive, args=(requests, backlog), daemon=True).start()
    gc.disable()  # Imports make many objects and no garbage.
    # A failure here comes again, and is reported, at the first write.
    with suppress(Exception):
        prepare(uri)
    gc.freeze()
    gc.enable()
    _reply(replies, {"key": "", "problem": ""})
    store: Store | None = None
    pause = 0  # Opening the store is slow, and should overlap with the job.
    while (entries := backlog.take(pause, HEARTBEAT)) is not None:
        pause = _PAUSE
        for entry in entries:
            problem = ""
            try:
                store = store or Store(client_for(uri), uri, experiment)
                store.write(entry)
            except Exception as error:
                problem = _cause(error)
            if entry.status != "RUNNING":
                with suppress(Exception):
                    if store and not problem:
                        store.close_abandoned()
                _reply(replies, {"key": entry.key, "problem": problem})
        with suppress(Exception):
            if store:
                store.beat()


def _receive(requests: TextIO, backlog: Backlog) -> None:
    """Drain the pipe at once, so that the job never waits for the store."""
    for line in requests:
        with suppress(ValueError):  # A signal can cut a line short.
            backlog.receive(json.loads(line))
    backlog.close()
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

"""`wavelaw-discover` and `wavelaw-train`: their exit status, and their errors as one message."""

import sys

from wavelaw.cli import process
from wavelaw.errors import WavelawError


def discover() -> None:
    sys.exit(main("discover", sys.argv[1:]))


def train() -> None:
    sys.exit(main("train", sys.argv[1:]))


def main(kind: str, argv: list[str]) -> int:
    """Run the command `kind` and return its exit status."""
    try:
        process.raise_on_signals()
        process.keep_caches_local()
        process.keep_freed_memory()
        # Imported late, so that Ctrl-C is caught while Hydra loads.
        with process.importing():
            from wavelaw.cli.launch import Command

        return 0 if Command(kind, argv).run() else 1
    except WavelawError as error:
        heading, message, status = "Error", str(error), 1
    except OSError as error:
        heading, status = "Error", 1
        message = f"{error}. Check the path, its rights and the space left."
    except process.Interrupted as interruption:
        heading, status = "Interrupted", interruption.status
        message = "the same command resumes, and reuses finished fits and sweep jobs."
    from wavelaw.cli.messages import complain

    complain(heading, message)
    return status

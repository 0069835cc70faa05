"""Errors and warnings on the terminal."""

import sys

from wavelaw.tracking.entry import redacted


def complain(heading: str, message: str) -> None:
    """Print a message without credentials, and with control characters spelt out."""
    from wavelaw.report.text import visible

    print(f"{heading}: {visible(redacted(message))}", file=sys.stderr, flush=True)

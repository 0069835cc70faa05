"""Figures as they stand in a Markdown table."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

#: The error of a wrong form.
WRONG = math.inf

#: The header first.
Rows = Iterator[Sequence[object]]


def percent(value: float | None) -> str:
    """Of a value that is in percent already."""
    if value is None or value == WRONG:
        return "–" if value is None else "wrong"
    return "<0.001%" if value < 0.001 else f"{float(f'{value:.2g}'):g}%"


def count(hits: Iterable[object]) -> str:
    hits = list(hits)
    return f"{sum(map(bool, hits))} of {len(hits)}" if hits else "–"


def share(hits: Iterable[object]) -> str:
    hits = list(hits)
    return f"{count(hits)} ({sum(map(bool, hits)) / len(hits):.0%})" if hits else "–"


def tally(verdicts: Iterable[str]) -> str:
    counts = sorted(Counter(verdicts).items(), key=lambda pair: (-pair[1], pair[0]))
    return ", ".join(f"{number} {verdict}" for verdict, number in counts)


def markdown(rows: Rows) -> str:
    """Empty without a row below the header."""
    header, *body = (f"| {' | '.join(map(str, row))} |" for row in rows)
    return "\n".join([header, "|---" * (header.count(" | ") + 1) + "|", *body]) if body else ""

"""Waves of the sine-Gordon equation, with `sin(u)` in `library.extra`."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from cells import Rows, count, percent, tally
from known import Case, measure, measured, worst
from ledger import Ledger, command, public

from wavelaw.data.dataset import Dataset
from wavelaw.readers.loading import load_data
from wavelaw.synthetic.long_records import kinks

SEEDS = range(421, 426)


def pair(opposite: bool, seed: int) -> Dataset:
    """One kink at 0.5 to 0.8 of the highest speed, against one at 0.1 to 0.5."""
    rng = np.random.default_rng([seed, 32])
    return kinks((rng.uniform(0.5, 0.8), -rng.uniform(0.1, 0.5)), opposite)


def breather(seed: int) -> Dataset:
    dataset = load_data(public("hard_cases/breather.nc"), dimensionless=True)
    return replace(dataset, truth=kinks().truth)


case = partial(Case, library="free", extra=("sin(u)",))
CASES = (
    case("A kink passes through an antikink", partial(pair, True), SEEDS),
    case("Two like kinks rebound", partial(pair, False), SEEDS),
    case("`breather.nc`, with its own noise", breather, SEEDS[:1], 0),
)


def table(folder: Path) -> Rows:
    yield "Data", "Right form", "Verdicts", "Median error", "Largest error", "Covered"
    for one, rows in measured(CASES, Ledger(folder, "own-terms")):
        yield (
            one.title,
            count(row["right"] for row in rows),
            tally(row["verdict"] for row in rows),
            percent(np.median([worst([row]) for row in rows])),
            percent(worst(rows)),
            count(held for row in rows for held in row["covered"]),
        )


TABLES = {"own_terms": table}

if __name__ == "__main__":
    command(__doc__, {"kinks": lambda folder: measure(CASES, Ledger(folder, "own-terms"))})

"""`dispersion.csv`: one row for each point of each mode."""

import csv
from pathlib import Path

from wavelaw.atomic import replacing
from wavelaw.result.parts import Dispersion

NAME = "dispersion.csv"


def save_curves(dispersion: Dispersion, path: Path) -> None:
    """Frequencies are in Hz and speeds in m/s. Without a mode there is only the header."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(("mode", "frequency", "speed", "low", "high"))
        for number, mode in enumerate(dispersion.modes):
            for point in zip(mode.frequency, mode.speed, mode.low, mode.high, strict=True):
                table.writerow((number, *(f"{value:.7g}" for value in point)))

"""Maps recovered with `medium.v=unknown`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from cases import MARMOUSI
from cells import Rows, count, percent, tally
from generators import surveys
from known import Case, measure, measured
from ledger import Ledger, command, public

from wavelaw.data.dataset import Dataset
from wavelaw.data.medium import Parameter
from wavelaw.laws.dimensions import SPEED
from wavelaw.laws.parsing import parse_equation
from wavelaw.readers.loading import load_data
from wavelaw.signal.grid import make_mesh
from wavelaw.synthetic.experiments import Experiment, build_named_experiment

ONE = (441,)


def lens(
    seed: int, contrast: float, shots: Sequence[Sequence[float]], further: str = ""
) -> Dataset:
    """A survey of a random lens. `further` is added to the acoustic equation, in SI."""
    grid = {axis: np.linspace(0, 1000, 101) for axis in "xz"}
    medium = {"v": surveys.lens(grid, seed, contrast)}
    equation = parse_equation(f"u_tt = v**2*(u_xx + u_zz) {further}", medium)
    return surveys.surveyed(
        Experiment(equation, medium, grid, np.linspace(0, 0.32, 161), 25), shots
    )


def named(name: str, shots: Sequence[Sequence[float]], seed: int) -> Dataset:
    path = public(MARMOUSI) if name == "marmousi" else None
    return surveys.surveyed(build_named_experiment(name, path), shots)


def lens_in_a_file(seed: int) -> Dataset:
    grid = {axis: np.linspace(0, 800, 81) for axis in "xz"}
    x, z = make_mesh(grid).values()
    fast = 0.1 * np.exp(-((x - 550) ** 2 + (z - 300) ** 2) / 25000)
    slow = 0.06 * np.exp(-((x - 220) ** 2 + (z - 550) ** 2) / 20000)
    return replace(
        load_data(public("hard_cases/unknown_lens_10.nc"), {"v": "unknown"}),
        truth=parse_equation("u_tt = v**2*(u_xx + u_zz)", ["v"]),
        hidden={"v": Parameter(1800 * (1 + fast - slow), SPEED, grid)},
    )


MAPS = (
    Case("`unknown_lens_10.nc`, with its own 10% noise", lens_in_a_file, ONE, 0),
    Case("A 30% lens, four shots", partial(lens, contrast=0.3, shots=surveys.FOUR), ONE, 1, 0.2),
    Case(
        "A 20% lens, and damping",
        partial(lens, contrast=0.2, shots=surveys.MIDDLE, further="- 8*u_t"),
        ONE,
    ),
    Case("Faulted layers, four shots", partial(named, "layered", surveys.FOUR), ONE),
    Case("Marmousi, four shots", partial(named, "marmousi", surveys.FOUR), ONE),
)


def maps(folder: Path) -> Rows:
    yield (
        "Medium", "Noise", "Samples", "Right form", "Verdicts", "Given over", "Median error",
        "Intervals that hold", "Resolution", "Seconds",
    )  # fmt: skip
    for case, rows in measured(MAPS, Ledger(folder, "maps")):
        found = [row["map"] for row in rows if "error" in row["map"]]
        figures = ["–"] * 3
        if found:
            figures = [
                percent(100 * max(one["error"] for one in found)),
                f"{np.mean([one['covered'] for one in found]):.0%}",
                f"{max(one['resolution'] for one in found):.0f} m",
            ]
        yield (
            case.title,
            f"{case.noise:.0%}" if case.noise else "–",
            f"{case.fraction:.0%}",
            count(row["right"] for row in rows),
            tally(row["verdict"] for row in rows),
            f"{min(row['map']['coverage'] for row in rows):.0%}",
            *figures,
            f"{max(row['seconds'] for row in rows):.0f}",
        )


TABLES = {"maps": maps}

if __name__ == "__main__":
    command(__doc__, {"maps": lambda folder: measure(MAPS, Ledger(folder, "maps"))})

"""The tables and the plot of the sweeps in run.py."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import cases
import numpy as np
from cells import WRONG, Rows, count, percent, tally
from ledger import Ledger
from matplotlib.figure import Figure
from outcomes import Outcome, read_outcomes, select

#: For each of the paper's tables: the dataset, what varies, and (value, the paper's error).
PAPER = {
    "table5": ("homogeneous", "fraction", [
        (1, 1.5), (0.6, 1.5), (0.2, 1.2), (0.1, 1.7), (0.01, 4.8), (0.001, 3.3),
    ]),
    "table6": ("homogeneous", "noise", [
        (0, 1.2), (0.25, 1.3), (0.5, 1.4), (1, 2.4), (2, 10.6), (3, 34.2), (4, WRONG), (8, None),
    ]),
    "table7": ("marmousi", "noise", [(0, 3.2), (0.5, 4.7), (1, 8.8), (2, 14), (3, WRONG)]),
    "table8": ("surface", "noise", [(0, 17.7), (0.5, 16.2), (1, 16.5), (2, 7.8), (3, WRONG)]),
}  # fmt: skip


def median(runs: Iterable[Outcome], method: str = "final") -> float:
    return float(np.median([run.errors.get(method, WRONG) for run in runs]))


def paper_runs(outcomes: list[Outcome], table: str, value: float) -> list[Outcome]:
    data, varied, _ = PAPER[table]
    case = {"noise": 0, "fraction": 1 if data == "surface" else 0.2, varied: value}
    return select(outcomes, data=data, library="paper", **case)


def paper(folder: Path) -> Rows:
    outcomes = read_outcomes(folder)
    yield "Table", "Noise", "Samples", "Paper", "**wavelaw**", "Worst seed", "SVD", "Verdicts"
    for table, (data, varied, lines) in PAPER.items():
        for value, theirs in lines:
            is_repeated = (varied, value) == ("fraction", 0.2)
            if not is_repeated and (runs := paper_runs(outcomes, table, value)):
                yield (
                    f"{table[-1]}: {data}",
                    f"{runs[0].noise:.0%}",
                    f"{100 * runs[0].fraction:g}%",
                    f"{theirs:g}%" if theirs and theirs != WRONG else percent(theirs),
                    f"**{percent(median(runs))}**",
                    percent(max(run.errors.get("final", WRONG) for run in runs)),
                    percent(median(runs, "svd")),
                    tally(run.verdict for run in runs),
                )


def _by_network(run: Outcome) -> bool:
    return {"twins", "unseen", "pinn"} <= run.errors.keys()


def methods(folder: Path) -> Rows:
    outcomes = read_outcomes(folder)
    every = (
        paper_runs(outcomes, t, line[0]) for t, (_, _, lines) in PAPER.items() for line in lines
    )
    runs = {id(run): run for group in every for run in group if _by_network(run)}.values()
    yield "Estimate", "Mean error", "Median error", "Better than SVD in"
    for method in ("svd", "twins", "unseen", "pinn", "final") if runs else ():
        errors = np.array([(run.errors[method], run.errors["svd"]) for run in runs])
        better = f"{np.sum(errors[:, 0] < errors[:, 1])} of {len(runs)} runs"
        mean = percent(errors[:, 0].mean())
        label = "The one that stands" if method == "final" else f"`{method}`"
        yield label, mean, percent(median(runs, method)), "–" if method == "svd" else better


def table9(folder: Path) -> Rows:
    outcomes = read_outcomes(folder)
    yield "Medium", "Verdicts", "Powers of `v` offered"
    for data in ("homogeneous", "marmousi"):
        if runs := select(outcomes, data=data, balanced=False, refinement="none"):
            offered = (", ".join(map(str, run.powers)) or "none" for run in runs)
            yield data, tally(run.verdict for run in runs), "; ".join(dict.fromkeys(offered))


def equations(folder: Path) -> Rows:
    outcomes = read_outcomes(folder)
    yield "Data", "Equation found", "Largest error", "Verdict"
    for name in (*cases.FAMILIES, *cases.SIMULATED):
        for run in select(outcomes, [cases.SEED], data=Path(name).name, noise=cases.NOISE):
            yield f"`{run.data}`", f"`{run.found}`", percent(median([run])), run.verdict


def _find_error_before_waveform(run: Outcome) -> float:
    """The readings are in order, with the one that stands last."""
    earlier = (error for name, error in run.errors.items() if name not in ("waveform", "final"))
    return [WRONG, *earlier][-1]


def waveform(folder: Path) -> Rows:
    outcomes = read_outcomes(folder)
    yield "Case", "`refinement=waveform`", "Without it", "Accepted", "Covered"
    for data, noise, fraction in cases.WAVEFORM:
        case = {"data": data, "noise": noise, "fraction": fraction, "refinement": "waveform"}
        if runs := select(outcomes, **case):
            errors = [(median([run]), _find_error_before_waveform(run)) for run in runs]
            yield (
                f"{data}, {noise:.0%} noise, {100 * fraction:g}% of the samples",
                *map(percent, np.sqrt(np.mean(np.square(errors), axis=0))),
                count("waveform" in run.errors for run in runs),
                count(run.covered and all(run.covered) for run in runs),
            )


def peers(folder: Path) -> Rows:
    outcomes = read_outcomes(folder)
    yield (
        "Case",
        "wavelaw",
        "`derivatives=spectral laws=none`",
        "PySINDy, finite differences",
        "PySINDy, weak form",
    )
    files = {"kdv": "KdV-PINN.mat", "klein_gordon_1d": "KG_Exp.mat"}
    theirs: dict[tuple, dict[str, list]] = defaultdict(lambda: defaultdict(list))
    for line in Ledger(folder, "peers").rows():
        case = files.get(line["dataset"], line["dataset"]), line["noise"], line["fraction"]
        error = 100 * line["error"] if line["right_form"] else WRONG
        theirs[case][line["method"]].append((error, line["seconds"]))

    def cell(runs: list[tuple[float, float]]) -> str:
        if not runs:
            return "–"
        error, seconds = np.median(runs, axis=0)
        right = sum(error != WRONG for error, _ in runs)
        return f"{percent(error)}, {right} of {len(runs)}" + f", {seconds:.2g} s" * bool(seconds)

    for (data, noise, fraction), fits in theirs.items():
        runs = select(outcomes, data=data, noise=noise, fraction=fraction)
        ours = [(median([run]), 0.0) for run in runs]
        cells = map(cell, (ours, fits["spectral"], fits["finite_difference"], fits["weak_form"]))
        yield f"{data}, {noise:.0%} noise, {100 * fraction:g}% of the samples", *cells


def plot(folder: Path, path: Path) -> None:
    outcomes = read_outcomes(folder)
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for panel, table in zip(panels, ("table6", "table7", "table8"), strict=True):
        data, _, lines = PAPER[table]
        runs = {100 * line[0]: paper_runs(outcomes, table, line[0]) for line in lines}
        theirs = {100 * value: error for value, error in lines if error}
        wrong = [noise for noise, error in theirs.items() if error == WRONG]
        panel.plot(list(theirs), list(theirs.values()), "s-", color="0.45", label="paper")
        panel.plot(wrong, [70] * len(wrong), "x", color="0.2", label="paper: wrong equation")
        runs = {noise: group for noise, group in runs.items() if group}
        panel.plot(list(runs), [median(g) for g in runs.values()], "o-", label="wavelaw, median")
        seeds = [(noise, median([run])) for noise, group in runs.items() for run in group]
        panel.plot(*zip(*seeds, strict=True), ".", color="C0", alpha=0.5, label="each seed")
        panel.set(title=data.capitalize(), xlabel="noise (%)", yscale="log", ylim=(1e-3, 120))
        panel.grid(alpha=0.25)
    panels[0].set_ylabel("error in the coefficient (%)")
    panels[0].legend(loc="lower right", fontsize=8)
    figure.savefig(path, dpi=110)


TABLES = {one.__name__: one for one in (paper, methods, table9, equations, waveform, peers)}

"""Turn the MLflow runs in a folder into the tables and the plot of docs/benchmarks.md.

python benchmarks/tables.py FOLDER. Each table replaces the text between its `<!-- name -->` and
the next `<!-- end -->`; one with no runs is left as it is.
"""

import argparse
import json
import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import cases
import numpy as np
from cramer_rao import bound
from matplotlib.figure import Figure
from outcomes import Outcome, read_outcomes, select

DOCS = Path(__file__).resolve().parents[1] / "docs"
WRONG = math.inf

#: For each of the paper's tables: the dataset, what varies, and (value, paper's error, target).
PAPER = {
    "table5": ("homogeneous", "fraction", [
        (1, 1.5, 0.3), (0.6, 1.5, 0.3), (0.2, 1.2, 0.3), (0.1, 1.7, 0.3), (0.01, 4.8, 0.7),
        (0.001, 3.3, 2),
    ]),
    "table6": ("homogeneous", "noise", [
        (0, 1.2, 0.5), (0.25, 1.3, 0.5), (0.5, 1.4, 0.5), (1, 2.4, 0.5), (2, 10.6, 1),
        (3, 34.2, 1.5), (4, WRONG, 1.5), (8, None, 5),
    ]),
    "table7": ("marmousi", "noise", [
        (0, 3.2, 1), (0.5, 4.7, 1), (1, 8.8, 1), (2, 14, 2.5), (3, WRONG, 2.5),
    ]),
    "table8": ("surface", "noise", [
        (0, 17.7, 2), (0.5, 16.2, 2), (1, 16.5, 2), (2, 7.8, 2), (3, WRONG, 4),
    ]),
}  # fmt: skip

Rows = Iterator[Sequence[object]]


def percent(value: float | None) -> str:
    if value is None or value == WRONG:
        return "–" if value is None else "wrong"
    return "<0.001%" if value < 0.001 else f"{float(f'{value:.2g}'):g}%"


def median(runs: Iterable[Outcome], method: str = "final") -> float:
    return float(np.median([run.errors.get(method, WRONG) for run in runs]))


def tally(runs: Iterable[Outcome]) -> str:
    counts = Counter(run.result.verdict for run in runs)
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())


def paper_runs(outcomes: list[Outcome], table: str, value: float) -> list[Outcome]:
    data, varied, _ = PAPER[table]
    case = {"noise": 0, "fraction": 1 if data == "surface" else 0.2, varied: value}
    return select(outcomes, data=data, library="paper", **case)


def paper_table(outcomes: list[Outcome], table: str) -> Rows:
    _, varied, lines = PAPER[table]
    first = "Share of the data" if varied == "fraction" else "Noise"
    yield first, "Paper", "Target", "**wavelaw**", "Worst seed", "SVD", "Right form", "Verdicts"
    for value, theirs, target in lines:
        if runs := paper_runs(outcomes, table, value):
            worst = max(run.errors.get("final", WRONG) for run in runs)
            yield (
                f"{100 * value:g}%",
                f"{theirs:g}%" if theirs and theirs != WRONG else percent(theirs),
                percent(target),
                f"**{percent(median(runs))}**" + " (missed)" * (median(runs) > target),
                percent(worst),
                percent(median(runs, "svd")),
                f"{sum(bool(run.errors) for run in runs)} of {len(runs)}",
                tally(runs),
            )


def _by_network(run: Outcome) -> bool:
    return bool(run.errors) and "spectral" not in run.errors and "twins" in run.errors


def methods(outcomes: list[Outcome]) -> Rows:
    every = (
        paper_runs(outcomes, t, line[0]) for t, (_, _, lines) in PAPER.items() for line in lines
    )
    runs = {id(run): run for group in every for run in group if _by_network(run)}.values()
    yield "Estimate", "Mean error", "Median error", "Better than SVD in"
    for method in ("svd", "twins", "pinn") if runs else ():
        errors = np.array([(run.errors[method], run.errors["svd"]) for run in runs])
        better = f"{np.sum(errors[:, 0] < errors[:, 1])} of {len(runs)} runs"
        mean = percent(errors[:, 0].mean())
        yield f"`{method}`", mean, percent(median(runs, method)), "–" if method == "svd" else better


def table9(outcomes: list[Outcome]) -> Rows:
    yield "Medium", "Share of the data", "Verdicts", "Powers of `v` offered"
    shares = [("homogeneous", line[0]) for line in PAPER["table5"][2]]
    for data, fraction in [*shares, ("marmousi", 0.2)]:
        if runs := select(
            outcomes, data=data, fraction=fraction, balanced=False, refinement="none"
        ):
            offered = []
            for run in runs:
                terms = [e.equation.terms for e in (run.result.best, *run.result.alternatives)]
                laplacians = (t[0] for t in terms if len(t) == 1 and t[0].letters == {"xx", "zz"})
                offered.append(sorted(dict(term.powers).get("v", 0) for term in laplacians))
            powers = "; ".join(dict.fromkeys(", ".join(map(str, one)) or "none" for one in offered))
            yield data, f"{100 * fraction:g}%", tally(runs), powers


def equations(outcomes: list[Outcome], names: Iterable[str], library: str) -> Rows:
    yield "Data", "Noise", "Equation found", "Largest error", "Verdict", "Led by"
    for name in names:
        for noise in (0, 0.5):
            for run in select(
                outcomes, [cases.SEED], data=Path(name).name, noise=noise, library=library
            ):
                found, error = f"`{run.result.equation}`", percent(median([run]))
                yield (
                    run.data,
                    f"{noise:.0%}",
                    found,
                    error,
                    run.result.verdict,
                    run.result.derivatives.used,
                )


def measured(outcomes: list[Outcome]) -> Rows:
    yield "Record", "Verdict", "What the output adds"
    for name in cases.MEASURED:
        for run in select(outcomes, data=Path(name).name):
            yield run.data, run.result.verdict, next(iter(run.result.warnings), "")


def limits(outcomes: list[Outcome]) -> Rows:
    yield "Data", "Library", "Noise", "Share of the data", "Error", "Verdict"
    for data, library, noises, fractions in cases.LIMITS:
        for noise, fraction in ((n, f) for n in noises for f in fractions):
            case = {"data": data, "library": library, "noise": noise, "fraction": fraction}
            for run in select(outcomes, refinement="none", **case):
                shares = f"{100 * noise:g}%", f"{100 * fraction:g}%"
                yield data, library, *shares, percent(median([run])), run.result.verdict


def verdicts(outcomes: list[Outcome]) -> Rows:
    """A problem is the data, its noise and its share; seeds and settings only repeat it."""
    yield "Verdict", "Problems", "With a wrong equation"
    known = [o for o in outcomes if o.data not in {Path(name).name for name in cases.MEASURED}]
    for verdict in ("identified", "ambiguous", "not_found") if known else ():
        runs = [run for run in known if run.result.verdict == verdict]
        wrong = [run for run in runs if not run.errors]
        yield verdict, *(len({(r.data, r.noise, r.fraction) for r in own}) for own in (runs, wrong))


def waveform(outcomes: list[Outcome]) -> Rows:
    yield (
        "Case",
        "Target",
        "**Waveform**",
        "PINN",
        "Cramér-Rao bound",
        "Accepted",
        "Covered",
    )
    model = str(Path(os.environ.get("WAVELAW_DATA", "")) / cases.MARMOUSI)
    for data, noise, fraction, target, seeds in cases.WAVEFORM:
        case = {"data": data, "noise": noise, "fraction": fraction, "refinement": "waveform"}
        if runs := select(outcomes, seeds, **case):
            final, pinn = (
                math.sqrt(np.mean([run.errors.get(method, WRONG) ** 2 for run in runs]))
                for method in ("final", "pinn")
            )
            many = len(runs) >= cases.BESIDE_A_BOUND
            path = model if data == "marmousi" else None
            intervals = [run.result.best.intervals[0] for run in runs if run.errors]
            yield (
                f"{data}, {noise:.0%} noise, {100 * fraction:g}% of the data",
                percent(target),
                f"**{percent(final)}**" + " (missed)" * (final > target),
                percent(pinn),
                percent(100 * bound(data, noise, fraction, path) if many else None),
                f"{sum('waveform' in run.errors for run in runs)} of {len(runs)}",
                f"{sum(low <= 1 <= high for low, high in intervals)} of {len(runs)}",
            )


def peers(outcomes: list[Outcome], path: Path) -> Rows:
    yield (
        "Case",
        "wavelaw",
        "`derivatives=spectral`",
        "PySINDy, finite differences",
        "PySINDy, weak form",
    )
    files = {"kdv": "KdV-PINN.mat", "klein_gordon_1d": "KG_Exp.mat"}
    theirs: dict[tuple, dict[str, list]] = defaultdict(lambda: defaultdict(list))
    for line in map(json.loads, path.read_text().splitlines() if path.exists() else []):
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
        yield f"{data}, {noise:.0%} noise, {100 * fraction:g}% of the data", *cells


def plot(outcomes: list[Outcome], path: Path) -> None:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for panel, table in zip(panels, ("table6", "table7", "table8"), strict=True):
        data, _, lines = PAPER[table]
        runs = {100 * line[0]: paper_runs(outcomes, table, line[0]) for line in lines}
        theirs = {100 * value: error for value, error, _ in lines if error}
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


def markdown(rows: Rows) -> str:
    header, *body = (f"| {' | '.join(map(str, row))} |" for row in rows)
    return "\n".join([header, "|---" * (header.count(" | ") + 1) + "|", *body]) if body else ""


def filled(page: str, tables: dict[str, str]) -> str:
    def replacement(block: re.Match[str]) -> str:
        table = tables.get(block[1], "").strip()
        return f"<!-- {block[1]} -->\n{table}\n<!-- end -->" if table else block[0]

    return re.sub(r"<!-- (\w+) -->\n.*?<!-- end -->", replacement, page, flags=re.DOTALL)


def main(folder: Path) -> None:
    outcomes = read_outcomes(f"sqlite:///{folder.resolve() / 'mlflow.db'}")
    rows = {table: paper_table(outcomes, table) for table in PAPER}
    rows |= {
        t.__name__: t(outcomes) for t in (methods, table9, measured, limits, verdicts, waveform)
    }
    rows["families"] = equations(outcomes, cases.FAMILIES, "extended")
    rows["simulated"] = equations(outcomes, cases.SIMULATED, "paper")
    rows["peers"] = peers(outcomes, folder / "peers.jsonl")
    tables = {name: markdown(table) for name, table in rows.items()}
    tables |= {path.stem: path.read_text("utf-8") for path in folder.glob("*.md")}
    page = DOCS / "benchmarks.md"
    page.write_text(filled(page.read_text("utf-8"), tables), "utf-8")
    if tables["table6"]:
        plot(outcomes, DOCS / "error-against-noise.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds mlflow.db")
    main(parser.parse_args().folder)

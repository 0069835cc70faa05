"""Probabilities, verdicts, intervals and bounds on random problems.

Both sets run with default settings, and several commands may share the seeds out:

    unseen   The frozen set of `unseen`.
    main     The random problems of `generators`.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import unseen
from cells import Rows, share
from ledger import Ledger
from threadpoolctl import threadpool_limits
from trials import Trial, draw_random, draw_unseen, run_trial

from wavelaw.settings import Settings

#: Tuning used seeds below 1000.
SEEDS = range(2000, 2326)
SETS = {"unseen": "The frozen set", "main": "Random problems"}


def run(name: str, seed: int, folder: Path) -> Trial:
    import torch  # The tables do without it.

    torch.set_num_threads(1)
    with threadpool_limits(1):
        draw = draw_unseen if name == "unseen" else draw_random
        return run_trial(draw(seed), Settings(seed=seed), folder / "fits")


def outcome(one: Trial) -> str:
    return "wrong" if one["verdict"] == "identified" and not one["right"] else one["verdict"]


def bin_probabilities(trials: Sequence[Trial]) -> Iterator[tuple[int, float, list[bool]]]:
    """Each fifth of the range that occurs, its mean probability, and which first laws are right."""
    for fifth in range(5):
        if own := [one for one in trials if min(int(5 * one["probability"]), 4) == fifth]:
            yield fifth, float(np.mean([o["probability"] for o in own])), [o["right"] for o in own]


def _measure(trials: Sequence[Trial]) -> dict[str, str]:
    holds = [one for one in trials if one["holds"]]
    linear = [one for one in holds if one["is_linear"] and not one["has_source"]]
    identified = [one for one in trials if one["verdict"] == "identified"]
    errors = np.array([error for one in holds for error in one["errors"].values()])
    bounds = [bound for one in holds for bound in one["bounds"]]
    gaps = (abs(stated - np.mean(rights)) for _, stated, rights in bin_probabilities(trials))
    return {
        "Problems": str(len(trials)),
        "The first law is right, where one holds": share(one["right"] for one in holds),
        "… with exactly the true terms or name": share(one["strict"] for one in holds),
        "… where it is linear, and no source acts": share(one["right"] for one in linear),
        "Right and `identified`, where one holds": share(outcome(o) == "identified" for o in holds),
        "Wrong among the `identified`": share(not one["right"] for one in identified),
        "Stated probability against the share right, in the worst fifth": (
            f"{100 * max(gaps):.0f} points"
        ),
        "The entries that add up to 95% hold the truth": share(o["credible"] for o in trials),
        "No law holds, and the answer is `not_found` or approximate": share(
            one["verdict"] == "not_found" or one["approximate"]
            for one in trials
            if not one["holds"]
        ),
        "A law holds, and the answer is `not_found`": share(
            one["verdict"] == "not_found" for one in holds
        ),
        "Intervals of right laws that hold the truth": share(np.abs(errors) <= 1),
        "… their half-width in RMS errors": f"{np.mean(errors**2) ** -0.5:.1f}",
        "`absent` bounds that hold, where every term found is true": share(
            bound["holds"] for bound in bounds
        ),
        "… of true terms that were left out": share(b["holds"] for b in bounds if b["true"]),
    }


def measures(name: str, folder: Path) -> Rows:
    yield "Measure", SETS[name]
    if trials := finished(folder, name):
        yield from _measure(list(trials.values())).items()


_KINDS: dict[str, Callable[[Trial], bool]] = {
    "No law holds": lambda one: not one["holds"],
    "A source acts among the receivers": lambda one: one["has_source"],
    "A nonlinear equation": lambda one: not one["is_linear"],
    "Linear, 3 to 9 receivers": lambda one: one["receivers"] < 10,
    "Linear, scattered samples": lambda one: one["layout"] == "scattered",
    "Linear, no short equation": lambda one: not one["is_equation"],
    "A linear equation, complete traces": lambda one: True,
}


def by_kind(folder: Path) -> Rows:
    """Of the frozen set. A problem counts under the first kind that fits it."""
    trials = finished(folder, "unseen").values()
    verdicts = "`identified`, right", "`identified`, wrong", "`ambiguous`", "`not_found`"
    yield "Problems", "Number", *verdicts, "First law right"
    kinds = defaultdict(list)
    for one in trials:
        kinds[next(kind for kind, fits in _KINDS.items() if fits(one))].append(one)
    for kind in (kind for kind in reversed(_KINDS) if kind in kinds):
        counts, keys = Counter(map(outcome, kinds[kind])), ("identified", "wrong", "ambiguous")
        found = share(one["right"] for one in kinds[kind] if one["holds"])
        yield kind, len(kinds[kind]), *(counts[key] for key in (*keys, "not_found")), found


def finished(folder: Path, name: str) -> dict[int, Trial]:
    return {one["seed"]: one for one in Ledger(folder, f"random-{name}").rows()}


def plot(folder: Path, path: Path) -> None:
    """The reliability diagram, with Jeffreys's 68% interval of each share."""
    from matplotlib.figure import Figure
    from scipy.stats import beta

    figure = Figure((4.4, 4.2), layout="constrained")
    chart = figure.subplots()
    chart.fill_between([0, 1], [-0.1, 0.9], [0.1, 1.1], color="0.93", label="Within 10 points")
    chart.plot([0, 1], [0, 1], color="0.6", linewidth=0.8)
    for (name, title), marker in zip(SETS.items(), "os", strict=True):
        if bins := list(bin_probabilities(list(finished(folder, name).values()))):
            stated, right, count = np.transpose([(p, sum(own), len(own)) for _, p, own in bins])
            ends = beta.interval(0.68, right + 0.5, count - right + 0.5)
            errors = np.abs(ends - right / count)
            chart.errorbar(stated, right / count, errors, marker=marker, capsize=2, label=title)
    chart.set(xlim=(0, 1), ylim=(0, 1), aspect=1)
    chart.set(xlabel="Stated probability of the first law", ylabel="Share that is right")
    chart.legend(loc="upper left", frameon=False)
    figure.savefig(path, dpi=130)


TABLES = {
    "trust": partial(measures, "unseen"),
    "kinds": by_kind,
    "random": partial(measures, "main"),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="where raw results go; the command resumes")
    parser.add_argument("name", nargs="?", default="unseen", choices=SETS)
    parser.add_argument("--part", default="1/1", help="as in 2/2, for every second seed")
    arguments = parser.parse_args()
    (part, parts), name = map(int, arguments.part.split("/")), arguments.name
    for seed in (unseen.SEEDS if name == "unseen" else SEEDS)[part - 1 :: parts]:
        measure = partial(run, name, seed, arguments.folder)
        Ledger(arguments.folder, f"random-{name}").ensure(measure, seed=seed)


if __name__ == "__main__":
    main()

"""Whether the first advice settles an ambiguous problem, and gives the intervals that it predicts.

The problems are those of `unseen` whose fields are sums of exact waves, since those can be solved
again for any array and band. The second experiment has new places, signals and noise.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from cells import Rows, share
from ledger import Ledger, Row, command
from marking import Truth, mark
from numpy import ndarray as Array
from unseen import Problem, draw_problem, plans
from unseen.media import Medium, draw_medium
from unseen.problems import observe, solve_plan
from unseen.superposition import superpose
from unseen.surveys import Survey, place_receivers

import wavelaw
from wavelaw.result.planning.experiment import Experiment

#: Tuning used seeds below 1000.
FIRST_SEED, PROBLEMS = 6000, 30


@dataclass(frozen=True)
class Retuned(Medium):
    """A medium whose source has another band, between these two w."""

    band: tuple[float, float] = (0, 0)

    @property
    def edges(self) -> Array:
        return np.array(self.band)

    def solve(self, w: Array, heading: tuple[float, float] = (1, 0)) -> Array:
        """The new band may reach a stop band, where the root must be the one that decays."""
        k = super().solve(w, heading)
        return k.real - 1j * np.abs(k.imag)


def repeat_experiment(seed: int, old: Experiment, new: Experiment) -> Iterator[Problem]:
    """Each shot of the problem, changed by the factors by which `new` differs from `old`."""
    plan, rng = plans.plan(seed), np.random.default_rng([seed, 702])
    medium, survey, field = solve_plan(plan, draw_medium(plan, rng), seed)
    level = measure_level(plan, medium, survey, field(""))

    band = tuple(medium.edges * np.divide(new.band, old.band))
    kept = {one.name: getattr(medium, one.name) for one in fields(medium)}
    medium = Retuned(**kept | {"spread": band, "band": band})
    own = np.random.default_rng([seed, 704])
    across = round((plan.receivers * new.receivers / old.receivers) ** (1 / plan.axes))
    span, step = survey.span * new.aperture / old.aperture, survey.step * old.band[1] / new.band[1]
    stated = span * place_receivers(plan, across, own)
    places = stated + np.std(survey.places - survey.stated) * own.normal(size=stated.shape)
    samples = round(survey.end * new.duration / old.duration / step)
    # A flow carries no wave back from the other end.
    for is_reversed in (False, True)[: 1 + (new.reverse and plan.terms[:1] != ("advection",))]:
        survey = Survey(stated, span - places if is_reversed else places, span, step, samples)
        field = superpose(plan, medium, survey, own)
        noise = plan.noise * new.noise * measure_level(plan, medium, survey, field("")) / level
        shot = replace(plan, receivers=len(stated), noise=noise)
        yield observe(shot, medium, survey, field, deepcopy(rng), own)


def measure_level(plan: plans.Plan, medium: Medium, survey: Survey, u: Array) -> float:
    """The share of noise that keeps its spectrum as far below that of the loudest receivers."""
    power = np.quantile(np.mean(u**2, axis=1), 0.9) * (1 if plan.waves == "noise" else survey.end)
    return float(np.sqrt(power / (np.ptp(medium.edges) * survey.step)) / u.std())


def follow(seed: int, first: wavelaw.Discovery, **options: object) -> Row:
    """The outcome of the first advice. `ratios` are the intervals' widths over those predicted."""
    plan, old = first.advice[0], first.experiment
    shots = list(repeat_experiment(seed, old, plan.experiment))
    second = wavelaw.discover([one.data for one in shots], **shots[0].keywords, **options)
    marks, law, new = mark(second, Truth.from_unseen(shots[0])), second.laws[0], plan.experiment
    # The reference frequency may move with the band, which hardly changes an interval.
    is_same = (law.name, law.relation) == (first.laws[0].name, first.laws[0].relation)
    ratios = [
        np.ptp(law.parameters[name].interval) / np.ptp(one.interval)
        for name, one in plan.parameters.items()
        if is_same and np.ptp(one.interval)
    ]
    return {
        "advice": str(plan),
        "factors": {
            "receivers": new.receivers / old.receivers,
            "aperture": new.aperture / old.aperture,
            "band": new.band[1] / new.band[0] / (old.band[1] / old.band[0]),
            "duration": new.duration / old.duration,
            "noise": new.noise,
        },
        "chance": plan.chance,
        "second": {name: marks[name] for name in ("verdict", "right", "holds", "probability")},
        "found": marks["found"],
        "truth": marks["truth"],
        "ratios": ratios,
    }


def run(seed: int) -> Row:
    problem = draw_problem(seed)
    first = wavelaw.discover(problem.data, **problem.keywords)
    return {"verdict": first.verdict} | (follow(seed, first) if first.advice else {})


def measure(folder: Path) -> None:
    ledger = Ledger(folder, "advice")
    for seed in count(FIRST_SEED):
        if len(ledger.rows(verdict="ambiguous")) >= PROBLEMS:
            return
        if plans.plan(seed).route == "superposition":
            ledger.ensure(partial(run, seed), seed=seed)


def is_settled(row: Row) -> bool:
    second = row.get("second", {"holds": True, "right": False})
    if second["holds"]:
        return second["right"] and second["verdict"] == "identified"
    return second["verdict"] == "not_found"


def tabulate(folder: Path) -> Rows:
    yield "Measure", "Result"
    if not (rows := Ledger(folder, "advice").rows(verdict="ambiguous")):
        return
    followed = [row for row in rows if "second" in row]
    wrong = (row["second"]["verdict"] == "identified" and not is_settled(row) for row in followed)
    misses = np.abs(np.log([ratio for row in followed for ratio in row["ratios"]]))
    yield (
        "Settled: the right law is `identified`, or none holds and it is `not_found`",
        share(map(is_settled, rows)),
    )
    yield "… the mean chance that was stated", f"{np.mean([row['chance'] for row in followed]):.0%}"
    yield "A wrong law is `identified`", share(wrong)
    yield (
        "Intervals within a factor of 1.5 of those predicted, where the first law stays",
        share(misses < np.log(1.5)),
    )
    yield "… the median factor", f"{np.exp(np.median(misses)):.2f}"
    factors = {name: [row["factors"][name] for row in followed] for name in followed[0]["factors"]}
    medians = (f"{name} ×{np.median(own):.2g}" for name, own in factors.items())
    yield "The median advice", ", ".join(medians)


TABLES = {"advice": tabulate}

if __name__ == "__main__":
    command(__doc__, {"advice": measure})

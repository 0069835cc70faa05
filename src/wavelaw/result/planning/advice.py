"""Plans for another experiment, and the search for the least change that settles a result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from wavelaw.result.laws import LawParameter
from wavelaw.result.planning.experiment import Experiment
from wavelaw.result.planning.forecast import Forecast
from wavelaw.rounding import round_digits

# Conventions.
#: The advice doubles or halves something so many times at most, until it has this chance.
_MOST_STEPS, _ENOUGH = 8, 0.95
#: The most that it may multiply the receivers, the aperture, or an end of the band.
_MOST_FACTOR = 4.5
#: A step that adds less than this to the chance is not worth its cost.
_WORTHWHILE = 0.005
#: A duration that changes by less than this share is not mentioned.
_SLIGHT = 0.05

# Set by trial on the tuning problems, and not calibrated.
#: The advice should also work if the errors are this many times those forecast.
_MARGIN = 4
#: The share of the experiments that were forecast to settle a problem, and did.
_FORESEEN = 0.6


@dataclass(frozen=True)
class Plan:
    """A proposed experiment, and what it is expected to show.

    Attributes:
        experiment: Its `receivers`, `spacing`, `aperture`, `band`, `duration`, `noise` and
            `reverse`.
        changes: How it differs from the present one, for people.
        chance: That it settles which law holds.
        parameters: Those of the first law, with the 95% intervals that it would give them.

    Example:
        plan = result.plan(receivers=24)
        plan.chance, plan.parameters["c"].interval  # 0.55, (249.9, 250.1)
    """

    experiment: Experiment
    changes: tuple[str, ...]
    chance: float
    parameters: Mapping[str, LawParameter]

    def __str__(self) -> str:
        *others, last = self.changes or ("the same again",)
        changes = " and ".join(filter(None, [", ".join(others), last]))
        chance = f"about {5 * round(20 * self.chance)}%" if self.chance >= 0.05 else "small"
        return f"With {changes}, the chance of settling the law is {chance}."


def make_plan(forecast: Forecast, changes: Mapping[str, Any], dimensionless: bool) -> Plan:
    """For these changes of the present experiment's attributes."""
    new = forecast.present.revise(forecast.slowness, **changes)
    words = tuple(_describe(forecast.present, new, dimensionless))
    chance = _FORESEEN * forecast.simulate(new)[0]
    return Plan(new, words, chance, forecast.predict_parameters(new))


def advise(forecast: Forecast, dimensionless: bool) -> tuple[Plan, ...]:
    """The changes that a greedy search combines, and then each single one, the best first."""
    present = forecast.present

    def score(changes: Mapping[str, Any]) -> tuple[float, float]:
        new = present.revise(forecast.slowness, **changes)
        chance, probability = forecast.simulate(new, (1, _MARGIN))
        # While no step gives any chance, the truth's probability still shows the way.
        return (chance + probability) / 2, chance

    def rank(changes: Mapping[str, Any]) -> list[tuple[tuple[float, float], dict[str, Any]]]:
        steps = ({**changes, **step} for step in _list_steps(forecast, changes))
        return sorted(((score(one), one) for one in steps), key=lambda pair: pair[0], reverse=True)

    singles = rank({})
    reached, best = singles[0]
    for _ in range(_MOST_STEPS - 1):
        further = rank(best) if reached[1] < _ENOUGH else []
        if not further or further[0][0][0] < reached[0] + _WORTHWHILE:
            break
        reached, best = further[0]
    chosen = [best, *(one for _, one in singles if one != best)]
    return tuple(make_plan(forecast, one, dimensionless) for one in chosen)


def _list_steps(forecast: Forecast, changes: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Each further change by a factor of two."""
    present, slowness = forecast.present, forecast.slowness
    now = present.revise(slowness, **changes)
    low, high = now.band
    more: dict[str, Any] = {"receivers": 2 * now.receivers}
    gain = Experiment(now.band, 2 * now.receivers, now.axes).gaps / now.gaps
    steps: list[dict[str, Any]] = [{"band": (low, 2 * high)}, {"band": (low / 2, high)}]
    steps.append({"noise": now.noise / 2})
    if now.receivers:
        steps += [more, more | {"aperture": gain * now.aperture}, more | steps[0]]
        steps += [{"aperture": one * now.aperture} for one in (2, 0.5)]
    if now.duration and (now.is_steady or now.crossing):
        steps.append({"duration": 4 * now.duration})
    if now.is_one_way and not now.reverse:
        steps.append({"reverse": True})
    for step in steps:
        new = present.revise(slowness, **{**changes, **step})
        factors = [new.band[1] / present.band[1], present.band[0] / new.band[0], 1 / new.noise]
        factors.append(new.receivers / max(present.receivers, 8))
        factors.append(new.aperture / (present.aperture or 1) / 2)
        if max(factors) < _MOST_FACTOR and forecast.is_safe(new):
            # A duration that was chosen must still grow with what is changed after it.
            rest = {name: one for name, one in {**changes, **step}.items() if name != "duration"}
            needed = present.revise(slowness, **rest).duration
            yield step | ({"duration": needed} if needed and needed > (new.duration or 0) else {})


def _describe(present: Experiment, new: Experiment, dimensionless: bool) -> Iterator[str]:
    def write(value: float, unit: str) -> str:
        value = round_digits(value, 2)
        return str(LawParameter(value, (value, value), "1" if dimensionless else unit))

    if (new.receivers, new.aperture) != (present.receivers, present.aperture):
        now = f"{present.receivers} over {write(present.aperture, 'm')}"
        yield f"{new.receivers} receivers over {write(new.aperture, 'm')} (now {now})"
    if new.band != present.band:
        ranges = (" to ".join(write(end, "Hz") for end in one.band) for one in (new, present))
        yield "waves from {} (now {})".format(*ranges)
    if new.duration and present.duration and abs(new.duration / present.duration - 1) > _SLIGHT:
        yield f"a record of {write(new.duration, 's')} (now {write(present.duration, 's')})"
    if new.noise != 1:
        yield f"{new.noise:.0%} of the noise"
    if new.reverse:
        yield "a second shot from the other end"

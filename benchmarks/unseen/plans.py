"""What kind of problem a seed stands for. Nothing is solved here."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

SEEDS = range(9000, 9320)

#: Every 40 seeds hold this many of each law and route: on a line of 10 or more receivers, at a
#: few receivers, on a plane, and as scattered samples. So the shares do not depend on luck.
_QUOTAS = {
    ("lawless", "exact"): (3, 1, 1, 0),
    ("lawless", "stepped"): (2, 1, 1, 1),
    ("nonlinear", "stepped"): (3, 0, 0, 1),
    ("linear", "exact"): (3, 2, 3, 1),
    ("linear", "stepped"): (4, 2, 2, 1),
    ("catalogue", "exact"): (4, 2, 1, 0),
    ("catalogue", "stepped"): (1, 0, 0, 0),
}
_SLOTS = [
    (*key, array)
    for key, counts in _QUOTAS.items()
    for array, count in zip(("line", "few", "plane", "scattered"), counts, strict=True)
    for _ in range(count)
]

#: By the route, and the number of axes.
GEOMETRIES = {
    ("exact", 1): ("travelling", "echo", "opposed sources", "cavity"),
    ("exact", 2): ("crossing waves", "point source", "corner", "two sources"),
    ("stepped", 1): ("fixed ends", "free ends", "absorbing ends", "loaded ends", "tuned absorbers"),
    ("stepped", 2): ("fixed edges", "absorbing edges", "mixed edges"),
}
LAWLESS = {
    ("exact", 1): (
        "two modes", "band gaps", "three speeds", "unrelated signals", "changing speed",
        "fading coherence", "spread of speeds", "undulating speed",
    ),
    ("exact", 2): (
        "two modes", "three speeds", "unrelated signals", "changing speed", "spread of speeds",
        "undulating speed",
    ),
    ("stepped", 1): (
        "graded speed", "interface", "scatterers", "saturation", "dry friction", "corrugation",
    ),
    ("stepped", 2): ("graded speed", "interface"),
}  # fmt: skip
MODELLED = ("gain", "phase", "position", "offset")
UNLISTED = (
    "crosstalk", "resonance", "clock drift", "quantisation", "distortion", "common-mode noise",
    "signal-borne noise", "jitter", "gain drift", "low cut", "spikes", "high cut", "ghost",
    "dead zone", "dropouts",
)  # fmt: skip
#: The kinds that only `SEEDS` hold.
RESERVED = frozenset({
    "cavity", "corner", "loaded ends", "tuned absorbers", "mixed edges",
    "changing speed", "fading coherence", "dry friction", "corrugation",
    "signal-borne noise", "jitter", "gain drift", "low cut", "spikes",
    "two sources", "spread of speeds", "undulating speed",
    "high cut", "ghost", "dead zone", "dropouts",
})  # fmt: skip
#: Lawless media that are not linear.
ROUGH = ("saturation", "dry friction")

#: What follows a space tells variants of one law apart.
CATALOGUE = (
    "wave+constant_q", "beam+constant_q", "wave+zener", "wave+boundary_layer", "wave+andrade",
    "wave+fractional_kelvin_voigt", "water", "water ripples", "lamb A0", "lamb S0", "timoshenko",
    "chain",
)  # fmt: skip
#: By the leading term: its weight, and the minor terms that may join it.
_MINOR = {
    "tension": (5, ("damping", "viscosity", "cutoff", "stiffness", "lateral inertia")),
    "stiffness": (2, ("damping", "viscosity", "cutoff", "tension")),
    "advection": (2, ("leak", "diffusion", "dispersion")),
    "diffusion": (1, ("leak",)),
}
#: The nonlinear term is last. One that would form shocks follows a term that holds it in check.
_NONLINEAR = (
    ("advection", "diffusion", "steepening"),
    ("advection", "dispersion", "steepening"),
    ("tension", "cubic"),
    ("tension", "cutoff", "cubic"),
    ("stiffness", "cubic"),
    ("tension", "viscosity", "quadratic elasticity"),
    ("tension", "stiffness", "quadratic elasticity"),
    ("tension", "stiffness", "cubic elasticity"),
)
SMALLEST, LARGEST = 0.005, 0.4


@dataclass(frozen=True)
class Plan:
    """The choices of a seed.

    Attributes:
        law: `linear` or `nonlinear` for an equation, or else `catalogue` or `lawless`.
        kind: One of `CATALOGUE` or of `LAWLESS`; "" for an equation.
        terms: The names of an equation's terms, the leading one first.
        sizes: What each minor term, or a catalogue's loss, is meant to have.
        periods: The length of the record, before the waves and the limit on samples change it.
        has_source: Whether a force acts between the receivers.
        noise: Its RMS over the field's.
    """

    law: str
    kind: str
    terms: tuple[str, ...]
    sizes: tuple[float, ...]
    route: str
    geometry: str
    axes: int
    receivers: int
    layout: str
    waves: str
    periods: float
    has_source: bool
    noise: float
    is_coloured: bool
    sensors: tuple[str, ...]
    declares_speed: bool

    @property
    def is_linear(self) -> bool:
        return self.law != "nonlinear" and self.kind not in ROUGH

    @property
    def one_way(self) -> bool:
        """Whether all waves run one way along a line, but for an absorbing end's faint echo."""
        if self.terms[:1] == ("advection",) or self.geometry == "travelling":
            return self.kind != "unrelated signals"
        outside = not self.has_source and self.waves != "release"
        return self.geometry == "absorbing ends" and outside and self.law != "lawless"


def draw_log(rng: Generator, low: float, high: float) -> float:
    """Evenly in the logarithm."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def plan(seed: int) -> Plan:
    """The choices of a seed, without the cost of solving it."""
    block, place = divmod(seed, len(_SLOTS))
    law, method, array = _SLOTS[np.random.default_rng([block, 700]).permutation(len(_SLOTS))[place]]
    rng, axes = np.random.default_rng([seed, 701]), 1 + (array == "plane")

    def allow(kinds: Sequence[str]) -> list[str]:
        return [kind for kind in kinds if seed in SEEDS or kind not in RESERVED]

    kind, terms = "", ("tension",)
    if law == "lawless":
        kinds = allow(LAWLESS[method, axes])
        kind = _pick(rng, [one for one in kinds if array != "few" or one not in ROUGH])
    elif law == "catalogue":
        kinds = CATALOGUE if method == "exact" else ("chain", "chain+damped")
        kind, terms = _pick(rng, [one for one in kinds if axes == 1 or one != "chain"]), ()
    else:
        terms = _pick(rng, _NONLINEAR) if law == "nonlinear" else _draw_terms(rng, method, axes)
    sizes = [draw_log(rng, SMALLEST, LARGEST) for _ in terms[1:] or [law] * (law == "catalogue")]
    if law == "nonlinear" and terms[-1] != "cubic":
        sizes.sort(reverse=True)

    geometries = allow(GEOMETRIES[method, axes])
    if terms[:1] == ("advection",):
        geometries = ["travelling" if method == "exact" else "absorbing ends"]
    elif "anisotropy" in terms and method == "exact":
        geometries = ["crossing waves"]
    elif kind == "fading coherence":
        geometries = ["travelling"]
    elif law == "nonlinear" or kind in ROUGH:
        geometries = ["fixed ends", "absorbing ends"]
    elif method == "stepped" and (law == "catalogue" or terms[0] == "diffusion"):
        geometries = ["fixed ends", "free ends", "absorbing ends"]

    waves = _pick(rng, ["pulse", "pulse", "noise", "noise", "sweep"])
    if method == "stepped" and terms[:1] != ("diffusion",) and rng.random() < 0.3:
        waves = "release"
    if kind in ("unrelated signals", "changing speed", "fading coherence"):
        waves = "noise"
    receivers, layout = _draw_array(rng, array, law, law == "nonlinear" or kind in ROUGH)
    inside = method == "stepped" and waves != "release" and receivers >= 8 and rng.random() < 0.35

    sensors: list[str] = []
    if rng.random() < 0.85:
        modelled = [one for one in MODELLED if one != "position" or not kind.startswith("chain")]
        sensors += [one for one in modelled if rng.random() < 0.45]
        sensors += rng.choice(allow(UNLISTED), _pick(rng, [0, 1, 1, 2]), replace=False).tolist()
    has_speed = law == "linear" and terms[0] == "tension" and "anisotropy" not in terms
    stepper = "differences" if axes == 2 else "lattice" if law == "catalogue" else "elements"
    return Plan(
        law=law,
        kind=kind,
        terms=terms,
        sizes=tuple(sizes),
        route=stepper if method == "stepped" else "superposition",
        geometry=_pick(rng, geometries),
        axes=axes,
        receivers=receivers,
        layout=layout,
        waves=waves,
        periods=draw_log(rng, 4, 200),
        has_source=inside,
        noise=draw_log(rng, 0.005, 1),
        is_coloured=rng.random() < 0.4,
        sensors=tuple(sensors),
        declares_speed=has_speed and rng.random() < 0.35,
    )


def _pick(rng: Generator, options: Sequence[Any]) -> Any:
    return options[rng.integers(len(options))]


def _draw_terms(rng: Generator, method: str, axes: int) -> tuple[str, ...]:
    leads = [lead for lead, (weight, _) in _MINOR.items() for _ in range(weight)]
    lead = _pick(rng, [one for one in leads if axes == 1 or one in ("tension", "stiffness")])
    minor = list(_MINOR[lead][1])
    if axes == 2 and lead == "tension":
        minor.append("anisotropy")
        if method == "stepped":  # The scheme on a plane is explicit.
            minor.remove("lateral inertia")
    count = min(_pick(rng, [0, 1, 1, 2]), len(minor))
    return lead, *rng.choice(minor, count, replace=False).tolist()


def _draw_array(rng: Generator, array: str, law: str, is_dense: bool) -> tuple[int, str]:
    """The number of receivers, and their layout."""
    if array == "plane":
        return round(draw_log(rng, 6, 20)) ** 2, _pick(rng, ["grid", "grid", "patch"])
    if array == "few":
        # At fewer than six receivers, two waves of some law would explain almost anything.
        least = 6 if law == "lawless" else 3
        return int(rng.integers(least, 10)), _pick(rng, ["even", "irregular", "irregular"])
    receivers = round(draw_log(rng, 48 if is_dense or array == "scattered" else 10, 100))
    layouts = ["even", "even", "gaps", "irregular"]
    return receivers, "scattered" if array == "scattered" else _pick(rng, layouts)

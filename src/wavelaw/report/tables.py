"""The rows of the page's tables."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from wavelaw.data.observations import Observations
from wavelaw.equations.dimensions import LENGTH, UNKNOWN, Dimension, superscript
from wavelaw.equations.equation import pretty
from wavelaw.report.scales import Scale, scales_of
from wavelaw.report.text import unit_name
from wavelaw.result.discovery import Discovery
from wavelaw.result.records import Generation

_STRETCHES = 8


@dataclass(frozen=True)
class Balance:
    """The unit of one term, as the product of its `factors`, and what its coefficient must add."""

    term: str
    factors: str
    unit: str
    coefficient: str


def balances(discovery: Discovery) -> list[Balance]:
    quantities, equation = discovery.quantities, discovery.equation

    def name(dimension: Dimension) -> str:
        return unit_name(dimension, discovery.dimensionless)

    rows = []
    for term, needed in zip(
        equation.terms, equation.coefficient_dimensions(quantities), strict=True
    ):
        product = term.products[0]
        factors = [(quantities.parameters[owner], power) for owner, power in term.powers]
        factors += [(quantities.parameters[owner] / LENGTH, 1) for owner, _ in product.gradients]
        factors += [
            (quantities.derivative(letters), power)
            for letters, power in Counter(product.derivatives).items()
        ]
        spelt = " · ".join(f"({name(unit)}){superscript(power)}" for unit, power in factors)
        coefficient = name(needed) if needed.exponents else ""
        rows.append(Balance(pretty(term), spelt, name(term.dimension(quantities)), coefficient))
    return rows


def stretches(discovery: Discovery) -> dict[str, list[tuple[str, Generation]]]:
    """For each left side, the generations that one genome led, and its last record among them.

    Of a long history the first and last stretches are kept.
    """
    sides = {}
    for lhs in sorted({one.lhs for one in discovery.evolution}, reverse=True):
        history = [one for one in discovery.evolution if one.lhs == lhs]
        rows = []
        for _, group in groupby(history, key=lambda one: one.genome):
            led = list(group)
            first, last = led[0].generation, led[-1].generation
            rows.append((f"{first}–{last}" if last > first else str(first), led[-1]))
        sides[lhs] = rows if len(rows) <= _STRETCHES else rows[:2] + rows[2 - _STRETCHES :]
    return sides


def data_facts(observations: Observations, discovery: Discovery) -> list[tuple[str, str]]:
    """What was observed, and in what medium."""
    scales, bare = scales_of(observations), observations.dimensionless
    if observations.dimension == UNKNOWN:
        unit = "the data's own unit, U"
    else:
        unit = unit_name(observations.dimension, bare)
    facts = [("Samples", f"{len(observations):,} of u, in {unit}")]
    for axis, (low, high) in observations.extents.items():
        count = len(np.unique(observations.along(axis)))
        note = f", at {count:,} {'times' if axis == 't' else 'positions'}"
        if count == 1:
            note = " for every sample: the receivers do not resolve this axis"
        facts.append(("Time" if axis == "t" else "Space", scales[axis].between(low, high) + note))
    if source := [scales[a].at(at) for a, at in observations.source.items() if a in scales]:
        facts.append(("Source", ", ".join(source)))
    for mask in observations.masks:
        facts.append(("Masked", ", ".join(scales[a].between(*ends) for a, ends in mask.items())))
    for name, parameter in discovery.medium.items():
        scale = Scale.of(name, parameter.dimension, float(np.abs(parameter.values).max()), bare)
        text = scale.between(float(parameter.values.min()), float(parameter.values.max()))
        if parameter.varying_axes:
            text += f", a map along {', '.join(parameter.varying_axes)}"
        facts.append(("Medium", text))
    if not discovery.medium:
        facts.append(("Medium", "none declared"))
    return facts

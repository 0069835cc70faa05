"""The rows of the page's tables."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from wavelaw.data.record import Record
from wavelaw.equations.dimensions import LENGTH, UNKNOWN, Dimension, superscript
from wavelaw.equations.equation import pretty
from wavelaw.report.axis_units import AxisUnit, scales_of
from wavelaw.report.text import unit_name
from wavelaw.result.discovery import Discovery
from wavelaw.result.parts import Generation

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
            for letters, power in Counter(product.letters).items()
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


def data_facts(record: Record, discovery: Discovery) -> list[tuple[str, str]]:
    """What was observed, and in what medium."""
    scales, bare = scales_of(record), record.dimensionless
    if record.dimension == UNKNOWN:
        unit = "the data's own unit, U"
    else:
        unit = unit_name(record.dimension, bare)
    facts = [("Samples", f"{len(record):,} of u, in {unit}")]
    for axis, (low, high) in record.extents.items():
        count = len(np.unique(record.along(axis)))
        note = f", at {count:,} {'times' if axis == 't' else 'positions'}"
        if count == 1:
            note = " for every sample: the receivers do not resolve this axis"
        facts.append(("Time" if axis == "t" else "Space", scales[axis].between(low, high) + note))
    if source := [scales[a].at(at) for a, at in record.source.items() if a in scales]:
        facts.append(("Source", ", ".join(source)))
    for mask in record.masks:
        facts.append(("Masked", ", ".join(scales[a].between(*ends) for a, ends in mask.items())))
    for name, parameter in discovery.medium.items():
        scale = AxisUnit.of(name, parameter.dimension, float(np.abs(parameter.values).max()), bare)
        text = scale.between(float(parameter.values.min()), float(parameter.values.max()))
        if parameter.varying_axes:
            text += f", a map along {', '.join(parameter.varying_axes)}"
        facts.append(("Medium", text))
    if not discovery.medium:
        facts.append(("Medium", "none declared"))
    return facts

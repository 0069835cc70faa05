"""A chart of each record's own coefficients beside the joint ones."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from wavelaw.report.axis_units import AxisUnit
from wavelaw.report.records import label
from wavelaw.report.sheet import BLANK, BLUE, INK, ORANGE, Sheet
from wavelaw.report.text import constants, visible
from wavelaw.result.discovery import Discovery

#: Beyond this many records, each term gets a row of its own.
_FEW = 24
#: More names than this would cover each other.
_NAMED = 4


def draw_agreement(sheet: Sheet, discovery: Discovery) -> None:
    """One chart for each term, with the records along it."""
    count = len(discovery.whole.equation.terms)
    columns = 1 if len(discovery.records) > _FEW else min(count, 2)
    for start in range(0, count, columns):
        sheet.row(1.7, above=0.8 if start else 0.65)
        charts = sheet.charts(min(columns, count - start))
        for index, axes in enumerate(charts, start):
            _chart(axes, discovery, index)
        if not start:
            charts[0].legend(loc="lower left", bbox_to_anchor=(-0.01, 1.17), ncols=3)


def _chart(axes: Axes, discovery: Discovery, index: int) -> None:
    equation, ends = discovery.whole.equation, discovery.whole.intervals[index]
    joint = equation.coefficients[index]
    dimension = equation.coefficient_dimensions(discovery.quantities)[index]
    term = visible(constants(discovery)[index].term)
    scale = AxisUnit.of(f"Coefficient of {term}", dimension, abs(joint), discovery.dimensionless)
    fits = {n: fit for n, fit in enumerate(discovery.records, 1) if fit.coefficients}
    numbers, odd = np.array(list(fits)), np.array([fit.disagrees for fit in fits.values()])
    values = scale([fit.coefficients[index] for fit in fits.values()])
    low, high = scale([fit.intervals[index] for fit in fits.values()]).T
    axes.axhspan(*scale(ends), color=BLANK, linewidth=0)
    axes.axhline(scale(joint), color=INK, linewidth=0.8, label="All records together")
    dot = 4 if len(fits) <= 60 else 2
    for chosen, marker, size, colour, name in (
        (~odd, "o", dot, BLUE, "One record alone"),
        (odd, "D", 5, ORANGE, "Disagrees"),
    ):
        if chosen.any():
            axes.vlines(numbers[chosen], low[chosen], high[chosen], colour, linewidth=dot / 4)
            axes.plot(numbers[chosen], values[chosen], marker, color=colour, ms=size, label=name)
    last = len(discovery.records)
    for number, value in zip(numbers[odd], values[odd], strict=True) if odd.sum() <= _NAMED else ():
        side = -1 if number > 0.7 * last else 1
        axes.annotate(
            label(fits[number].name, number, 20), (number, value), (6 * side, 0),
            textcoords="offset points", ha="left" if side > 0 else "right", va="center", size=8,
            color=ORANGE, bbox={"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 1},
        )  # fmt: skip
    # The wide interval of one faint record must not flatten all the others.
    reach = 2 * np.median(high - low)
    seen = np.r_[np.maximum(low, values - reach), np.minimum(high, values + reach), scale(ends)]
    if margin := 0.1 * np.ptp(seen):
        axes.set_ylim(seen.min() - margin, seen.max() + margin)
    axes.set_title(scale.label, loc="left")
    axes.set(xlabel="record", xlim=(0.5 - last / 100, last + 0.5 + last / 100))
    axes.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10], integer=True))

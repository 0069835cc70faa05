"""Overlays of the observed, fitted and simulated wavefields along lines."""

import numpy as np
from matplotlib.axes import Axes

from wavelaw.report.axis_units import AxisUnit
from wavelaw.report.components import Component, components_in, loudest, shared_scales
from wavelaw.report.sheet import BLUE, GREY, ORANGE, Sheet
from wavelaw.report.slices import cut, lattice, quantile_points, resolved, strong_samples
from wavelaw.result.discovery import Run

_ENOUGH = 15
_MOST = 3000
_NODES = 1000


def draw_traces(sheet: Sheet, run: Run) -> None:
    """Traces at up to three receivers, near to far, and one profile across the wave.

    Of a vector field, each of these is a row with a chart for each component.
    """
    components = components_in(run)
    records = [one.record for one in components]
    lead, scales = components[loudest(records)], shared_scales(records)
    spread = resolved(lead.record)
    points, size = strong_samples(*lead)
    strongest = points[size.argmax()]
    distance = np.linalg.norm((points - strongest)[:, :-1], axis=1)
    lines = [("t", point) for point in quantile_points(points, size, distance, (0.15, 0.5, 0.85))]
    if spread:
        later = points[:, -1] >= quantile_points(points, size, points[:, -1], (0.4,))[0, -1]
        lines.append((spread[-1], points[later][size[later].argmax()]))
    overlays = [(*own, *line) for line in lines for own in zip(components, scales, strict=True)]
    columns = max(2, len(components))
    for start in range(0, len(overlays), columns):
        row = overlays[start : start + columns]
        sheet.row(1.7, above=0.8 if start else 0.65)
        charts = sheet.charts(len(row))
        for axes, overlay in zip(charts, row, strict=True):
            _overlay(axes, *overlay)
        if not start:
            charts[0].legend(loc="lower left", bbox_to_anchor=(-0.02, 1.17), ncols=3)


def _overlay(
    axes: Axes, component: Component, scales: dict[str, AxisUnit], axis: str, through: np.ndarray
) -> None:
    record, scale, field = component.record, scales[axis], scales["u"]
    line = cut(record, through, (axis,), _ENOUGH)
    near = record.take(line.rows[:: 1 + len(line.rows) // _MOST])
    dot = 4 if len(near) < 200 else 2
    observed = (scale(near.along(axis)), field(near.values))
    axes.plot(*observed, "o", color=GREY, markersize=dot, markeredgewidth=0, label="Observed")
    nodes = np.linspace(*record.extents[axis], _NODES)
    points = lattice(record.axes, {**line.fixed, axis: nodes})
    if np.isfinite(fitted := component.fitted(points)).sum() > 2 or not len(near):
        axes.plot(scale(nodes), field(fitted), color=BLUE, label="Fitted")
    else:
        # Denoised traces may be known at their samples only.
        axes.plot(
            observed[0], field(component.fitted(near.points)), "+", color=BLUE, label="Fitted"
        )
    if component.simulated is not None:
        simulated = field(component.simulated(points))
        axes.plot(scale(nodes), simulated, color=ORANGE, dashes=(3.5, 2), label="Simulated")
    where = ", ".join(scales[a].at(at, line.reach[a]) for a, at in line.fixed.items())
    axes.set_title(where, loc="left")
    axes.set(xlabel=scale.label, ylabel=field.label, xlim=scale(nodes[[0, -1]]))

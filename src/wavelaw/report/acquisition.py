"""Pictures of where the samples were taken, and of the medium's maps."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Rectangle

from wavelaw.data.medium import Medium, Parameter
from wavelaw.data.record import Record
from wavelaw.report.axis_units import AxisUnit, scales_of
from wavelaw.report.layouts import Layouts
from wavelaw.report.records import listed, outline
from wavelaw.report.sheet import BAR, BLUE, GREY, MARGIN, ORANGE, WIDTH, Sheet
from wavelaw.report.slices import cell_edges, cell_rows, resolved

_HEIGHT = 2.5
_DOTS = 3000
_COVERED = "#5b97cb"
#: Up to this many receivers along an axis are drawn apart.
_RULED = 130
_NODES = 200


def draw_acquisition(sheet: Sheet, records: Sequence[Record], medium: Medium) -> None:
    """Two panels a row: where the samples lie, then each given parameter that varies."""
    record = outline(records)
    scales = scales_of(record)
    layouts = Layouts.of(records, scales) if len(records) > 1 else None
    space, spread = record.space, resolved(record)
    first = (spread or space)[0]
    planes = [(space[0], other) for other in space[1:]]
    # A recovered map has its own figure. Here its blanks are filled, and would pass for measured.
    maps = [name for name, one in medium.items() if one.varying_axes and not one.is_recovered]
    if layouts:
        # A plan cannot show which records share a receiver; rows can.
        planes = planes if len(spread) > 1 else []
        rows = (first,) if layouts.shared or not spread else spread
        planes += [(axis, "record") for axis in rows]
    elif len(spread) < 2 or len(planes) + len(maps) < 2:
        planes.append((first, "t"))
    pitch = WIDTH / min(2, len(planes) + len(maps))
    width = pitch - MARGIN - BAR
    for index in range(len(planes) + len(maps)):
        if index % 2 == 0:
            sheet.row(_HEIGHT if layouts or pitch < WIDTH else 1.6, above=0.85 if index else 0.35)
        left = index % 2 * pitch + MARGIN
        axes = sheet.panel(left, width)
        if index < len(planes):
            plane = planes[index]
            if layouts is None:
                _positions(axes, record, scales, plane)
            elif plane[1] == "record":
                layouts.draw_rows(axes, plane[0])
                _masked_rows(axes, records, scales[plane[0]], plane[0])
            else:
                _masks(axes, record, scales, plane)
                if colours := layouts.draw_plan(axes, plane):
                    sheet.colour_bar(left + width, colours, "record", whole=True)
            continue
        name = maps[index - len(planes)]
        parameter = medium[name]
        size = float(np.abs(parameter.values).max())
        scale = AxisUnit.of(name, parameter.dimension, size, record.dimensionless)
        _map(axes, parameter, record, scales, scale)
        if axes.images:
            sheet.colour_bar(left + width, axes.images[0], scale.label)


def _positions(
    axes: Axes, record: Record, scales: dict[str, AxisUnit], plane: tuple[str, str]
) -> None:
    if whole := record.whole:
        # The points are a random part of the samples, whose gaps are not the record's.
        stride = max(1, len(whole.times) // (2 * _NODES))
        record = listed(record, slice(None, None, stride)) or record
    across, down = (scales[axis] for axis in plane)
    edges = [cell_edges(record.along(axis), _NODES) for axis in plane]
    cells = cell_rows(record, plane, edges, np.arange(len(record)))
    spots = record.take(cells[cells >= 0])
    if len(spots) > _DOTS:
        covered = np.where(cells >= 0, 1.0, np.nan)
        axes.pcolorfast(across(edges[0]), down(edges[1]), covered, cmap=ListedColormap([_COVERED]))
        for index in (0, 1):
            if plane[index] != "t" and len(edges[index]) <= _RULED:
                ends = scales[plane[1 - index]](edges[1 - index][[0, -1]])
                rule = axes.hlines if index else axes.vlines
                at_edges = scales[plane[index]](edges[index])
                rule(at_edges, *ends, color="white", linewidth=0.6, snap=False, zorder=0.5)
    else:
        dot = float(np.clip(90 / np.sqrt(len(spots)), 1.2, 4))
        at = (across(spots.along(plane[0])), down(spots.along(plane[1])))
        axes.plot(*at, "o", color=BLUE, markersize=dot, markeredgewidth=0)
    title = "Samples" if "t" in plane else "Receivers"
    _masks(axes, record, scales, plane)
    source = record.source
    if all(axis in source for axis in plane):
        star = (across(source[plane[0]]), down(source[plane[1]]))
        axes.plot(*star, "*", color=ORANGE, markersize=14, markeredgecolor="white", label="source")
    elif plane[0] in source:
        axes.axvline(across(source[plane[0]]), color=ORANGE, label="source")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), handlelength=1, handletextpad=0.4)
    if "t" not in plane and 1 in cells.shape:
        # Show a line of receivers to scale, not stretched over an arbitrary range.
        axes.set_aspect("equal", adjustable="datalim")
    axes.set_title(title, loc="left")
    axes.set(xlabel=across.label, ylabel=down.label)
    axes.yaxis.set_inverted(plane[1] != "y")


def _masks(axes: Axes, record: Record, scales: dict[str, AxisUnit], plane: tuple[str, str]) -> None:
    extents = record.extents
    for mask in record.masks:
        if set(mask) & set(plane):
            (left, right), (top, bottom) = (
                scales[a](np.clip(mask.get(a, extents[a]), *extents[a])) for a in plane
            )
            box = Rectangle((left, top), right - left, bottom - top, color=GREY, alpha=0.4)
            box.set_label("" if axes.patches else "masked")
            axes.add_patch(box)


def _masked_rows(axes: Axes, records: Sequence[Record], scale: AxisUnit, axis: str) -> None:
    for number, record in enumerate(records, 1):
        for ends in (mask[axis] for mask in record.masks if axis in mask):
            left, right = scale(np.clip(ends, *record.extents[axis]))
            box = Rectangle((left, number - 0.5), right - left, 1, color=GREY, alpha=0.4, lw=0)
            axes.add_patch(box)


def _map(
    axes: Axes,
    parameter: Parameter,
    record: Record,
    scales: dict[str, AxisUnit],
    scale: AxisUnit,
) -> None:
    """The parameter over the observed region; along an unresolved axis, over all of its grid."""
    varying = parameter.varying_axes
    nodes = {}
    for axis in varying:
        low, high = record.extents[axis]
        if low == high:
            low, high = parameter.grid[axis][[0, -1]]
        nodes[axis] = np.linspace(low, high, _NODES)
    across = scales[varying[0]]
    title = f"Medium: {scale.name}"
    if len(varying) == 1:
        axes.plot(across(nodes[varying[0]]), scale(parameter.at(nodes)), color=BLUE)
        axes.set(xlabel=across.label, ylabel=scale.label)
    else:
        down = scales[varying[-1]]
        extent = (*across(nodes[varying[0]][[0, -1]]), *down(nodes[varying[-1]][[-1, 0]]))
        nodes[varying[-1]] = nodes[varying[-1]][:, None]
        for axis in varying[1:-1]:
            nodes[axis] = nodes[axis].mean()
            title += f" at {scales[axis].at(float(nodes[axis]))}"
        axes.imshow(scale(parameter.at(nodes)), "viridis", aspect="auto", extent=extent)
        axes.set(xlabel=across.label, ylabel=down.label)
        axes.yaxis.set_inverted(varying[-1] != "y")
    axes.set_title(title, loc="left")

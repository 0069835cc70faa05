"""Pictures of the observed, fitted and simulated wavefields, and of their differences."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from wavelaw.data.record import Record
from wavelaw.report.axis_units import AxisUnit, scales_of
from wavelaw.report.sheet import BAR, BLANK, MARGIN, WIDTH, Sheet
from wavelaw.report.slices import (
    Cut,
    cell_edges,
    cell_rows,
    cut,
    lattice,
    plane_of,
    quantile_points,
    strong_samples,
)
from wavelaw.result.discovery import Run

_COLOURS = "RdBu_r"
_GAP = 0.12
#: Below this share of filled cells, samples are drawn as dots.
_SPARSE = 0.1
_ENOUGH = 600


@dataclass(frozen=True, eq=False)
class _Frame:
    """The plane that all panels of a figure show, in cells of the samples' own grid."""

    record: Record
    scales: dict[str, AxisUnit]
    plane: tuple[str, ...]
    edges: tuple[np.ndarray, ...]

    @classmethod
    def of(cls, record: Record) -> "_Frame":
        plane = plane_of(record)
        edges = tuple(cell_edges(record.along(a), 600 if a == "t" else 256) for a in plane)
        return cls(record, scales_of(record), plane, edges)

    def cuts(self, points: np.ndarray, size: np.ndarray, *shares: float) -> list[Cut]:
        """Planes at the times when `shares` of the wave have passed; one for 1-D data."""
        through = quantile_points(points, size, points[:, -1], shares)
        if "t" in self.plane:
            through = through[:1]
        for column in range(points.shape[1] - 1):
            middle = quantile_points(points, size**2, points[:, column], (0.5,))
            through[:, column] = middle[0, column]
        return [cut(self.record, point, self.plane, _ENOUGH) for point in through]

    def cells(self, rows: np.ndarray) -> np.ndarray:
        return cell_rows(self.record, self.plane, self.edges, rows)

    def limits(self, index: int) -> np.ndarray:
        return self.scales[self.plane[index]](self.edges[index][[0, -1]])

    def size(self, columns: int, gap: float) -> tuple[float, float]:
        """A panel's width and height; true to shape in space unless the region is a thin strip."""
        width = (WIDTH - MARGIN - BAR + gap) / columns - gap
        if "t" in self.plane:
            return width, 3.8
        shape = float(np.clip(np.ptp(self.limits(1)) / np.ptp(self.limits(0)), 0.5, 2))
        return min(width, 2.8 / shape), min(width * shape, 2.8)

    def where(self, section: Cut) -> str:
        return ", ".join(
            self.scales[axis].at(at, section.reach[axis]) for axis, at in section.fixed.items()
        )

    def dress(self, axes: Axes, across: bool, down: bool) -> None:
        """Set the limits, and label the axes `across` and `down` or leave them bare."""
        upward = self.plane[1] == "y"
        axes.set(xlim=self.limits(0), ylim=self.limits(1)[:: 1 if upward else -1], facecolor=BLANK)
        for name, axis, shown in zip(
            self.plane, (axes.xaxis, axes.yaxis), (across, down), strict=True
        ):
            axis.set_visible(shown)
            axis.set_label_text(self.scales[name].label)
        if across:
            # A number at the right edge would run into the next panel's first.
            low, high = self.limits(0)
            ticks = np.asarray(axes.xaxis.get_major_locator()())
            axes.set_xticks(ticks[(ticks >= low) & (ticks < high - 0.1 * (high - low))])

    def samples(self, axes: Axes, cells: np.ndarray, values: np.ndarray, norm: Normalize) -> None:
        """Draw `values`, one for each filled cell, leaving the others blank."""
        filled = cells >= 0
        scales = [self.scales[axis] for axis in self.plane]
        if filled.mean() < _SPARSE:
            at = [self.scales[a](self.record.along(a)[cells[filled]]) for a in self.plane]
            area = float(np.clip(6000 / max(len(values), 1), 1.5, 14))
            axes.scatter(at[0], at[1], area, values, cmap=_COLOURS, norm=norm, linewidths=0)
            return
        image = np.full(cells.shape, np.nan)
        image[filled] = values
        across, down = (scale(edges) for scale, edges in zip(scales, self.edges, strict=True))
        axes.pcolorfast(across, down, image, cmap=_COLOURS, norm=norm)


def draw_snapshots(sheet: Sheet, run: Run) -> None:
    """One row for each cut. Without a simulation its two panels are left out."""
    record = run.record
    frame = _Frame.of(record)
    field = frame.scales["u"]
    counts = (128, 400) if "t" in frame.plane else (100, 100)
    across, down = (
        np.linspace(*record.extents[axis], count)
        for axis, count in zip(frame.plane, counts, strict=True)
    )
    extent = (*frame.scales[frame.plane[0]](across[[0, -1]]),)
    extent += (*frame.scales[frame.plane[1]](down[[-1, 0]]),)
    cuts = frame.cuts(*strong_samples(record, run.fitted, run.simulated), 0.2, 0.65)
    for section in cuts:
        nodes = {frame.plane[0]: across, frame.plane[1]: down[:, None]}
        points = lattice(record.axes, {**section.fixed, **nodes})
        cells = frame.cells(section.rows)
        shown = record.take(cells[cells >= 0])
        observed = field(shown.values)
        fitted = field(run.fitted(points)).reshape(counts[::-1])
        at_samples = field(run.fitted(shown.points)) if len(shown) else observed
        if np.isfinite(fitted).mean() < _SPARSE and np.isfinite(at_samples).any():
            # Denoised traces may be known at their receivers only.
            fitted, points = at_samples, shown.points
        panels = {"Observed": observed, "Fitted": fitted}
        if run.simulated is not None:
            panels["Simulated"] = field(run.simulated(points)).reshape(fitted.shape)
            panels["Fitted − simulated"] = fitted - panels["Simulated"]
        panels["Observed − fitted"] = observed - at_samples
        norm = _centred(_level(fitted, 99.8), _level(observed, 95))
        width, height = frame.size(len(panels), _GAP)
        first, last = section is cuts[0], section is cuts[-1]
        sheet.row(height, above=0.35 if first else _GAP)
        for column, (title, values) in enumerate(panels.items()):
            axes = sheet.panel(MARGIN + column * (width + _GAP), width)
            if values.ndim == 1:
                frame.samples(axes, cells, values, norm)
            else:
                axes.imshow(values, _COLOURS, norm, aspect="auto", extent=extent)
            frame.dress(axes, across=last, down=column == 0)
            if first:
                axes.set_title(title)
            if column == 0 and section.fixed:
                _stamp(axes, frame.where(section))
        right = MARGIN + len(panels) * (width + _GAP) - _GAP
        sheet.colour_bar(right, ScalarMappable(norm, _COLOURS), field.label)


def draw_samples(sheet: Sheet, record: Record, *heading: str) -> None:
    """One row with the samples alone, under the lines of `heading`."""
    frame = _Frame.of(record)
    field = frame.scales["u"]
    cuts = frame.cuts(*strong_samples(record), 0.15, 0.45, 0.8)
    norm = _centred(_level(field(record.values), 99.5))
    width, height = frame.size(len(cuts), _GAP)
    sheet.heading(*heading, above=0.55)
    sheet.row(height, above=0.35 if any(heading) else 0.85)
    for column, section in enumerate(cuts):
        axes = sheet.panel(MARGIN + column * (width + _GAP), width)
        cells = frame.cells(section.rows)
        frame.samples(axes, cells, field(record.values[cells[cells >= 0]]), norm)
        frame.dress(axes, across=True, down=column == 0)
        axes.set_title(frame.where(section) or "Observed")
    right = MARGIN + len(cuts) * (width + _GAP) - _GAP
    sheet.colour_bar(right, ScalarMappable(norm, _COLOURS), field.label)


def _stamp(axes: Axes, text: str) -> None:
    box = {"facecolor": "white", "alpha": 0.85, "edgecolor": "none", "pad": 2}
    lines = text.replace(", ", "\n")
    axes.annotate(
        lines, (0, 1), (4, -4), "axes fraction", "offset points", va="top", size=8, bbox=box
    )


def _level(values: np.ndarray, percentile: float) -> float:
    sizes = np.abs(values[np.isfinite(values)])
    return float(np.percentile(sizes, percentile) or sizes.max()) if sizes.size else 0.0


def _centred(*levels: float) -> Normalize:
    limit = max(levels) or 1.0
    return Normalize(-limit, limit)

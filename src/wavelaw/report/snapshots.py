"""Pictures of the observed, fitted and simulated wavefields, and of their differences."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from wavelaw.data.record import Record
from wavelaw.report.components import Component, components_in
from wavelaw.report.frame import COLOURS, SPARSE, Frame, frames_of
from wavelaw.report.sheet import MARGIN, Sheet
from wavelaw.report.slices import Cut, lattice, strong_samples
from wavelaw.result.discovery import Run

_GAP = 0.12


def draw_snapshots(sheet: Sheet, run: Run) -> None:
    """One row for each cut and component. Without a simulation its two panels are left out."""
    components = components_in(run)
    frames, lead = frames_of([one.record for one in components])
    points = frames[lead].through(*strong_samples(*components[lead]), 0.2, 0.65)
    for number, point in enumerate(points):
        rows = [_Row.of(*pair, point) for pair in zip(frames, components, strict=True)]
        norm = _centred(*(row.level for row in rows))
        for row in rows:
            first = number == 0 and row is rows[0]
            last = number == len(points) - 1 and row is rows[-1]
            row.draw(sheet, norm, first, last)


def draw_samples(sheet: Sheet, records: Sequence[Record], *heading: str) -> None:
    """One row for each component with its samples alone, under the lines of `heading`."""
    frames, lead = frames_of(records)
    points = frames[lead].through(*strong_samples(records[lead]), 0.15, 0.45, 0.8)
    norm = _centred(*(_level(one.scales["u"](one.record.values), 99.5) for one in frames))
    sheet.heading(*heading, above=0.55)
    for frame in frames:
        record, field = frame.record, frame.scales["u"]
        width, height = frame.size(len(points), _GAP)
        sheet.row(height, above=0.35 if any(heading) or frame is not frames[0] else 0.85)
        for column, section in enumerate(map(frame.cut, points)):
            axes = sheet.panel(MARGIN + column * (width + _GAP), width)
            cells = frame.cells(section.rows)
            frame.samples(axes, cells, field(record.values[cells[cells >= 0]]), norm)
            frame.dress(axes, across=frame is frames[-1], down=column == 0)
            axes.set_title(frame.where(section) or "Observed")
        right = MARGIN + len(points) * (width + _GAP) - _GAP
        sheet.colour_bar(right, ScalarMappable(norm, COLOURS), field.label)


@dataclass(frozen=True, eq=False)
class _Row:
    """One component on one cut.

    Attributes:
        panels: By title, an image over `extent`, or a value for each of the filled `cells`.
    """

    frame: Frame
    section: Cut
    cells: np.ndarray
    panels: dict[str, np.ndarray]
    extent: tuple[float, float, float, float]

    @classmethod
    def of(cls, frame: Frame, component: Component, through: np.ndarray) -> "_Row":
        record, field, section = frame.record, frame.scales["u"], frame.cut(through)
        counts = (128, 400) if "t" in frame.plane else (100, 100)
        across, down = (
            np.linspace(*record.extents[axis], count)
            for axis, count in zip(frame.plane, counts, strict=True)
        )
        extent = (*frame.scales[frame.plane[0]](across[[0, -1]]),)
        extent += (*frame.scales[frame.plane[1]](down[[-1, 0]]),)
        nodes = {frame.plane[0]: across, frame.plane[1]: down[:, None]}
        points = lattice(record.axes, {**section.fixed, **nodes})
        cells = frame.cells(section.rows)
        shown = record.take(cells[cells >= 0])
        observed = field(shown.values)
        fitted = field(component.fitted(points)).reshape(counts[::-1])
        at_samples = field(component.fitted(shown.points)) if len(shown) else observed
        if np.isfinite(fitted).mean() < SPARSE and np.isfinite(at_samples).any():
            # Denoised traces may be known at their receivers only.
            fitted, points = at_samples, shown.points
        panels = {"Observed": observed, "Fitted": fitted}
        if component.simulated is not None:
            panels["Simulated"] = field(component.simulated(points)).reshape(fitted.shape)
            panels["Fitted − simulated"] = fitted - panels["Simulated"]
        panels["Observed − fitted"] = observed - at_samples
        return cls(frame, section, cells, panels, extent)

    @property
    def level(self) -> float:
        return max(_level(self.panels["Fitted"], 99.8), _level(self.panels["Observed"], 95))

    def draw(self, sheet: Sheet, norm: Normalize, first: bool, last: bool) -> None:
        frame, stamp = self.frame, self.frame.where(self.section)
        width, height = frame.size(len(self.panels), _GAP)
        sheet.row(height, above=0.35 if first else _GAP)
        for column, (title, values) in enumerate(self.panels.items()):
            axes = sheet.panel(MARGIN + column * (width + _GAP), width)
            if values.ndim == 1:
                frame.samples(axes, self.cells, values, norm)
            else:
                axes.imshow(values, COLOURS, norm, aspect="auto", extent=self.extent)
            frame.dress(axes, across=last, down=column == 0)
            if first:
                axes.set_title(title)
            if column == 0 and stamp:
                _stamp(axes, stamp)
        right = MARGIN + len(self.panels) * (width + _GAP) - _GAP
        sheet.colour_bar(right, ScalarMappable(norm, COLOURS), frame.scales["u"].label)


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

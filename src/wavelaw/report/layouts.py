"""Pictures of where the receivers of each of several records lie."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.ticker import MaxNLocator

from wavelaw.data.record import Record
from wavelaw.report.axis_units import AxisUnit
from wavelaw.report.records import label, receivers
from wavelaw.report.sheet import BLUE, ORANGE

#: The dots of one panel, over all records.
_DOTS = 40_000
#: Up to this many records are named beside their rows.
_NAMED = 20


@dataclass(frozen=True, eq=False)
class Layouts:
    """The receivers of each record, as (receivers, space axes) positions in m."""

    records: Sequence[Record]
    places: list[np.ndarray]
    scales: dict[str, AxisUnit]

    @classmethod
    def of(cls, records: Sequence[Record], scales: dict[str, AxisUnit]) -> "Layouts":
        return cls(records, [receivers(record) for record in records], scales)

    @property
    def shared(self) -> bool:
        """Whether all records have the same receivers."""
        return all(np.array_equal(own, self.places[0]) for own in self.places)

    def draw_rows(self, axes: Axes, axis: str) -> None:
        """One row for each record, with its receivers and source along `axis`."""
        scale, count = self.scales[axis], len(self.records)
        column = self.records[0].axes.index(axis)
        numbers, along = _stacked([np.unique(own[:, column]) for own in self.places])
        dot = float(np.clip(120 / max(count, len(along) / count), 1, 4))
        axes.plot(scale(along), numbers, "o", color=BLUE, markersize=dot, markeredgewidth=0)
        numbered = list(enumerate(self.records, 1))
        self._stars(axes, [(scale(r.source[axis]), n) for n, r in numbered if axis in r.source])
        axes.set_title(f"Receivers of each record, along {axis}", loc="left")
        axes.set(xlabel=scale.label, ylabel="record", ylim=(count + 0.6, 0.4))
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
        for number, record in numbered if count <= _NAMED else ():
            name, beside = label(record.name, number, 14), axes.get_yaxis_transform()
            axes.annotate(name, (1, number), (4, 0), beside, "offset points", va="center", size=7)

    def draw_plan(self, axes: Axes, plane: tuple[str, str]) -> ScalarMappable | None:
        """All receivers and sources on a plane. Returns the records' colours, if they differ."""
        across, down = (self.scales[axis] for axis in plane)
        columns = [self.records[0].axes.index(axis) for axis in plane]
        numbers, places = _stacked(self.places[:1] if self.shared else self.places)
        at = (across(places[:, columns[0]]), down(places[:, columns[1]]))
        area = float(np.clip(90 / np.sqrt(len(places)), 1.2, 4)) ** 2
        colours = None
        if self.shared:
            axes.scatter(*at, area, BLUE, linewidths=0)
        else:
            colours = axes.scatter(*at, area, numbers, cmap="viridis", linewidths=0)
        sources = [r.source for r in self.records if set(plane) <= set(r.source)]
        self._stars(axes, [(across(one[plane[0]]), down(one[plane[1]])) for one in sources])
        whose = ", the same in every record" if self.shared else " of all records"
        axes.set_title(f"Receivers{whose}", loc="left")
        axes.set(xlabel=across.label, ylabel=down.label)
        axes.yaxis.set_inverted(plane[1] != "y")
        return colours

    def _stars(self, axes: Axes, sources: list[tuple[float, float]]) -> None:
        if sources:
            size = float(np.clip(40 / np.sqrt(len(self.records)), 3, 13))
            axes.plot(*np.transpose(sources), "*", color=ORANGE, markersize=size, markeredgewidth=0)
            axes.set_title("★ source", loc="right", color=ORANGE, size=8.5)


def _stacked(each: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The records' numbers and their positions, thinned to what can be drawn.

    They are shuffled, so that no record hides another that has the same receivers.
    """
    random = np.random.default_rng(0)
    kept = [random.permutation(own)[: _DOTS // len(each)] for own in each]
    numbers = np.repeat(np.arange(1, len(kept) + 1), [len(own) for own in kept])
    order = random.permutation(len(numbers))
    return numbers[order], np.concatenate(kept)[order]

"""The traces of a record while they are being mended."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wavelaw.data.geometry import resolve_geometry
from wavelaw.data.prepared import PreparedRecord
from wavelaw.data.record import extract_traces, locate_cells
from wavelaw.data.traces import Traces
from wavelaw.signal.cosines import to_cosines
from wavelaw.signal.prediction import Neighbourhoods, Predictor, estimate_error_power
from wavelaw.signal.taper import make_tukey
from wavelaw.thresholds import FEWEST_NODES

# Limits on time and memory.
#: The most values that are worked on at a time.
PART = 600_000

# Set by trial on the tuning problems, and not calibrated.
#: Fewer times than this show too little of what is normal.
_FEWEST_TIMES = 24
#: A trace takes part if it has this share of the samples.
_COMPLETE = 0.8


class TraceTable:
    """The nearly complete traces of a record, at even times.

    Attributes:
        receivers: (receivers, resolved axes) positions in m.
        values: (receivers, times), with each gap bridged by a straight line.
        missing: Which of them are no measurements. A step that drops samples adds to these.
        repair_error: The share of the power that the steps may have got wrong.
    """

    def __init__(
        self, record: PreparedRecord, traces: Traces, rows: np.ndarray, columns: list[int]
    ) -> None:
        self._record, self._traces, self._rows = record, traces, rows
        self.receivers, self.times = traces.receivers[rows][:, columns], traces.times
        self.values = traces.values[rows]
        self.missing = np.isnan(self.values)
        self.bridge(self.missing)
        self.repair_error = record.repair_error

    @classmethod
    def of(cls, record: PreparedRecord, traces: Traces | None = None) -> "TraceTable | None":
        """Of its own traces, or of these. None if there are no such traces."""
        traces = traces or record.whole or extract_traces(record)
        if traces is None or len(traces.times) < _FEWEST_TIMES or len(traces.values) < FEWEST_NODES:
            return None
        steps, geometry = np.diff(traces.times), resolve_geometry(record)
        taken = np.isfinite(traces.values).mean(axis=1) >= _COMPLETE
        if geometry.notes:
            for axis, level in geometry.unresolved.items():
                taken &= np.isnan(level) | (traces.receivers[:, record.space.index(axis)] == level)
        # By convention, times are even if their steps differ by under 10%.
        if np.ptp(steps) > 0.1 * steps.mean() or taken.sum() < FEWEST_NODES:
            return None
        columns = [record.space.index(axis) for axis in geometry.axes[:-1]]
        rows = np.flatnonzero(taken)
        positions = traces.receivers[rows][:, columns]
        spread = np.ptp(positions, axis=0).all() and len(np.unique(positions, axis=0)) == len(rows)
        return cls(record, traces, rows, columns) if spread else None

    @cached_property
    def around(self) -> Neighbourhoods:
        return Neighbourhoods(self.receivers)

    @property
    def step(self) -> float:
        return float(np.ptp(self.times) / (len(self.times) - 1))

    @property
    def size(self) -> float:
        """The RMS of the traces about their own means."""
        return float(
            np.sqrt(np.mean([self.values[own].var(axis=1).mean() for own in self.parts()]))
        )

    def parts(self) -> Iterator[slice]:
        """Groups of traces that are small enough to copy."""
        count = max(PART // len(self.times), 1)
        return (slice(first, first + count) for first in range(0, len(self.values), count))

    def list_stretches(self) -> list[slice]:
        """Stretches of time that are small enough to copy."""
        count = -(-len(self.times) // max(PART // len(self.values), 256))
        edges = np.linspace(0, len(self.times), count + 1).astype(int).tolist()
        return list(map(slice, edges, edges[1:]))

    def copy_loudest(self) -> np.ndarray:
        """A copy of the loudest stretch."""
        own = max(self.list_stretches(), key=lambda times: self.values[:, times].var(axis=1).sum())
        return self.values[:, own].astype(float)

    def bridge(self, unknown: np.ndarray) -> None:
        """Replace these values by straight lines between the others."""
        index = np.arange(len(self.times))
        for row in np.flatnonzero(unknown.any(axis=1) & ~unknown.all(axis=1)):
            gap, trace = unknown[row], self.values[row]
            trace[gap] = np.interp(index[gap], index[~gap], trace[~gap])

    def describe_places(self, rows: np.ndarray) -> str:
        """The positions of the first few of these receivers."""
        places = [", ".join(f"{at:g}" for at in self.receivers[row]) for row in rows[:3]]
        listed = ", ".join(f"({one})" if "," in one else one for one in places)
        unit = "" if self._record.dimensionless else " m"
        return f"{listed}{unit}" + " and elsewhere" * (len(rows) > 3)

    def to_record(self) -> PreparedRecord:
        """The record with these values, and without the missing ones."""
        record, every = self._record, self._traces.values.copy()
        self.values[self.missing] = np.nan
        every[self._rows] = self.values
        traces = replace(self._traces, values=every)
        values = every[locate_cells(traces, record.points)].astype(float)
        kept = np.isfinite(values)
        whole = traces if record.whole else None
        return replace(
            record,
            points=record.points[kept],
            values=values[kept],
            whole=whole,
            repair_error=self.repair_error,
        )


@dataclass(frozen=True, eq=False)
class Comparison:
    """Traces beside their predictions, as (receivers, frequencies) spectra.

    Attributes:
        power: (frequencies,) the errors' usual power.
    """

    predictor: Predictor
    spectra: np.ndarray
    errors: np.ndarray
    power: np.ndarray

    @classmethod
    def of(cls, table: TraceTable) -> "Comparison":
        values = table.copy_loudest()
        # Abrupt ends would reach every frequency, and count once at each. The taper and the floor
        # are by trial.
        spectra = to_cosines((values - values.mean()) * make_tukey(values.shape[1], 0.15))
        predictor = Predictor.of(table.around, spectra)
        errors = predictor.subtract(spectra)
        # Far weaker frequencies hold only what leaks from the rest, and would repeat its evidence.
        power = estimate_error_power(errors)
        return cls(predictor, spectra, errors, power + 0.01 * power.max())

    def multiply(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(receivers,) each frequency counts by its precision."""
        return np.einsum("rf,rf,f->r", first, second, 1 / self.power)

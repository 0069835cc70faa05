"""A denoised field on an even grid, and the force that an equation needs to explain it."""

from collections.abc import Iterator, Mapping
from copy import copy

import numpy as np
from scipy import ndimage

from wavelaw.data.closure import Closure
from wavelaw.data.geometry import Geometry
from wavelaw.data.medium import Medium
from wavelaw.data.record import Region
from wavelaw.data.wavefield import Denoised
from wavelaw.laws.equation import Equation
from wavelaw.laws.terms import Term
from wavelaw.signal.differences import STENCIL
from wavelaw.signal.grid import make_mesh, measure_spacing
from wavelaw.signal.gridded import GridField
from wavelaw.thresholds import EDGE_NODES

# Set by trial on the tuning problems, and not calibrated.
#: Radians of the RMS wave between nodes, unless that makes more nodes than the second.
_STEP, _MOST_NODES = 0.5, 150_000


class Patch:
    """Arrays are (*space, times). Of a long record it holds the times at which the waves set in.

    Attributes:
        nodes: Coordinates in SI along each resolved axis, time last.
        waves: (axes,) the nodes in one wavelength or period.
        trusted: Where the field rests on samples, and no mask lies.
        settled: (times,) which lie beyond the fit's lead-in.
        is_whole: Whether it holds all times of the denoised field.
    """

    def __init__(
        self,
        shown: Denoised,
        geometry: Geometry,
        closure: Closure | None,
        medium: Medium,
        within: Region | None = None,
    ) -> None:
        self._shown, self._geometry, self._closure, self._medium = shown, geometry, closure, medium
        extents = {**shown.record.extents, **(within or {})}
        radians = np.array([np.ptp(extents[a]) * k for a, k in shown.wavenumbers.items()])
        # Waves along one axis say nothing of how narrow a source is along another.
        lengths = np.array([np.ptp(extents[a]) for a in geometry.axes[:-1]])
        radians[:-1] = lengths * np.linalg.norm(radians[:-1] / lengths)
        counts = np.maximum(radians / _STEP, 2 * STENCIL)
        counts[:-1] *= min(1, (_MOST_NODES / 40 / counts[:-1].prod()) ** (1 / len(lengths)))
        self.waves = 2 * np.pi * counts / np.maximum(radians, 2 * np.pi)
        self.nodes = {
            axis: np.linspace(*extents[axis], int(count))
            for axis, count in zip(geometry.axes, counts, strict=True)
        }
        self.nodes["t"] = self._find_onset(int(_MOST_NODES / counts[:-1].prod()))
        lead_in = shown.lead_in * self.waves[-1] * self.steps["t"]
        self.settled = self.nodes["t"] >= extents["t"][0] + lead_in
        self.is_whole = len(self.nodes["t"]) == int(counts[-1])
        self._position = make_mesh(self.nodes)
        self._across = {a: shown.record.along(a)[:1].squeeze() for a in geometry.unresolved}
        fields = {name: self._sample(self._position, own) for name, own in shown.parts.items()}
        self._field = GridField(fields, self.steps, self._across | self._position, medium, closure)
        self._target = shown.record.component
        self.trusted = np.zeros(fields[self._target].shape, bool)
        self.trusted[(slice(EDGE_NODES, -EDGE_NODES),) * len(self.nodes)] = True
        for mask in (mask for mask in geometry.record.masks if mask not in geometry.record.forced):
            self.trusted &= ~self.select(mask, margin=EDGE_NODES)

    @property
    def steps(self) -> dict[str, float]:
        return measure_spacing(self.nodes)

    def parts(self) -> Iterator["Patch"]:
        """For each component, the patch whose columns are those of its equation."""
        for name in self._shown.parts:
            part = copy(self)
            part._target = name
            yield part

    def zoom(self, position: Mapping[str, float]) -> "Patch":
        """The patch within a wavelength of a place, which has room for more times."""
        within = {}
        for (axis, along), nodes in zip(list(self.nodes.items())[:-1], self.waves, strict=False):
            reach = nodes * self.steps[axis]
            within[axis] = (
                max(position[axis] - reach, along[0]),
                min(position[axis] + reach, along[-1]),
            )
        return Patch(self._shown, self._geometry, self._closure, self._medium, within)

    def select(self, box: Region, margin: int = 0) -> np.ndarray:
        """Which nodes lie in a box, or within `margin` nodes of it."""
        flags = np.ones(self.trusted.shape, bool)
        for axis, along in self._position.items():
            low, high = box.get(axis, (-np.inf, np.inf))
            reach = margin * self.steps[axis]
            flags &= (low - reach <= along) & (along <= high + reach)
        return flags

    def evaluate(self, term: Term) -> np.ndarray:
        """In SI, blurred over about a node; zero where the field is not trusted."""
        values = self._field.term(term, target=self._target)
        # The blur is by trial.
        return ndimage.gaussian_filter(values * self.trusted, 0.8, mode="nearest")

    def compute_force(self, equation: Equation) -> np.ndarray:
        """The left side less the right."""
        left = self.evaluate(Term.rate(equation.order))
        return left - sum(value * self.evaluate(term) for value, term in equation.pairs)

    def _sample(self, position: dict[str, np.ndarray], shown: Denoised) -> np.ndarray:
        record, spread = shown.record, np.broadcast_arrays(*position.values())
        points = np.tile(record.points[0], (spread[0].size, 1))
        for axis, along in zip(position, spread, strict=True):
            points[:, record.axes.index(axis)] = along.ravel()
        return np.nan_to_num(shown.field(points)).astype(float).reshape(spread[0].shape)

    def _find_onset(self, most: int) -> np.ndarray:
        """At most so many of the times, round the first at which the waves are half as strong."""
        *space, times = self.nodes.values()
        if len(times) <= most:
            return times
        rng = np.random.default_rng(0)
        places = [rng.choice(along, (60, 1)) for along in space]
        field = self._sample(dict(zip(self.nodes, (*places, times), strict=True)), self._shown)
        energy = ndimage.uniform_filter1d(np.mean(np.diff(field) ** 2, axis=0), int(self.waves[-1]))
        first = int(np.clip(np.argmax(energy > energy.max() / 2) - most // 2, 0, len(times) - most))
        return times[first : first + most]

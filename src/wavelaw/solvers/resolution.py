"""How finely a simulation must sample space and time to carry a fitted field."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.data.wavefield import Denoised, Wavefield
from wavelaw.errors import SimulationError
from wavelaw.laws.equation import Equation
from wavelaw.solvers import dispersion

#: The distinct coordinates that resolve an axis. A convention.
_MIN_COORDINATES = 8
#: The fewest nodes along an axis, by convention, and the most, which limits memory.
_MIN_NODES, _MAX_NODES = 24, 2000
#: The samples at which a fitted field is probed: a limit on time.
_PROBES = 4000


@dataclass(frozen=True)
class Resolution:
    """The axes of a simulation, and the size of the waves along them.

    Attributes:
        wavenumbers: (mean u_aa² / mean u²)^(1/4) along each axis a, time last, in rad/m or rad/s.
        unresolved: Axes with too few receivers; they borrow the others' highest wavenumber.
        columns: Where the axes stand among those of the record.
        phase_step: Radians of such a wave from one node or snapshot to the next. By trial.
    """

    wavenumbers: dict[str, float]
    unresolved: tuple[str, ...]
    columns: list[int]
    phase_step: float = 0.6

    @property
    def space(self) -> tuple[str, ...]:
        return tuple(self.wavenumbers)[:-1]

    def normalise(self, wavenumbers: Mapping[str, np.ndarray]) -> np.ndarray:
        """The length of wave vectors, with each component in units of the typical one."""
        return np.sqrt(sum((k / self.wavenumbers[axis]) ** 2 for axis, k in wavenumbers.items()))

    def place_nodes(self, axis: str, low: float, high: float) -> np.ndarray:
        """Even nodes from `low` to `high` that resolve the waves."""
        count = math.ceil((high - low) * self.wavenumbers[axis] / self.phase_step) + 1
        if count > _MAX_NODES:
            raise SimulationError(
                f"The record holds too many waves along {axis}: it needs {count:,} nodes, "
                f"and the limit is {_MAX_NODES:,}. Crop it."
            )
        return np.linspace(low, high, max(count, _MIN_NODES))


def measure_resolution(equation: Equation, medium: Medium, shown: Denoised) -> Resolution:
    """From the fitted field's curvature at some of the samples."""
    record, fitted = shown.record, shown.field
    dispersion.require_supported(equation, medium, record.space)
    points, extents = draw_probes(shown), record.extents
    measured = {}
    for column, axis in enumerate(record.axes):
        if len(np.unique(points[:, column])) < _MIN_COORDINATES:
            continue
        low, high = extents[axis]
        step = (high - low) / 1000
        centres = points.copy()
        centres[:, column] = np.clip(centres[:, column], low + step, high - step)
        shift = step * np.eye(len(record.axes))[column]
        values = np.array([fitted(centres + side * shift) for side in (-1, 0, 1)], dtype=float)
        before, here, after = values[:, find_known(values.sum(axis=0))]
        if not here.std() > 0:
            raise SimulationError("The fitted field is constant.")
        wavenumber = math.sqrt(rms(before - 2 * here + after) / here.std()) / step
        measured[axis] = max(wavenumber, Resolution.phase_step * _MIN_NODES / (high - low))
    if "t" not in measured or len(measured) == 1:
        raise SimulationError("There are too few snapshots or receivers to resolve a wave.")
    frequency = measured.pop("t")
    needed = {*measured, *dispersion.list_space_axes(equation)}
    needed.update(a for a, (low, high) in extents.items() if high > low)
    needed.update(a for name in equation.parameters for a in medium[name].varying_axes)
    space = [axis for axis in record.space if axis in needed]
    return Resolution(
        {**{a: measured.get(a, max(measured.values())) for a in space}, "t": frequency},
        tuple(axis for axis in space if axis not in measured),
        [record.axes.index(axis) for axis in (*space, "t")],
    )


def draw_probes(shown: Denoised, count: int = _PROBES) -> np.ndarray:
    """(count, axes) points of the record, the same ones each time."""
    return shown.record.points[np.random.default_rng(0).choice(len(shown.record), count)]


def evaluate_finite(fitted: Wavefield, points: np.ndarray) -> np.ndarray:
    values = np.asarray(fitted(points), dtype=float)
    if not np.isfinite(values).all():
        raise SimulationError("The fitted field is not finite everywhere in the record.")
    return values


def find_known(values: np.ndarray) -> np.ndarray:
    """Which of a fitted field's values are known. A denoised field is NaN near its edges."""
    known = np.isfinite(values)
    if not known.any():
        raise SimulationError("The fitted field is not finite where it is needed.")
    return known


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))

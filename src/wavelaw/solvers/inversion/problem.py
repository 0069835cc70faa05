"""The initial field and the force that best explain the samples under a linear equation.

The initial field's window opens where the samples, sent back in time, come to a focus, and round a
stated source. Where a force acts it stays shut until what the force leaves comes to a focus.

A state m is one vector: the initial field, then the force's weights. With C its prior covariance,
it minimises |samples - simulated|² + ridge mᵀ C⁻¹ m (Tikhonov regularisation).
"""

import math
from dataclasses import replace

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.data.prepared import PreparedRecord
from wavelaw.data.wavefield import Denoised
from wavelaw.errors import SimulationError
from wavelaw.laws.equation import Equation
from wavelaw.signal.grid import Grid, refine_grid
from wavelaw.solvers.dispersion import has_constant_coefficients
from wavelaw.solvers.interpolation import MAX_WEIGHTS, Sampler, interpolate_snapshots
from wavelaw.solvers.inversion.conjugate_gradients import regularized_cg
from wavelaw.solvers.inversion.force import Force
from wavelaw.solvers.inversion.held_out import Simulation, measure_signal
from wavelaw.solvers.inversion.initial_field import RADIUS, InitialField
from wavelaw.solvers.model import ForwardModel
from wavelaw.solvers.propagation import Propagator, align_times, discretise
from wavelaw.solvers.resolution import Resolution, rms
from wavelaw.solvers.solver import refine_field, solve

#: A focus is where the back-propagated samples reach this share of their peak. By trial.
_FOCUS = 0.3
#: A limit on memory: the nodes times the snapshots.
_MAX_VALUES = 30_000_000
#: Changes of the squared error below this share of the signal's energy are not pursued. By trial.
_PRECISION = 3e-8
#: The most steps of conjugate gradients, without a force and with one. Some shapes of a force send
#: out far weaker waves than others, and take more steps to find. By trial.
_ITERATIONS, _FORCE_ITERATIONS = 15, 50


class Inversion:
    """Fits states to the samples that are not held out, from the time `start` on, within a budget.

    Attributes:
        samples: The values that are fitted, in units of their RMS.
        points: Where they were taken, along the simulation's axes.
        signal: The RMS of the field without its noise, in the field's unit.
        energy: The sum of the squared samples, without the noise.
        make_propagator: That of an equation. Widening the window replaces this function.
        is_forced: Whether the record says where a source acts.
    """

    def __init__(
        self,
        equation: Equation,
        medium: Medium,
        shown: Denoised,
        resolution: Resolution,
        start: float,
        max_work: float,
    ) -> None:
        self.resolution, self._work_left = resolution, max_work
        record, uniform = shown.record, has_constant_coefficients(equation, medium)
        if not uniform:  # Stepping costs the cube of the resolution, or more.
            # By trial.
            resolution = replace(resolution, phase_step=0.8)
        grid = _choose_grid(record, resolution, uniform)
        self.model = model = ForwardModel(equation, medium, grid)
        times = resolution.place_nodes("t", start, record.extents["t"][1])
        if len(times) * math.prod(model.shape) > _MAX_VALUES:
            raise SimulationError("The record spans too many wavelengths to fit. Crop it.")
        self.times = times = times if uniform else align_times(model, times)

        self._random, during = np.random.default_rng(0), record.along("t") >= start
        self._unseen = record.take(shown.held_out[during[shown.held_out]])
        rows = np.setdiff1d(np.flatnonzero(during), shown.held_out)
        points = record.points[:, resolution.columns]
        most = MAX_WEIGHTS // max(Sampler.count_weights(grid, times, points[rows]), 10)
        if len(rows) > most:
            rows = np.sort(self._random.choice(rows, most, replace=False))
        self.points, self._amplitude = points[rows], rms(record.values[rows])
        self.samples, self.signal = record.values[rows] / self._amplitude, measure_signal(shown)
        self.energy = len(rows) * (self.signal / self._amplitude) ** 2
        self._sampler = Sampler(grid, times, self.points)
        self._coarse, self._defect = not uniform, np.zeros(1, np.float32)

        self.initial = InitialField(model, record, resolution, np.ptp(times))
        self._force, self.is_forced = Force(model, record, resolution, times), bool(record.forced)
        self._discretise(self._force.nodes if self.is_forced else ~self.initial.window)
        propagator = self.make_propagator(equation)
        image = self._image(propagator, self.samples)
        self._peak = image.max()
        if self.is_forced:
            weights = self._random.standard_normal(self._force.size)
            example = np.append(np.zeros(self.initial.shape), weights)
            self._force.calibrate(weights, self.predict(propagator, example))
        else:
            self._admit(image >= _FOCUS * self._peak)

    def make_rest(self) -> np.ndarray:
        """The state with no field and no force."""
        return np.zeros(math.prod(self.initial.shape) + self._force.size)

    def predict(self, propagator: Propagator, state: np.ndarray) -> np.ndarray:
        """The samples that a state gives."""
        if not state.any():
            return np.zeros_like(self.samples)
        self._spend(propagator)
        return _require_finite(self._sampler(self._propagate(propagator, state)))

    def simulate(self, propagator: Propagator, state: np.ndarray) -> Simulation:
        """The whole field that a state gives."""
        snapshots = np.ascontiguousarray(self._propagate(propagator, state) + self._defect)
        field = interpolate_snapshots(
            self.model.grid, self.times, snapshots, self._amplitude, self.resolution.columns
        )
        origin = f"without boundaries from a fitted {self._unknown}"
        return Simulation([field], [self._unseen], origin)

    def correct_defect(self, equation: Equation, state: np.ndarray) -> bool:
        """Once, take from the samples what a grid twice as fine adds. Says whether it did."""
        if not self._coarse:
            return False
        propagator, (field, weights) = self.make_propagator(equation), self._split(state)
        medium, grid = self.model.medium, self.model.grid
        self._spend(propagator, uses=2 ** (len(grid) + 1))
        if self.is_forced:
            start, kicks = (refine_field(one, len(grid)) for one in (field, self._force(weights)))
            model = ForwardModel(equation, medium, refine_grid(grid))
            fine = discretise(model, self.times, start)(equation)(start, kicks)
            fine = fine[:, *[slice(None, None, 2)] * len(grid)]
        else:
            fine = np.moveaxis(solve(equation, medium, grid, self.times, *field), -1, 0)
        self._defect = fine.astype(np.float32) - self._propagate(propagator, state)
        self.samples, self._coarse = self.samples - self._sampler(self._defect), False
        return True

    def widen_window(
        self, propagator: Propagator, residual: np.ndarray, least: float = 0.01
    ) -> bool:
        """Open the window where the residual focuses better than chance. Says whether it did.

        A focus below the share `least` of the samples' own is ignored.
        """
        image = self._image(propagator, residual) * ~self.initial.window
        if image.max() < least * self._peak:
            return False
        chance = self._image(propagator, residual * self._random.choice([-1, 1], len(residual)))
        # The margins here are by trial.
        if image.max() < 1.5 * chance.max():
            return False
        self._admit(image >= max(_FOCUS * image.max(), chance.max()))
        return True

    def choose_ridge(self, residual: np.ndarray) -> float:
        """The noise's variance over a generous guess at that of the state."""
        return float(np.mean(residual**2) * self.initial.gain / (4 * self.energy))

    def choose_tolerance(self, residual: np.ndarray) -> float:
        """A change of the squared error that is too small to matter."""
        # The shares are by trial.
        unexplained = min(residual @ residual, 0.02 * self.energy)
        return float(max(0.1 * np.mean(residual**2), 1e-3 * unexplained, _PRECISION * self.energy))

    def apply_precision(self, state: np.ndarray) -> np.ndarray:
        """The inverse of the prior covariance, applied to a state."""
        field, weights = self._split(state)
        # A typical force is expected to explain as much as a typical initial field.
        return np.append(self.initial.apply_precision(field), weights / self.initial.gain)

    def solve(
        self,
        propagator: Propagator,
        state: np.ndarray,
        residual: np.ndarray,
        ridge: float,
        tolerance: float,
        share: float = 0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """A better state and its residual, by preconditioned conjugate gradients from these.

        It stops when a step gains less than `tolerance` plus `share` of the squared residual.
        """

        def precondition(slope: np.ndarray) -> np.ndarray:
            field, weights = self._split(slope)
            weights = self._force.precondition(weights, ridge / self.initial.gain)
            return np.append(self.initial.precondition(field, ridge), weights)

        return regularized_cg(
            state,
            residual,
            predict=lambda change: self.predict(propagator, change),
            back=lambda values: self._back_propagate(propagator, values),
            damping=lambda change: ridge * self.apply_precision(change),
            precondition=precondition,
            tolerance=tolerance,
            share=share,
            iterations=_FORCE_ITERATIONS if self.is_forced else _ITERATIONS,
        )

    @property
    def _unknown(self) -> str:
        return "force" if self.is_forced else "initial field"

    def _split(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Views of the initial field, (order, *grid), and of the force's weights."""
        size = math.prod(self.initial.shape)
        return state[:size].reshape(self.initial.shape), state[size:]

    def _propagate(self, propagator: Propagator, state: np.ndarray) -> np.ndarray:
        field, weights = self._split(state)
        return propagator(field, self._force(weights))

    def _back_propagate(self, propagator: Propagator, values: np.ndarray) -> np.ndarray:
        """The transpose of `predict`."""
        self._spend(propagator)
        snapshots = self._sampler.apply_transpose(values)
        field, kicks = propagator.apply_transpose(snapshots, self._force.count)
        return _require_finite(np.append(field, self._force.apply_transpose(kicks)))

    def _admit(self, foci: np.ndarray) -> None:
        self.initial.open_round(foci)
        example = self._discretise(self.initial.window | self._force.nodes)
        state = np.append(example, np.zeros(self._force.size))
        propagator = self.make_propagator(self.model.equation)
        self.initial.calibrate(example, self.predict(propagator, state))

    def _discretise(self, nodes: np.ndarray) -> np.ndarray:
        """Discretise for waves that start at these nodes, and return a typical such start."""
        example = self.initial.draw_example(nodes, self._random)
        self.make_propagator = discretise(self.model, self.times, example)
        return example

    def _image(self, propagator: Propagator, values: np.ndarray) -> np.ndarray:
        """(*grid) how strongly the values focus when they are sent back to the start."""
        field, _ = self._split(self._back_propagate(propagator, values))
        return self.initial.measure_envelope(field)

    def _spend(self, propagator: Propagator, uses: int = 1) -> None:
        self._work_left -= uses * propagator.work + self._sampler.work + self._force.work
        if self._work_left < 0:
            raise SimulationError(f"Fitting the {self._unknown} takes too long. Crop the record.")


def _choose_grid(record: PreparedRecord, resolution: Resolution, uniform: bool) -> Grid:
    """A grid that holds the receivers and the sources, with room for a window at its edge."""
    extents = record.extents
    aperture = max(high - low for axis, (low, high) in extents.items() if axis != "t")
    grid = {}
    for axis in resolution.space:
        places = [*extents[axis], record.source.get(axis, extents[axis][0])]
        places += [limit for box in record.forced for limit in box.get(axis, ())]
        margin = RADIUS * resolution.phase_step / resolution.wavenumbers[axis]
        if axis in resolution.unresolved:
            # Waves that graze an absorbing layer are not absorbed, so it must lie far off. The
            # share is by trial.
            margin = max(2 * margin, 0 if uniform else 0.4 * aperture)
        grid[axis] = resolution.place_nodes(axis, min(places) - margin, max(places) + margin)
    return grid


def _require_finite(values: np.ndarray) -> np.ndarray:
    if not np.abs(values).max() < 1e25:
        raise SimulationError("The equation is unstable at the coefficients that were tried.")
    return values

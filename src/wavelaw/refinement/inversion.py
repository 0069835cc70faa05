"""The initial field that best explains the samples under a linear equation.

The state (u, u_t) at the start is free inside a window and zero outside. The window opens where
the samples, sent back in time, come to a focus, and round a stated source. The state minimises
|samples - simulated|² + ridge * state · roughness(state).
"""

import math
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from wavelaw.data.medium import Medium
from wavelaw.data.record import Record
from wavelaw.equations.equation import Equation
from wavelaw.errors import SimulationError
from wavelaw.refinement.damped_least_squares import improved
from wavelaw.solvers import dispersion
from wavelaw.solvers.fourier import wavenumbers_of
from wavelaw.solvers.grid import Grid, shape_of, spacing_of
from wavelaw.solvers.interpolation import MAX_WEIGHTS, Sampler, wavefield_of
from wavelaw.solvers.propagation import Propagator, propagators, whole_steps_apart
from wavelaw.solvers.resolution import Resolution, Wavefield, rms
from wavelaw.solvers.solver import solve_best

#: The window reaches this many cells beyond a focus.
_RADIUS = 6
#: A focus is where the back-propagated samples reach this share of their peak.
_FOCUS = 0.3
_MAX_VALUES = 30_000_000
#: Changes of the squared error below this share of the signal's energy are not pursued.
_PRECISION = 3e-8


class Inversion:
    """Fits initial fields to `record` from the time `start` on, within a budget of work.

    Attributes:
        samples: The values that are fitted, in units of their RMS.
        points: Where they were taken, along the simulation's axes.
        propagator: Makes the propagator of an equation. Widening the window replaces it.
        moving: Whether u_t at the start is free, or else zero.
    """

    def __init__(
        self,
        equation: Equation,
        medium: Medium,
        record: Record,
        rows: np.ndarray,
        resolution: Resolution,
        start: float,
        signal: float,
        max_work: float,
    ) -> None:
        """`rows` picks the samples to fit, and `signal` is their RMS without the noise."""
        self.resolution, self.moving, self.work_left = resolution, True, max_work
        self.order = dispersion.time_order(equation)
        uniform = dispersion.is_uniform(equation, medium)
        if not uniform:  # Stepping costs the cube of the resolution, or more.
            resolution = replace(resolution, phase_step=0.8)
        self.grid = _grid_round(record, resolution, uniform)
        self.times = resolution.nodes("t", start, record.extents["t"][1])
        if len(self.times) * math.prod(shape_of(self.grid)) > _MAX_VALUES:
            raise SimulationError("The record spans too many wavelengths to fit. Crop it.")
        if not uniform:
            self.times = whole_steps_apart(equation, medium, self.grid, self.times)
        self._random = np.random.default_rng(0)
        rows = rows[record.along("t")[rows] >= start]
        points = record.points[:, resolution.columns]
        most = MAX_WEIGHTS // max(Sampler.weights_a_point(self.grid, self.times, points[rows]), 10)
        if len(rows) > most:
            rows = np.sort(self._random.choice(rows, most, replace=False))
        self.points, self._amplitude = points[rows], rms(record.values[rows])
        self.samples = record.values[rows] / self._amplitude
        self.energy = len(rows) * (signal / self._amplitude) ** 2
        self._sampler = Sampler(self.grid, self.times, self.points)
        self._lowpass, self._sizes = self._prior_spectra()

        nearest = {a: _nearest(self.grid[a], place) for a, place in record.source.items()
                   if a in self.grid}  # fmt: skip
        self._foci = np.zeros(shape_of(self.grid), bool)
        if len(nearest) == len(self.grid):
            self._foci[tuple(nearest[axis] for axis in self.grid)] = True
        # Along an unresolved axis nothing focuses, so the search keeps to one plane.
        for axis in resolution.unresolved:
            nearest.setdefault(axis, _nearest(self.grid[axis], record.along(axis).mean()))
        self._searched = np.zeros_like(self._foci)
        plane = (nearest[a] if a in resolution.unresolved else slice(None) for a in self.grid)
        self._searched[tuple(plane)] = True

        self._equation, self._medium = equation, medium
        self._coarse, self._defect = not uniform, np.zeros(1, np.float32)
        self.window = np.ones_like(self._foci)
        self._discretise()
        image = self._image(self.propagator(equation), self.samples)
        self._peak = image.max()
        self._admit(image >= _FOCUS * self._peak)

    def no_state(self) -> np.ndarray:
        return np.zeros((self.order, *shape_of(self.grid)))

    def predict(self, propagator: Propagator, state: np.ndarray) -> np.ndarray:
        """The samples that an initial state, (order, *grid), gives."""
        if not state.any():
            return np.zeros_like(self.samples)
        self._spend(propagator)
        return _finite(self._sampler(propagator(state)))

    def wavefield(self, propagator: Propagator, state: np.ndarray) -> Wavefield:
        snapshots = np.ascontiguousarray(propagator(state) + self._defect)
        return wavefield_of(
            self.grid, self.times, snapshots, self._amplitude, self.resolution.columns
        )

    def correct(self, equation: Equation, state: np.ndarray) -> bool:
        """Once, take from the samples what a grid twice as fine adds. Says whether it did."""
        if not self._coarse:
            return False
        propagator = self.propagator(equation)
        self._spend(propagator, uses=2 ** (len(self.grid) + 1))
        fine = solve_best(equation, self._medium, self.grid, self.times, *state)
        self._defect = np.moveaxis(fine, -1, 0).astype(np.float32) - propagator(state)
        self.samples, self._coarse = self.samples - self._sampler(self._defect), False
        return True

    def widen_window(self, propagator: Propagator, residual: np.ndarray) -> bool:
        """Open the window where the residual focuses better than chance. Says whether it did."""
        image = self._image(propagator, residual) * ~self.window
        if image.max() < 0.01 * self._peak:
            return False
        chance = self._image(propagator, residual * self._random.choice([-1, 1], len(residual)))
        if image.max() < 1.5 * chance.max():
            return False
        self._admit(image >= max(_FOCUS * image.max(), chance.max()))
        return True

    def ridge(self, residual: np.ndarray) -> float:
        """The noise's variance over a generous guess at that of the state."""
        return float(np.mean(residual**2) * self._gain / (4 * self.energy))

    def tolerance(self, residual: np.ndarray) -> float:
        """A change of the squared error that is too small to matter."""
        unexplained = min(residual @ residual, 0.02 * self.energy)
        return float(max(0.1 * np.mean(residual**2), 1e-3 * unexplained, _PRECISION * self.energy))

    def roughness(self, state: np.ndarray) -> np.ndarray:
        """The inverse of the prior covariance, applied to a state."""
        return self._confined(self._filtered(state, (self._lowpass * self._sizes) ** -2))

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
        # Waves keep their energy, so well-spread samples see every wavenumber about equally.
        inverse_curvature = self._sizes**2 / (self._sensitivity + ridge / self._lowpass**2)
        return improved(
            state,
            residual,
            predict=lambda change: self.predict(propagator, change),
            back=lambda values: self._back(propagator, values),
            damping=lambda change: ridge * self.roughness(change),
            precondition=lambda slope: self._confined(
                self._filtered(self._confined(slope), inverse_curvature)
            ),
            tolerance=tolerance,
            share=share,
        )

    def _admit(self, foci: np.ndarray) -> None:
        self._foci |= foci
        self.window = ndimage.distance_transform_edt(~self._foci) <= _RADIUS
        example = self._discretise()
        trial = self.predict(self.propagator(self._equation), example)
        self._gain = trial @ trial
        self._sensitivity = self._gain / np.sum(self._filtered(example, 1 / self._sizes) ** 2)

    def _discretise(self) -> np.ndarray:
        """Set `propagator` for states within the window, and return a typical such state."""
        noise = self._random.standard_normal(self.no_state().shape)
        soft = ndimage.gaussian_filter(self.window.astype(float), 1.5, mode="constant")
        example = soft**2 * self._filtered(noise, self._lowpass**2 * self._sizes)
        self.propagator = propagators(self._equation, self._medium, self.grid, self.times, example)
        return example

    def _image(self, propagator: Propagator, values: np.ndarray) -> np.ndarray:
        """The envelope of the values sent back to the start."""
        focus = self._filtered(self._back(propagator, values), self._lowpass * self._sizes)
        return np.sqrt(ndimage.gaussian_filter((focus**2).sum(axis=0), 1)) * self._searched

    def _back(self, propagator: Propagator, values: np.ndarray) -> np.ndarray:
        self._spend(propagator)
        return _finite(propagator.transposed(self._sampler.transposed(values)))

    def _spend(self, propagator: Propagator, uses: int = 1) -> None:
        self.work_left -= uses * propagator.work + self._sampler.work
        if self.work_left < 0:
            raise SimulationError("Fitting the initial field takes too long. Crop the record.")

    def _confined(self, state: np.ndarray) -> np.ndarray:
        state = state * self.window
        state[1:] *= self.moving
        return state

    def _filtered(self, state: np.ndarray, spectra: np.ndarray) -> np.ndarray:
        axes = tuple(range(1, state.ndim))
        return fft.irfftn(spectra * fft.rfftn(state, axes=axes), state.shape[1:], axes)

    def _prior_spectra(self) -> tuple[np.ndarray, np.ndarray]:
        """The expected spectrum of u; and the sizes of u and u_t in a wave of height 1."""
        typical = self.resolution.wavenumbers
        wavenumbers = wavenumbers_of(shape_of(self.grid), spacing_of(self.grid))
        relative = np.sqrt(sum((k / typical[axis]) ** 2 for axis, k in wavenumbers.items()))
        frequency = np.hypot(0.8 * typical["t"] * relative, 3 / np.ptp(self.times))
        sizes = np.array([np.ones_like(frequency), frequency][: self.order])
        return (1 + (relative / 2.2) ** 6) ** -0.5, sizes


def _grid_round(record: Record, resolution: Resolution, uniform: bool) -> Grid:
    """A grid that holds the receivers and the source, with room for a window at its edge."""
    extents = record.extents
    aperture = max(high - low for axis, (low, high) in extents.items() if axis != "t")
    grid = {}
    for axis in resolution.space:
        places = [*extents[axis], record.source.get(axis, extents[axis][0])]
        margin = _RADIUS * resolution.phase_step / resolution.wavenumbers[axis]
        if axis in resolution.unresolved:
            # Waves that graze an absorbing layer are not absorbed, so it must lie far off.
            margin = max(2 * margin, 0 if uniform else 0.4 * aperture)
        grid[axis] = resolution.nodes(axis, min(places) - margin, max(places) + margin)
    return grid


def _nearest(nodes: np.ndarray, place: float) -> int:
    return int(np.abs(nodes - place).argmin())


def _finite(values: np.ndarray) -> np.ndarray:
    if not np.abs(values).max() < 1e25:
        raise SimulationError("The equation is unstable at the coefficients that were tried.")
    return values

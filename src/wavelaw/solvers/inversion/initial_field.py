"""The unknown state (u, u_t) at the start: free inside a window, and zero outside."""

import numpy as np
from scipy import fft, ndimage

from wavelaw.data.prepared import PreparedRecord
from wavelaw.solvers.fourier import list_wavenumbers
from wavelaw.solvers.model import ForwardModel
from wavelaw.solvers.resolution import Resolution

#: The window reaches this many cells beyond a focus. By trial.
RADIUS = 6


def lowpass(relative: np.ndarray) -> np.ndarray:
    """The height expected of a wave whose wavenumber or frequency is `relative` to the typical.

    It is the gain of a Butterworth filter of third order.
    """
    # The corner is by trial.
    return (1 + (relative / 2.2) ** 6) ** -0.5


class InitialField:
    """Where a state, (order, *grid), may differ from zero, and how smooth it is expected to be.

    Attributes:
        window: (*grid) nodes at which the state is free. There are none until it is opened.
        moving: Whether u_t is free, or else zero.
        gain: The sum of the squared samples that a typical state gives.
    """

    def __init__(
        self, model: ForwardModel, record: PreparedRecord, resolution: Resolution, duration: float
    ) -> None:
        grid, order = model.grid, model.order
        self.shape, self.moving = (order, *model.shape), True
        self.window, self._foci = np.zeros((2, *model.shape), bool)
        self.gain = self._sensitivity = 1.0

        relative = resolution.normalise(list_wavenumbers(model.shape, model.spacing))
        # The factors are by trial.
        frequency = np.hypot(0.8 * resolution.wavenumbers["t"] * relative, 3 / duration)
        # The expected spectrum of u; and the sizes of u and u_t in a wave of height 1.
        self._lowpass = lowpass(relative)
        self._sizes = np.array([np.ones_like(frequency), frequency][:order])

        nearest = {a: _find_nearest(grid[a], at) for a, at in record.source.items() if a in grid}
        if len(nearest) == len(grid) and not record.forced:
            self._foci[tuple(nearest[axis] for axis in grid)] = True
        # Along an unresolved axis nothing focuses, so the search keeps to one plane.
        for axis in resolution.unresolved:
            nearest.setdefault(axis, _find_nearest(grid[axis], record.along(axis).mean()))
        self._searched = np.zeros_like(self._foci)
        plane = (nearest[a] if a in resolution.unresolved else slice(None) for a in grid)
        self._searched[tuple(plane)] = True

    def open_round(self, foci: np.ndarray) -> None:
        self._foci |= foci
        self.window = ndimage.distance_transform_edt(~self._foci) <= RADIUS

    def draw_example(self, nodes: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """A typical state within the (*grid) `nodes`."""
        # The blur, in cells, is by trial.
        soft = ndimage.gaussian_filter(nodes.astype(float), 1.5, mode="constant")
        noise = random.standard_normal(self.shape)
        return soft**2 * _filter(noise, self._lowpass**2 * self._sizes)

    def calibrate(self, example: np.ndarray, samples: np.ndarray) -> None:
        """Learn how strongly the samples see a state, from those that an `example` gives."""
        self.gain = samples @ samples
        self._sensitivity = self.gain / np.sum(_filter(example, 1 / self._sizes) ** 2)

    def measure_envelope(self, sent_back: np.ndarray) -> np.ndarray:
        """(*grid) heights of samples that were sent back to the start."""
        focus = _filter(sent_back, self._lowpass * self._sizes)
        return np.sqrt(ndimage.gaussian_filter((focus**2).sum(axis=0), 1)) * self._searched

    def apply_precision(self, state: np.ndarray) -> np.ndarray:
        """The inverse of the prior covariance, applied to a state."""
        return self._confine(_filter(state, (self._lowpass * self._sizes) ** -2))

    def precondition(self, slope: np.ndarray, ridge: float) -> np.ndarray:
        """About the inverse of the squared error's curvature, applied to its slope."""
        # Waves keep their energy, so well-spread samples see every wavenumber about equally.
        inverse_curvature = self._sizes**2 / (self._sensitivity + ridge / self._lowpass**2)
        return self._confine(_filter(self._confine(slope), inverse_curvature))

    def _confine(self, state: np.ndarray) -> np.ndarray:
        state = state * self.window
        state[1:] *= self.moving
        return state


def _filter(state: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    axes = tuple(range(1, state.ndim))
    return fft.irfftn(spectra * fft.rfftn(state, axes=axes), state.shape[1:], axes)


def _find_nearest(nodes: np.ndarray, place: float) -> int:
    return int(np.abs(nodes - place).argmin())

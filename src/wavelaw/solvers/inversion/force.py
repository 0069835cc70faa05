"""The unknown force in the boxes where sources act.

It is a kick after each snapshot, which outside the box acts as a smooth force would. In a box the
kicks are a sum of sines in space times cosines in time, whose weights are the unknowns. So the
footprint has no given shape, and may change as it acts.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import fft

from wavelaw.data.prepared import PreparedRecord
from wavelaw.data.record import Region
from wavelaw.signal.grid import Grid, count_nodes, measure_spacing
from wavelaw.solvers.fourier import list_wavenumbers
from wavelaw.solvers.inversion.initial_field import lowpass
from wavelaw.solvers.model import ForwardModel
from wavelaw.solvers.resolution import Resolution, rms

#: The force reaches this many cells and snapshots beyond its box, where its tails are. By trial.
_MORE_CELLS, _MORE_SNAPSHOTS = 1.5, 3
#: The fewest cells from the middle of a box to its side, so that a point may lie between nodes.
#: By trial.
_LEAST_REACH = 3.5
#: Sines of more than this many times the typical wavenumber send out no waves that matter.
#: By trial.
_FINEST = 3.5


class Force:
    """The linear map from (size,) weights to kicks, (count, *grid), in all of `record.forced`.

    Where no source acts, there are no weights and no kicks.

    Attributes:
        count: The snapshots up to the last that a kick follows.
        nodes: (*grid) nodes at which it acts.
        work: What it adds to a propagation, on the scale of `Stepper.step_work`.
    """

    def __init__(
        self, model: ForwardModel, record: PreparedRecord, resolution: Resolution, times: np.ndarray
    ) -> None:
        # Along an axis that a box leaves open, the force is at the source or at the receivers.
        limits = {**record.extents, **{axis: (at, at) for axis, at in record.source.items()}}
        self._boxes = [_Box(model, {**limits, **box}, resolution, times) for box in record.forced]
        self._curvatures = np.concatenate([[], *(box.energies.ravel() for box in self._boxes)])
        self._ends = np.cumsum([box.energies.size for box in self._boxes], dtype=int)
        self._scale, self.size = 1.0, len(self._curvatures)
        self.count = max((box.cells[0].stop for box in self._boxes), default=0)
        self.nodes = np.zeros(model.shape, bool)
        for box in self._boxes:
            self.nodes[box.cells[1:]] = True
        # Operations a value, for the limit on time.
        self.work = 60.0 * self.count * self.nodes.size

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        kicks = np.zeros((self.count, *self.nodes.shape), np.float32)
        for box, own in zip(self._boxes, np.split(weights, self._ends)[:-1], strict=True):
            kicks[box.cells] += self._scale * box.make_kicks(own)
        return kicks

    def apply_transpose(self, kicks: np.ndarray) -> np.ndarray:
        each = (box.apply_transpose(kicks[box.cells]) for box in self._boxes)
        return self._scale * np.concatenate([[], *each])

    def calibrate(self, example: np.ndarray, samples: np.ndarray) -> None:
        """Rescale, so that the weights `example` give samples of unit length in place of these."""
        self._scale /= math.sqrt(samples @ samples)
        self._curvatures /= self._curvatures @ example**2

    def precondition(self, slope: np.ndarray, ridge: float) -> np.ndarray:
        """About the inverse of the squared error's curvature, applied to its slope."""
        return slope / (self._curvatures + ridge)


class _Box:
    """The sines and cosines of one box, scaled so that weights of about 1 are a likely force.

    Attributes:
        cells: Its place among the (times, *grid).
        energies: (cosines, sines) about how much field, squared, each unit weight drives.
    """

    def __init__(
        self, model: ForwardModel, limits: Region, resolution: Resolution, times: np.ndarray
    ) -> None:
        grid, step, typical = model.grid, float(times[1] - times[0]), resolution.wavenumbers
        self.cells = (
            _slice_within(times[:-1], limits["t"], _MORE_SNAPSHOTS),
            *(_slice_within(nodes, limits[axis], _MORE_CELLS) for axis, nodes in grid.items()),
        )
        inside = {axis: grid[axis][own] for axis, own in zip(grid, self.cells[1:], strict=True)}
        count, relative = len(times[self.cells[0]]), _list_sine_wavenumbers(inside, resolution)
        self._kept, self._space = relative <= _FINEST, tuple(range(1, len(grid) + 1))
        frequencies = np.pi * np.arange(count) / (count * step)

        # Waves count until they leave the grid, and a short force blurs its frequencies.
        leaving = max(typical["t"] / typical[a] / np.ptp(nodes) for a, nodes in grid.items())
        # The factors are by trial.
        rates = 3 * leaving + 1.5 / (count * step) + 1j * frequencies
        middle = {axis: nodes[[len(nodes) // 2]] for axis, nodes in inside.items()}
        response = _measure_response(model, middle, resolution, step, rates)
        # It is the field, and not the force, that is expected to have a flat spectrum.
        heights, sines = lowpass(frequencies / typical["t"]), lowpass(relative[self._kept])
        self._scales = np.outer(heights / response, sines)
        self.energies = np.outer(heights**2, np.ones_like(sines))

    def make_kicks(self, weights: np.ndarray) -> np.ndarray:
        spectra = np.zeros((len(self._scales), *self._kept.shape))
        spectra[:, self._kept] = self._scales * weights.reshape(self._scales.shape)
        return fft.idct(fft.idstn(spectra, 1, axes=self._space, norm="ortho"), axis=0, norm="ortho")

    def apply_transpose(self, kicks: np.ndarray) -> np.ndarray:
        spectra = fft.dstn(fft.dct(kicks, axis=0, norm="ortho"), 1, axes=self._space, norm="ortho")
        return (self._scales * spectra[:, self._kept]).ravel()


def _slice_within(nodes: np.ndarray, limits: tuple[float, float], more: float) -> slice:
    """The evenly spaced nodes between the limits, and `more` of them at each side."""
    step, (low, high) = nodes[1] - nodes[0], limits
    reach = max((high - low) / 2 + more * step, _LEAST_REACH * step)
    first, stop = np.searchsorted(nodes, [(low + high) / 2 - reach, (low + high) / 2 + reach])
    return slice(int(first), int(stop))


def _list_sine_wavenumbers(inside: Grid, resolution: Resolution) -> np.ndarray:
    """(*inside) relative wavenumbers of the sines that vanish just outside these nodes."""
    along = (
        np.pi * np.arange(1, count + 1) / ((count + 1) * step)
        for count, step in zip(count_nodes(inside), measure_spacing(inside).values(), strict=True)
    )
    return resolution.normalise(dict(zip(inside, np.ix_(*along), strict=True)))


def _measure_response(
    model: ForwardModel, place: Grid, resolution: Resolution, step: float, rates: np.ndarray
) -> np.ndarray:
    """(rates,) RMS fields under the kicks exp(s t), `step` seconds apart, for each s in `rates`.

    The kicks have the expected spectrum in space, and the medium is everywhere as at `place`.
    """
    wavenumbers = list_wavenumbers(model.shape, model.spacing)
    waves = replace(model, grid=place).find_waves(wavenumbers)
    kicked = lowpass(resolution.normalise(wavenumbers)) * waves.build_transition(step)[0, -1]
    turns = np.exp(waves.exponents * step)
    fields = (kicked / np.prod(np.exp(s * step) - turns, axis=0) for s in rates)
    return np.array([rms(np.abs(field)) for field in fields])

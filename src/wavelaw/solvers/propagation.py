"""A linear equation as a linear map from a start and kicks to snapshots, with its transpose.

These are the two solvers of a scalar field in the form that an inversion needs: in single
precision, and discretised once for all the coefficients that it tries.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import fft

from wavelaw.laws.equation import Equation
from wavelaw.solvers.absorption import Layer, build_layer
from wavelaw.solvers.fourier import advance_waves, list_wavenumbers, size_box
from wavelaw.solvers.model import ForwardModel
from wavelaw.solvers.stepping import FLOOR, Stepper

#: A limit on memory: the most nodes times snapshots in the periodic box.
_MAX_VALUES = 60_000_000
#: With the stepper's own margin, this keeps steps stable as the coefficients change. By trial.
_HEADROOM = 1.02
#: As `FLOOR`, for a spectrum.
_SPECTRAL_FLOOR = FLOOR * 1e-6


class Propagator(ABC):
    """Takes a state, (order, *grid), to snapshots, (times, *grid), in an unbounded medium.

    Attributes:
        work: The cost of one use, on the scale of `Stepper.step_work`.
        error: About how much of a field's RMS the discretisation may get wrong in step with a
            coefficient.
    """

    work: float
    error: float
    _elapsed: np.ndarray

    def __call__(self, state: np.ndarray, kicks: np.ndarray) -> np.ndarray:
        """The snapshots, if kicks[i] is added to u_t (u, at first order) just after the i-th.

        `kicks` is (count, *grid), with fewer kicks than snapshots, and perhaps none.
        """
        whole = self._make_rest()
        self._view(whole)[:] += state
        snapshots = np.empty((len(self._elapsed), *state.shape[1:]), whole.dtype)
        for i in range(len(snapshots)):
            whole = self._advance(whole, transposed=False) if i else whole
            snapshots[i] = self._view(whole)[0]
            if i < len(kicks):
                self._view(whole)[-1] += kicks[i]
        return snapshots

    def apply_transpose(self, snapshots: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """From snapshots to a state and `count` kicks."""
        whole, kicks = self._make_rest(), np.empty_like(snapshots[:count])
        for i in reversed(range(len(snapshots))):
            if i < count:
                kicks[i] = self._view(whole)[-1]
            self._view(whole)[0] += snapshots[i]
            whole = self._advance(whole, transposed=True) if i else whole
        return self._view(whole), kicks

    @abstractmethod
    def _make_rest(self) -> np.ndarray:
        """All of the solver's unknowns, at rest."""

    @abstractmethod
    def _advance(self, whole: np.ndarray, transposed: bool) -> np.ndarray:
        """Those unknowns one snapshot later, or the transpose of that map."""

    def _view(self, whole: np.ndarray) -> np.ndarray:
        """The state among those unknowns."""
        return whole


def discretise(
    model: ForwardModel, times: np.ndarray, example: np.ndarray
) -> Callable[[Equation], Propagator]:
    """Makes propagators for equations with coefficients near the model's, all discretised alike.

    The times are evenly spaced. `example` is a state as wide and as rough as any to come.
    """
    elapsed = times - times[0]
    model.require_stable(elapsed[-1])
    if model.is_uniform:
        max_nodes = _MAX_VALUES / len(times)
        # The margin in time, and the share of the field that may wrap round, are by trial.
        box = size_box(model, list(example), 0, 1.05 * elapsed[-1], 3e-3, max_nodes)
        return lambda trial: _Spectral(replace(model, equation=trial), elapsed, box)
    layer = build_layer(model)
    steps = Stepper(model, layer).count_steps(_HEADROOM * elapsed[1])
    return lambda trial: _Stepped(replace(model, equation=trial), elapsed, layer, steps)


def align_times(model: ForwardModel, times: np.ndarray) -> np.ndarray:
    """Times like these, spaced by a whole number of the longest stable steps."""
    total = Stepper(model, build_layer(model)).count_steps(_HEADROOM * np.ptp(times))
    # By convention, the spacing may grow by a quarter of a step.
    each = math.floor(total / (len(times) - 1) + 0.25)
    return np.linspace(times[0], times[-1], math.ceil(total / each) + 1) if each else times


class _Spectral(Propagator):
    """Exact in a uniform medium: its unknowns are the plane waves of a periodic box."""

    error = 4e-4  # By trial.

    def __init__(self, model: ForwardModel, elapsed: np.ndarray, box: tuple[int, ...]) -> None:
        self._waves = model.find_waves(list_wavenumbers(box, model.spacing))
        self._elapsed, self._box = elapsed, box
        self._window = (slice(None), *map(slice, model.shape))
        # Operations a value, for the limit on time.
        self.work = 30.0 * len(elapsed) * math.prod(box)

    def __call__(self, state: np.ndarray, kicks: np.ndarray) -> np.ndarray:
        spectra = self._transform(state.astype(np.float32))
        if len(kicks):
            return self._restore(super().__call__(spectra, self._transform(kicks)))
        total = self._responses[0] * spectra[0]
        for response, spectrum in zip(self._responses[1:], spectra[1:], strict=True):
            total += response * spectrum
        return self._restore(total)

    def apply_transpose(self, snapshots: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        spectra = self._transform(snapshots)
        if count:
            state, kicks = super().apply_transpose(spectra, count)
            return self._restore(state), self._restore(kicks)
        np.conjugate(spectra, out=spectra)
        total = np.array([(response * spectra).sum(axis=0) for response in self._responses])
        return self._restore(total.conj()), snapshots[:0]

    @cached_property
    def _responses(self) -> np.ndarray:
        """(order, times, *waves): u from a unit of each part of the state. Faster than steps."""
        order, *shape = self._waves.exponents.shape
        units = np.multiply.outer(np.eye(order), np.ones(shape))
        responses = np.empty((order, len(self._elapsed), *shape), np.complex64)
        for i, state in enumerate(advance_waves(self._waves, units, self._elapsed)):
            responses[:, i] = state[0] + _SPECTRAL_FLOOR
        return responses

    @cached_property
    def _transitions(self) -> dict[bool, np.ndarray]:
        """(order, order, *waves) from one snapshot to the next, by whether it is transposed."""
        forward = self._waves.build_transition(self._elapsed[1]).astype(np.complex64)
        return {False: forward, True: forward.conj().swapaxes(0, 1)}

    def _make_rest(self) -> np.ndarray:
        return np.zeros(self._waves.exponents.shape, np.complex64)

    def _advance(self, whole: np.ndarray, transposed: bool) -> np.ndarray:
        return (self._transitions[transposed] * whole).sum(axis=1) + _SPECTRAL_FLOOR

    def _transform(self, fields: np.ndarray) -> np.ndarray:
        # Padding and cropping one axis at a time spares transforming what lies outside the grid.
        spectra = fft.rfft(fields, self._box[-1])
        for axis in range(len(self._box) - 1, 0, -1):
            spectra = fft.fft(spectra, self._box[axis - 1], axis, overwrite_x=True)
        return spectra

    def _restore(self, spectra: np.ndarray) -> np.ndarray:
        for axis in range(1, len(self._box)):
            spectra = fft.ifft(spectra, axis=axis, overwrite_x=True)[self._window[: axis + 1]]
        return fft.irfft(spectra, self._box[-1])[self._window]


class _Stepped(Propagator):
    """Finite differences inside an absorbing layer, with `steps` steps a snapshot."""

    error = 6e-3  # By trial.

    def __init__(self, model: ForwardModel, elapsed: np.ndarray, layer: Layer, steps: int) -> None:
        self._stepper, self._elapsed, self._steps = Stepper(model, layer), elapsed, steps
        self._window = (slice(None), *[slice(layer.cells, -layer.cells)] * len(model.grid))
        self.work = float(self._stepper.step_work * steps * len(elapsed))

    def _make_rest(self) -> np.ndarray:
        return self._stepper.make_state(0)

    def _advance(self, whole: np.ndarray, transposed: bool) -> np.ndarray:
        step = float(self._elapsed[1]) / self._steps
        with np.errstate(all="ignore"):
            for _ in range(self._steps):
                whole = self._stepper.step_linearly(whole, step, transposed)
        return whole

    def _view(self, whole: np.ndarray) -> np.ndarray:
        return self._stepper.view_fields(whole).reshape(self._stepper.shape)[:, 0][self._window]

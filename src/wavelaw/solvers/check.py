"""Testing an equation by simulating it, and comparing with samples that no fit has seen."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from wavelaw.data.medium import Medium
from wavelaw.data.prepared import PreparedRecord
from wavelaw.data.wavefield import Denoised, Wavefield
from wavelaw.errors import SimulationError
from wavelaw.laws.equation import Equation
from wavelaw.signal.grid import Grid, list_points, make_mesh, measure_spacing, refine_grid
from wavelaw.solvers.dispersion import has_constant_coefficients
from wavelaw.solvers.interpolation import interpolate_snapshots
from wavelaw.solvers.inversion.gauss_newton import fit_state
from wavelaw.solvers.inversion.held_out import (
    MIN_HELD_OUT,
    Simulation,
    SimulationCheck,
    drop_forced_samples,
    measure_signal,
)
from wavelaw.solvers.inversion.problem import Inversion
from wavelaw.solvers.model import ForwardModel
from wavelaw.solvers.resolution import Resolution, evaluate_finite, measure_resolution, rms
from wavelaw.solvers.stencils import count_reach
from wavelaw.solvers.stepping import Stepper

#: A limit on time: about three seconds on one core.
_MAX_WORK = 9e9
#: Limits on the simulated values, for memory, and on those read from the fitted field, for time.
_MAX_VALUES, _MAX_EDGE_VALUES = 12_000_000, 1_500_000
#: A simulation is poor if it misses this share of the signal beyond what the fitted field does.
#: By trial.
_POOR = 0.3
#: The share of the record that is skipped, since a source makes the early field sharp and its fit
#: poor. By trial.
_LEAD_IN = 0.15
#: Farther than this many radians from any receiver, about half a wavelength, the fitted field is
#: not trusted. By trial.
_SUPPORT = 3


def simulate_equation(
    equation: Equation, medium: Medium, shown: Denoised
) -> tuple[SimulationCheck, Sequence[Wavefield | None]]:
    """Simulate the equation and score it on the held-out samples, or say why that cannot be done.

    Returns:
        The score, and the simulation of each component.
    """
    try:
        parts = [drop_forced_samples(one) for one in shown.parts.values()]
        simulation = _simulate(equation.spelled(_list_components(parts)), medium, parts)
        return simulation.score(rms(np.array([one.noise for one in parts]))), simulation.fields
    except SimulationError as error:
        return SimulationCheck(f"Not simulated. {error}"), [None] * len(shown.parts)


def _list_components(parts: Sequence[Denoised]) -> tuple[str, ...]:
    return tuple(one.record.component for one in parts) if len(parts) > 1 else ()


def _simulate(equation: Equation, medium: Medium, parts: Sequence[Denoised]) -> Simulation:
    """From the fitted field; or by inversion, if that cannot be done or does badly."""
    shown = max(parts, key=measure_signal)
    resolution = measure_resolution(equation, medium, shown)
    starts = [] if len(parts) > 1 else _list_starts(equation, medium, shown.record, resolution)

    def invert(record: PreparedRecord) -> Simulation:
        own = replace(shown, record=record)
        inversion = Inversion(equation, medium, own, resolution, record.extents["t"][0], _MAX_WORK)
        return inversion.simulate(inversion.make_propagator(equation), fit_state(inversion))

    if resolution.unresolved:
        _require_invertible(equation, parts, resolution)
        best = invert(starts.pop(0))
    else:
        best = _simulate_from_fit(equation, medium, parts, resolution)
    # A network fitted to noisy or few samples is too rough a start for even the true equation.
    for start in starts:
        [unseen], [simulated] = best.unseen, best.fields
        misses = rms(simulated(unseen.points) - unseen.values)
        fits = rms(evaluate_finite(shown.field, unseen.points) - unseen.values)
        if misses**2 - fits**2 <= (_POOR * measure_signal(shown)) ** 2:
            break
        with suppress(SimulationError):
            other = invert(start)
            if rms(other.fields[0](unseen.points) - unseen.values) < misses:
                best = other
    return best


def _list_starts(
    equation: Equation, medium: Medium, record: PreparedRecord, resolution: Resolution
) -> list[PreparedRecord]:
    """The record, if its initial field or force can be fitted; then with a force at its source."""
    # Round a source the fitted field is at its worst, which is worth the cost even with maps.
    is_cheap = equation.is_linear if record.forced else has_constant_coefficients(equation, medium)
    if not (is_cheap or resolution.unresolved):
        return []
    extents, source = record.extents, record.source
    if record.forced or all(extents[a][0] <= at <= extents[a][1] for a, at in source.items()):
        return [record]
    # No receiver sees this source act, so it may do so at any time.
    box = {**{axis: (at, at) for axis, at in source.items()}, "t": extents["t"]}
    return [record, replace(record, forced=(box,))]


def _require_invertible(
    equation: Equation, parts: Sequence[Denoised], resolution: Resolution
) -> None:
    gap = f"The receivers do not resolve {', '.join(resolution.unresolved)}"
    if len(parts) > 1:
        raise SimulationError(f"{gap}.")
    if not parts[0].record.source:
        raise SimulationError(f"{gap}, so the initial field is unknown. Give dataset.source.")
    if not equation.is_linear:
        raise SimulationError(f"{gap}, and only a linear equation's initial field can be fitted.")


def _simulate_from_fit(
    equation: Equation, medium: Medium, parts: Sequence[Denoised], resolution: Resolution
) -> Simulation:
    """Start from the fitted field, and follow it at the edges. Samples there are not scored."""
    record, extents = parts[0].record, parts[0].record.extents
    coarse = {axis: resolution.place_nodes(axis, *extents[axis]) for axis in resolution.space}
    model = ForwardModel(equation, medium, coarse, _list_components(parts))
    model = _refine_if_cheap(model, np.ptp(extents["t"]))
    grid, times = model.grid, resolution.place_nodes("t", *_find_unmasked_span(record))
    too_large = SimulationError("The record spans too many wavelengths for a quick simulation.")
    if math.prod(model.shape) * len(times) > _MAX_VALUES:
        raise too_large
    driven = _find_driven_nodes(model, record, resolution, times)
    edge = np.flatnonzero(driven)
    if len(edge) * len(times) > _MAX_EDGE_VALUES:
        raise too_large
    unseen = []
    for own in (one.record.take(one.held_out) for one in parts):
        during = (times[0] < own.along("t")) & (own.along("t") <= times[-1])
        unseen.append(own.take(during & ~driven[_find_cells(own, grid)]))
    if min(map(len, unseen)) < MIN_HELD_OUT:
        raise SimulationError("Too few held-out samples lie away from the edges, gaps and masks.")
    model.require_stable(np.ptp(times))

    amplitude, nodes = max(rms(one.record.values) for one in parts), list_points(grid)

    def read_fit(places: np.ndarray, time: float) -> np.ndarray:
        points = np.tile(record.points[0], (len(places), 1))
        points[:, resolution.columns[:-1]], points[:, -1] = places, time
        return np.array([evaluate_finite(one.field, points) for one in parts]) / amplitude

    instant = min(times[1] - times[0], times[0] - extents["t"][0]) / 8
    before, now, after = (read_fit(nodes, times[0] + side * instant) for side in (-1, 0, 1))
    start = np.array([now, (after - before) / (2 * instant)])[: model.order]
    history = CubicSpline(times, [read_fit(nodes[edge], time) for time in times])

    def drive(state: np.ndarray, time: float) -> None:
        for level, part in enumerate(state):
            part.reshape(len(parts), -1)[:, edge] = history(time, level)

    stepper = Stepper(model, None, amplitude)
    snapshots = list(stepper.march(start.reshape(stepper.shape), times, _MAX_WORK, drive))
    each = np.stack(snapshots, axis=1)
    fields = [interpolate_snapshots(grid, times, u, amplitude, resolution.columns) for u in each]
    origin = "from the fitted field, whose errors it inherits at the start and the edges"
    return Simulation(fields, unseen, origin)


def _refine_if_cheap(model: ForwardModel, duration: float) -> ForwardModel:
    """On a line, with nodes that also resolve fronts far sharper than the typical wave."""
    for _ in range(2 if len(model.grid) == 1 else 0):
        stepper = Stepper(replace(model, grid=refine_grid(model.grid)), None)
        if stepper.count_steps(duration) * stepper.step_work < _MAX_WORK / 15:
            model = stepper.model
    return model


def _find_unmasked_span(record: PreparedRecord) -> tuple[float, float]:
    """The times to simulate: after masks that end early, before those that span all of space."""
    first, last = record.extents["t"]
    start, end = first, last
    for mask in record.masks:
        low, high = mask.get("t", (-math.inf, math.inf))
        if high < (first + last) / 2:
            start = max(start, high)
        elif set(mask) == {"t"}:
            end = min(end, low)
    if end <= start:
        raise SimulationError("The masks leave no stretch of time to simulate.")
    return start + _LEAD_IN * (end - start), end


def _find_driven_nodes(
    model: ForwardModel, record: PreparedRecord, resolution: Resolution, times: np.ndarray
) -> np.ndarray:
    """Those that follow the fitted field: within a stencil of an edge, a mask or a wide gap."""
    grid, empty = model.grid, np.ones(model.shape, bool)
    empty[_find_cells(record, grid)] = False
    radians = [step * resolution.wavenumbers[axis] for axis, step in model.spacing.items()]
    unknown = ndimage.distance_transform_edt(empty, radians) > _SUPPORT
    for mask in record.masks:
        low, high = mask.get("t", (-math.inf, math.inf))
        if high > times[0] and low < times[-1]:
            inside = np.ones_like(unknown)
            for axis, nodes in make_mesh(grid).items():
                low, high = mask.get(axis, (-math.inf, math.inf))
                half = model.spacing[axis] / 2
                inside &= (low - half <= nodes) & (nodes <= high + half)
            unknown |= inside
    highest = max(letters.count(axis) for letters in model.equation.letters for axis in grid)
    width = max(count_reach(highest), 1)
    return ndimage.maximum_filter(unknown, 2 * width + 1, mode="constant", cval=True)


def _find_cells(record: PreparedRecord, grid: Grid) -> tuple[np.ndarray, ...]:
    """The index of the node nearest to each sample."""
    return tuple(
        np.rint((record.along(axis) - grid[axis][0]) / step)
        .astype(int)
        .clip(0, len(grid[axis]) - 1)
        for axis, step in measure_spacing(grid).items()
    )

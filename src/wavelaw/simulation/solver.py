"""Solving any equation in an unbounded medium by finite differences."""

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.equations.equation import Equation
from wavelaw.simulation import dispersion
from wavelaw.simulation.fourier import solve_exactly
from wavelaw.simulation.grid import Grid, faded_out, mesh, pulse, shape_of, spacing_of, widened
from wavelaw.simulation.stepping import Stepper

#: Cells in the absorbing layer, by the number of axes.
LAYER = {1: 200, 2: 40, 3: 14}
#: Some minutes on one core.
_MAX_WORK = 5e11
#: The logarithm of what a wave loses on its way through the layer and back.
_ABSORPTION = 6


def solve(
    equation: Equation,
    medium: Medium,
    grid: Grid,
    times: np.ndarray,
    initial: np.ndarray,
    rate: np.ndarray | None = None,
    keep_every: int = 1,
) -> np.ndarray:
    """The field, (*grid, times), that starts at times[0] as `initial`, with u_t = `rate` or 0.

    Sixth order in space and fourth in time, at a stable step. An absorbing layer lies outside
    the grid, where maps keep their edge values. Every `keep_every`-th node is returned.
    """
    dispersion.require_supported(equation, medium, grid)
    duration = float(times[-1] - times[0])
    dispersion.require_stable(equation, medium, mesh(grid), spacing_of(grid), duration)
    rate = np.zeros_like(initial) if rate is None else rate
    amplitude = float(max(np.abs(initial).max(), np.abs(rate).max() * duration)) or 1.0
    cells = LAYER[len(grid)]
    outer = widened(grid, cells)
    damping = sponge(equation, medium, outer, cells, amplitude)
    stepper = Stepper(equation, medium, outer, damping, amplitude)
    start = [faded_out(part / amplitude, cells).ravel() for part in (initial, rate)]
    window = (slice(cells, -cells, keep_every),) * len(grid)
    snapshots = stepper.march(np.stack(start[: stepper.order]), times, _MAX_WORK)
    field = np.array([u.reshape(shape_of(outer))[window].astype(float) for u in snapshots])
    return amplitude * np.moveaxis(field, 0, -1)


def sponge(
    equation: Equation, medium: Medium, grid: Grid, cells: int, amplitude: float = 1
) -> np.ndarray:
    """A damping rate in 1/s that rises quadratically through the outer `cells` cells."""
    damping = np.zeros(shape_of(grid))
    for (axis, step), nodes in zip(spacing_of(grid).items(), mesh(grid).values(), strict=True):
        wavenumber = 0.5 / step
        speed = dispersion.pace(equation, medium, mesh(grid), wavenumber, amplitude) / wavenumber
        inward = np.minimum(nodes - grid[axis][0], grid[axis][-1] - nodes) / (cells * step)
        damping += 1.5 * _ABSORPTION * speed / (cells * step) * np.maximum(1 - inward, 0) ** 2
    return damping


def spread_pulse(
    equation: Equation,
    medium: Medium,
    grid: Grid,
    times: np.ndarray,
    source: dict[str, float],
    width: float,
) -> np.ndarray:
    """The field, (*grid, times), of a Gaussian pulse released at rest.

    It is exact where the equation allows, and otherwise solved on a grid twice as fine.
    """
    dispersion.require_supported(equation, medium, grid)
    if dispersion.is_uniform(equation, medium):
        return solve_exactly(equation, medium, grid, times, pulse(grid, source, width))
    fine = {axis: np.linspace(n[0], n[-1], 2 * len(n) - 1) for axis, n in grid.items()}
    return solve(equation, medium, fine, times, pulse(fine, source, width), keep_every=2)

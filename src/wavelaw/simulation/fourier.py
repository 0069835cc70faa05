"""The exact solution of a linear equation in a uniform, unbounded medium."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy import fft

from wavelaw.data.medium import Medium
from wavelaw.equations.equation import Equation
from wavelaw.errors import SimulationError
from wavelaw.simulation import dispersion
from wavelaw.simulation.grid import Grid, faded_out, mesh, spacing_of

_FADE = 12
_MAX_NODES = 20_000_000
#: What may wrap round the periodic box, as a share of the field's peak.
_WRAPPED = 1e-6


def solve_exactly(
    equation: Equation,
    medium: Medium,
    grid: Grid,
    times: np.ndarray,
    initial: np.ndarray,
    rate: np.ndarray | None = None,
) -> np.ndarray:
    """The field, (*grid, times), that starts at times[0] as `initial`, with u_t = `rate` or 0.

    Each plane wave is advanced by its own exp(s t), in a box that is enlarged until a still
    larger one gives the same field.
    """
    dispersion.require_supported(equation, medium, grid)
    if not dispersion.is_uniform(equation, medium):
        raise SimulationError("The Fourier solution needs a linear equation and a uniform medium.")
    spacing, elapsed = spacing_of(grid), times - times[0]
    dispersion.require_stable(equation, medium, mesh(grid), spacing, elapsed[-1])
    start = [initial, np.zeros_like(initial) if rate is None else rate]
    start = [faded_out(part, _FADE) for part in start[: dispersion.time_order(equation)]]
    window = tuple(slice(_FADE, _FADE + count) for count in initial.shape)

    def snapshots(box: tuple[int, ...], moments: np.ndarray) -> np.ndarray:
        polynomial = polynomial_of(equation, medium, wavenumbers_of(box, spacing))
        spectra = _advanced(polynomial, [fft.rfftn(part, box) for part in start], moments)
        field = np.empty((len(moments), *initial.shape))
        for i, spectrum in enumerate(spectra):
            field[i] = fft.irfftn(spectrum, box)[window]
        return field

    probes = elapsed[-1] * np.linspace(0, 1, 5 if len(grid) == 3 else 17)
    # Ripples at the grid's shortest wavelength reach everywhere in a box of any size.
    tolerance = max(_WRAPPED, *map(_unresolved_share, start))
    box = tuple(fft.next_fast_len(count, real=True) for count in start[0].shape)
    field = snapshots(box, probes)
    while True:
        larger = tuple(fft.next_fast_len(int(1.2 * count), real=True) for count in box)
        if math.prod(larger) > _MAX_NODES:
            raise SimulationError(
                f"Waves of {equation} travel too far beyond the grid in {elapsed[-1]:.3g} s. "
                "Simulate a shorter time or use a coarser grid."
            )
        wider = snapshots(larger, probes)
        if np.abs(wider - field).max() <= tolerance * np.abs(wider).max():
            return np.moveaxis(snapshots(box, elapsed), 0, -1)
        box, field = larger, wider


def wavenumbers_of(box: tuple[int, ...], spacing: Mapping[str, float]) -> dict[str, np.ndarray]:
    """The broadcastable wavenumbers of `rfftn` over a box of this shape, in rad/m."""
    steps = list(spacing.values())
    cycles = [fft.fftfreq(count, step) for count, step in zip(box[:-1], steps, strict=False)]
    cycles.append(fft.rfftfreq(box[-1], steps[-1]))
    return dict(zip(spacing, np.ix_(*(2 * np.pi * each for each in cycles)), strict=True))


def polynomial_of(
    equation: Equation, medium: Medium, wavenumbers: Mapping[str, np.ndarray]
) -> list[np.ndarray]:
    """`dispersion.characteristic` of a uniform equation, with one entry for each wavenumber."""
    products = dispersion.products_of(equation, medium, {})
    coefficients = dispersion.linear_coefficients(equation.order, products)
    parts = dispersion.characteristic(coefficients, dispersion.exact_multiplier(wavenumbers))
    shape = np.broadcast_shapes(*(k.shape for k in wavenumbers.values()))
    return [np.broadcast_to(part, shape) for part in parts]


def propagator(polynomial: list[np.ndarray], time: float | np.ndarray) -> list[list[np.ndarray]]:
    """The matrix that takes each plane wave's (u) or (u, u_t) forward by `time` seconds."""
    roots = dispersion.exponents(polynomial)
    if len(polynomial) == 1:
        return [[np.exp(roots[0] * time)]]
    a, b = polynomial
    first, second = np.exp(roots[0] * time), np.exp(roots[1] * time)
    gap, mean = roots[0] - roots[1], (first + second) / 2
    double = np.abs(gap * time) < 1e-5
    from_rate = np.where(double, time * mean, (first - second) / np.where(double, 1, gap))
    return [[mean - b / 2 * from_rate, from_rate], [a * from_rate, mean + b / 2 * from_rate]]


def _advanced(
    polynomial: list[np.ndarray], state: list[np.ndarray], elapsed: np.ndarray
) -> Iterator[np.ndarray]:
    yield state[0]
    step = math.nan
    for interval in np.diff(elapsed):
        if not math.isclose(interval, step, rel_tol=1e-10):
            step, matrix = interval, propagator(polynomial, interval)
        state = [sum(m * part for m, part in zip(row, state, strict=True)) for row in matrix]
        yield state[0]


def _unresolved_share(field: np.ndarray) -> float:
    """The spectrum's height at the shortest wavelength of any axis, as a share of its peak."""
    spectrum = np.abs(fft.fftn(field))
    edge = max(spectrum.take(count // 2, axis).max() for axis, count in enumerate(field.shape))
    return float(edge / spectrum.max()) if edge else 0.0

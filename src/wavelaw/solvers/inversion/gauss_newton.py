"""Gauss-Newton on an equation's coefficients, with the initial field and force projected out.

With J the change of the simulated samples with each coefficient, R is the part of J that no
change Y of that state can imitate. The squared error's curvature is H = RᵀR + ridge Yᵀ C⁻¹ Y,
with C the state's prior covariance. This is variable projection (Golub and Pereyra 1973) in the
form of Kaufman (1975).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wavelaw.errors import SimulationError
from wavelaw.laws.equation import Equation
from wavelaw.solvers.inversion.problem import Inversion
from wavelaw.solvers.propagation import Propagator

#: The most steps, and the most times that the window is widened: limits on time.
MAX_STEPS, _WIDENINGS = 12, 3
#: A trial change of a coefficient alters the right side by this share: about the square root of
#: single precision's round-off.
_INCREMENT = 5e-4
#: The most that one step may alter it. By trial.
_MAX_CHANGE = 0.1
#: A step that undoes more than this share of the last one is cut to the secant's. By trial.
_SWING = 0.7
#: A rough fit ignores a residual whose focus is below this share of the samples' own. By trial.
_MUCH = 0.1
#: Hears of each step's equation and residual.
Report = Callable[[Equation, np.ndarray], None]


@dataclass(frozen=True, eq=False)
class Solution:
    """Coefficients and a state that minimise the squared error.

    Attributes:
        state: The initial (u, u_t) and the force, as `Inversion` joins them.
        residual: The samples minus the simulation.
        deviations: The standard deviation of each coefficient.
        imitations: Y, (terms, state).
    """

    equation: Equation
    propagator: Propagator
    state: np.ndarray
    residual: np.ndarray
    deviations: np.ndarray
    imitations: np.ndarray


def minimise(inversion: Inversion, report: Report, earlier: Solution | None = None) -> Solution:
    """Descend from the inversion's equation, or from an `earlier` solution.

    While the initial field is free to move, its window is widened as the residual asks.
    """
    equation, state, units = inversion.model.equation, inversion.make_rest(), _find_units(inversion)
    imitations = np.zeros((len(units), *state.shape))
    if earlier:
        equation, state, imitations = earlier.equation, earlier.state, earlier.imitations.copy()

    widenings, expected = _WIDENINGS * inversion.initial.moving, 0 if earlier else math.inf
    propagator = inversion.make_propagator(equation)
    residual = inversion.samples - inversion.predict(propagator, state)
    previous = np.zeros(len(units))
    for _ in range(MAX_STEPS):
        ridge, tolerance = inversion.choose_ridge(residual), inversion.choose_tolerance(residual)
        # Far from the minimum, a rough state points the way as well as a fine one. All tolerances
        # here are by trial.
        far = min(1e-3 * expected, 1e-2 * inversion.energy)
        rough, share = max(tolerance, far), 0.01
        if inversion.is_forced:
            # A force converges by many small gains, and what it lacks would bias the coefficients.
            variance = np.mean(residual**2) + propagator.error**2 * inversion.energy
            rough, share = max(0.03 * float(variance), far / 20), 0.002
        state, residual = inversion.solve(propagator, state, residual, ridge, rough)
        report(equation, residual)

        unique = np.empty((len(units), len(residual)))
        for i, nudge in enumerate(_INCREMENT * np.diag(units)):
            trial = equation.with_coefficients(equation.coefficients + nudge)
            nudged = inversion.make_propagator(trial)
            column = (inversion.predict(nudged, state) - inversion.samples + residual) / _INCREMENT
            left = column - inversion.predict(propagator, imitations[i])
            imitations[i], unique[i] = inversion.solve(
                propagator, imitations[i], left, ridge, 0, share
            )
        penalties = np.array([ridge * inversion.apply_precision(each) for each in imitations])
        curvature = unique @ unique.T + penalties @ imitations.T
        if not np.linalg.cond(curvature) < 1e10:
            raise SimulationError("The samples cannot tell the effects of the terms apart.")
        slope = unique @ residual + penalties @ state
        step = np.linalg.solve(curvature, slope)
        expected = float(step @ slope)
        step *= _MAX_CHANGE / max(_MAX_CHANGE, np.abs(step).max())
        # Few samples understate the curvature, and the steps then swing across the minimum.
        swing = -float(step @ curvature @ previous) / (previous @ curvature @ previous + 1e-300)
        previous = step = step / (1 + swing) if swing > _SWING else step
        equation = equation.with_coefficients(equation.coefficients + step * units)
        state = state - np.tensordot(step, imitations, 1)
        propagator = inversion.make_propagator(equation)
        residual = inversion.samples - inversion.predict(propagator, state)

        if expected < 0.05 * inversion.energy + 10 * tolerance:
            corrected = inversion.correct_defect(equation, state)
            widened = bool(
                widenings and not corrected and inversion.widen_window(propagator, residual)
            )
            if corrected or widened:
                widenings, propagator = widenings - widened, inversion.make_propagator(equation)
                residual = inversion.samples - inversion.predict(propagator, state)
                continue
            widenings = 0
        deviations = _estimate_deviations(inversion, curvature, unique, residual, propagator.error)
        if (np.abs(step) < 0.4 * deviations).all():
            return Solution(equation, propagator, state, residual, units * deviations, imitations)
    raise SimulationError(
        f"The coefficients did not settle in {MAX_STEPS} steps, as when boundaries reflect."
    )


def fit_state(inversion: Inversion) -> np.ndarray:
    """Roughly the best state for fixed coefficients.

    An initial field joins a force only while the two leave much of the signal unexplained.
    """
    equation, state, residual = inversion.model.equation, inversion.make_rest(), inversion.samples
    # If the work runs out here the state is not the best, and must not be scored as if it were.
    for widenings_left in range(_WIDENINGS * inversion.is_forced, -1, -1):
        propagator, ridge = inversion.make_propagator(equation), inversion.choose_ridge(residual)
        # The tolerance is by trial.
        state, residual = inversion.solve(
            propagator, state, residual, ridge, 1e-3 * inversion.energy
        )
        if not (widenings_left and inversion.widen_window(propagator, residual, _MUCH)):
            break
    return state


def _find_units(inversion: Inversion) -> np.ndarray:
    """The coefficient at which each term would be as large as the left side."""
    model, wavenumbers, sizes = inversion.model, inversion.resolution.wavenumbers, []
    for term in model.equation.terms:
        alone = replace(model, equation=Equation(model.equation.order, (term,), (1.0,)))
        parts = (
            np.abs(factor).mean() * math.prod(wavenumbers[axis] for axis in product.letters[0])
            for factor, product in alone.products
        )
        sizes.append(sum(parts))
    if not all(sizes):
        raise SimulationError("A term is zero throughout this medium.")
    return wavenumbers["t"] ** model.equation.order / np.array(sizes)


def _estimate_deviations(
    inversion: Inversion,
    curvature: np.ndarray,
    unique: np.ndarray,
    residual: np.ndarray,
    error: float,
) -> np.ndarray:
    """The larger of σ² H⁻¹ and the sandwich estimate over blocks of the record, as deviations.

    The discretisation, which gets the share `error` of the field wrong, adds to the variance.
    """
    inverse = np.linalg.inv(curvature)
    independent = np.mean(residual**2) * np.diag(inverse)
    points = inversion.points
    blocks = np.minimum((points[:, -1] - points[:, -1].min()) / np.ptp(points[:, -1]) * 12, 11)
    blocks = blocks.astype(int)
    for column in points.T[:-1]:
        blocks = 2 * blocks + (column > np.median(column))
    scores = inverse @ np.array([np.bincount(blocks, row * residual) for row in unique])
    numerical = error**2 * inversion.energy * np.diag(inverse)
    return np.sqrt(np.maximum(independent, (scores**2).sum(axis=1)) + numerical)

"""`refinement=waveform`: coefficients for which the simulated field matches the raw samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from wavelaw.data.medium import Medium
from wavelaw.data.wavefield import Denoised, Wavefield
from wavelaw.errors import SimulationError
from wavelaw.laws.equation import Equation
from wavelaw.laws.terms import FIELD
from wavelaw.observer import Observer
from wavelaw.solvers.inversion.gauss_newton import MAX_STEPS, Report, Solution, fit_state, minimise
from wavelaw.solvers.inversion.held_out import Simulation, SimulationCheck, drop_forced_samples
from wavelaw.solvers.inversion.problem import Inversion
from wavelaw.solvers.resolution import Resolution, draw_probes, find_known, measure_resolution, rms
from wavelaw.thresholds import SURE

#: A limit on time: about 100 seconds on one core.
_MAX_WORK = 3e11
#: How much more of the signal's RMS than the fitted field the simulation may leave unexplained.
#: By trial.
_SLACK = 0.05
_REFUSED = "The waveform was not fitted, so the earlier estimate stands. "


@dataclass(frozen=True, eq=False)
class WaveformFit:
    """The outcome of fitting the waveform.

    Attributes:
        accepted: Whether the simulation explains the samples. If not, `equation` is the one that
            was given, `intervals` is empty, and `note` says why.
        intervals: The 95% interval of each coefficient.
        forced: Whether a force was fitted too.
    """

    accepted: bool
    note: str
    equation: Equation
    intervals: tuple[tuple[float, float], ...]
    check: SimulationCheck
    simulated: Wavefield | None
    forced: bool = False


def refine_waveform(
    equation: Equation, medium: Medium, shown: Denoised, observer: Observer
) -> WaveformFit:
    """Fit the coefficients and the initial field to all samples but the held-out, which judge it.

    A force is fitted with them in each box of `shown.record.forced`.
    """
    check, simulated, steps = None, None, 0

    def report(trial: Equation, residual: np.ndarray) -> None:
        nonlocal steps
        steps += 1
        metrics = {f"waveform/coefficient_{i}": c for i, c in enumerate(trial.coefficients)}
        metrics["waveform/misfit"] = rms(residual)
        observer.progressed("refine", steps, 2 * MAX_STEPS, metrics)

    try:
        if not equation.is_linear:
            raise SimulationError("The equation is nonlinear.")
        if shown.record.component != FIELD:
            raise SimulationError("It is for scalar fields only.")
        shown = drop_forced_samples(shown)
        resolution = measure_resolution(equation, medium, shown)
        start = _find_release_time(shown, resolution)
        inversion = Inversion(equation, medium, shown, resolution, start, _MAX_WORK)
        resting = _fit_from_rest(inversion, report)
        if inversion.is_forced:
            best = free = _fit_under_force(inversion, report, resting)
        else:
            free = minimise(inversion, report, resting)
            best = resting if resting and _agrees(resting, free, inversion) else free
        simulation = inversion.simulate(best.propagator, best.state)
        [simulated] = simulation.fields
        check = simulation.score(shown.noise)
        # Each unknown of the state also takes up some noise. The cap is by trial.
        unknowns = np.count_nonzero(best.state) / len(inversion.samples)
        slack = (_SLACK * inversion.signal) ** 2 + min(unknowns, 0.05) * shown.noise**2
        _require_explained(simulation, shown.field, slack)
    except SimulationError as error:
        note = f"{_REFUSED}{error}"
        return WaveformFit(False, note, equation, (), check or SimulationCheck(note), simulated)

    # The intervals are those of the free fit, so they do not lean on u_t being zero.
    intervals = _span(np.array(best.equation.coefficients), 1.96 * free.deviations)
    if inversion.is_forced:
        origin = "an initial field" if inversion.initial.window.any() else "rest"
        boxes = len(shown.record.forced)
        where = "where the source acts" if boxes == 1 else f"where each of {boxes} sources acts"
        state = f"a force {where}, starting from {origin} at t = {start:.4g} s,"
    else:
        state = f"an initial field{'' if best is free else ' at rest'} at t = {start:.4g} s"
    note = (
        f"The coefficients and {state} were fitted to {len(inversion.samples):,} samples, with no "
        "boundary that reflects."
    )
    return WaveformFit(True, note, best.equation, intervals, check, simulated, inversion.is_forced)


def pool_waveforms(fits: Sequence[WaveformFit]) -> WaveformFit:
    """One estimate from the fits of one equation to each of several records of one medium.

    Each coefficient is the mean over the accepted fits, weighted by their precision. `check` and
    `simulated` stay those of `fits[0]`, so put first the record that is to be shown.
    """
    if len(fits) == 1:
        return fits[0]
    accepted = [fit for fit in fits if fit.accepted]
    reasons = [fit.note.removeprefix(_REFUSED) for fit in fits if not fit.accepted]
    if not accepted:
        note = f"{_REFUSED}All {len(fits)} records were refused. The first: {reasons[0]}"
        return replace(fits[0], note=note)
    values = np.array([fit.equation.coefficients for fit in accepted])
    halves = np.array([np.ptp(fit.intervals, axis=1) / 2 for fit in accepted])
    mean = np.average(values, axis=0, weights=halves**-2)
    widening = _find_birge_ratios(1.96 * (values - mean) / halves)
    half = widening / np.sqrt(np.sum(halves**-2, axis=0))
    own = "force or initial field" if any(fit.forced for fit in accepted) else "initial field"
    note = (
        f"The coefficients pool the waveform fits of {len(accepted)} of {len(fits)} records, each "
        f"with its own {own} and no boundary that reflects."
    )
    if widening.max() >= 1.05:
        note += (
            " They scatter more than their own errors explain, so the intervals were widened by "
            f"a factor of up to {widening.max():.1f}."
        )
    if reasons:
        note += f" The first that was refused: {reasons[0]}"
    equation, intervals = accepted[0].equation.with_coefficients(mean), _span(mean, half)
    return replace(fits[0], accepted=True, note=note, equation=equation, intervals=intervals)


def _span(centres: np.ndarray, halves: np.ndarray) -> tuple[tuple[float, float], ...]:
    return tuple(zip((centres - halves).tolist(), (centres + halves).tolist(), strict=True))


def _find_birge_ratios(departures: np.ndarray) -> np.ndarray:
    """(terms,) Birge ratios, at least 1, of (fits, terms) departures in standard deviations."""
    freedom = len(departures) - 1
    if not freedom:
        return np.ones(departures.shape[1])
    squares = np.sum(departures**2, axis=0)
    # Scatter beyond chance replaces the fits' own errors, and is known only from these few fits.
    beyond_chance = squares > special.chdtri(freedom, 0.05)
    student = np.where(beyond_chance, special.stdtrit(freedom, 0.975) / 1.96, 1)
    return student * np.sqrt(np.maximum(squares / freedom, 1))


def _fit_from_rest(inversion: Inversion, report: Report) -> Solution | None:
    """The fit with u_t = 0 at the start, if that may hold. Knowing it halves the error.

    Under a force u is zero too.
    """
    if inversion.model.order == 1 and not inversion.is_forced:
        return None
    inversion.initial.moving = False
    try:
        samples, propagator = inversion.samples, inversion.make_propagator(inversion.model.equation)
        # A rough fit, which must explain most of the energy. The shares are by trial.
        ridge, tolerance = 0.1 * inversion.choose_ridge(samples), 0.05 * inversion.energy
        _, residual = inversion.solve(propagator, inversion.make_rest(), samples, ridge, tolerance)
        promising = samples @ samples - residual @ residual > 0.6 * inversion.energy
        return minimise(inversion, report) if promising else None
    except SimulationError:
        return None
    finally:
        inversion.initial.moving = True


def _fit_under_force(inversion: Inversion, report: Report, resting: Solution | None) -> Solution:
    """The fit from rest, unless what that leaves shows an initial field."""
    if resting is None:
        fit_state(inversion)  # This opens the window, before any coefficient moves.
    elif not inversion.widen_window(resting.propagator, resting.residual):
        return resting
    return minimise(inversion, report, resting)


def _agrees(resting: Solution, free: Solution, inversion: Inversion) -> bool:
    """Whether freeing u_t changed the coefficients and the error no more than noise would."""
    shift = np.abs(np.subtract(resting.equation.coefficients, free.equation.coefficients))
    gain = resting.residual @ resting.residual - free.residual @ free.residual
    # Each freed node absorbs about one variance of pure noise.
    freed = inversion.initial.window.sum()
    chance = (freed + SURE * math.sqrt(2 * freed)) * np.mean(free.residual**2)
    # The limit on the shift is by trial.
    return bool((shift < 2.5 * free.deviations).all() and gain < chance)


def _require_explained(simulation: Simulation, fitted: Wavefield, slack: float) -> None:
    """Refuse a simulation whose mean squared error is clearly `slack` above the fitted field's."""
    [simulated], [unseen] = simulation.fields, simulation.unseen
    denoised = fitted(unseen.points)
    known = find_known(denoised)
    unseen, denoised = unseen.take(known), denoised[known]
    predicted = simulated(unseen.points)
    ours, total = (predicted - unseen.values) ** 2, unseen.values**2
    theirs = (denoised - unseen.values) ** 2
    chance = math.sqrt(predicted @ predicted * ours.mean())
    if predicted @ unseen.values <= SURE * chance:
        raise SimulationError("The simulation predicts the held-out samples no better than chance.")
    excess = ours - theirs
    if excess.mean() - SURE * excess.std() / math.sqrt(len(excess)) > slack:
        raise SimulationError(
            f"The simulation misses held-out samples by {math.sqrt(ours.sum() / total.sum()):.1%} "
            f"of their RMS, the fitted field by {math.sqrt(theirs.sum() / total.sum()):.1%}. "
            "Boundaries may reflect, a source may act during the record or lie outside it "
            "(give dataset.source), or the equation may lack a term."
        )


def _find_release_time(shown: Denoised, resolution: Resolution) -> float:
    """The start of the record; or, if that is quiet, a time when the source has done its work."""
    first, last = shown.record.extents["t"]
    if resolution.unresolved or shown.record.forced:
        return first
    frequency, points, phase = resolution.wavenumbers["t"], draw_probes(shown), 0.1
    times = np.linspace(first, (first + last) / 2, 25)
    energies = []
    for time in times:
        points[:, -1] = time
        now = shown.field(points)
        points[:, -1] = time + phase / frequency
        energy = now**2 + ((shown.field(points) - now) / phase) ** 2
        energies.append(np.nan if np.isnan(energy).all() else np.nanmean(energy))
    known = find_known(np.array(energies))
    times, shares = times[known], np.array(energies)[known] / np.nanmax(energies)
    # By trial, the record starts quietly below 5% of its energy, and the source is done at 80%.
    if shares[0] > 0.05:
        return first
    return float(min(times[np.argmax(shares > 0.8)] + 2 * np.pi / frequency, times[-1]))

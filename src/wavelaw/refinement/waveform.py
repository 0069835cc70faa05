"""`refinement=waveform`: coefficients for which the simulated field matches the raw samples."""

import math
from dataclasses import dataclass

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.data.record import Record
from wavelaw.equations.equation import Equation
from wavelaw.errors import SimulationError
from wavelaw.observer import Observer
from wavelaw.refinement.held_out import FITTED_START, compared, signal_of
from wavelaw.refinement.inversion import Inversion
from wavelaw.refinement.waveform_search import MAX_STEPS, Report, Solution, minimise
from wavelaw.result.parts import SimulationCheck
from wavelaw.solvers.resolution import Resolution, Wavefield, evaluated, resolution_of, rms

#: About 100 seconds on one core.
_MAX_WORK = 3e11
#: How much more of the signal's RMS than the network the simulation may leave unexplained.
_SLACK = 0.05


@dataclass(frozen=True, eq=False)
class WaveformFit:
    """The outcome of fitting the waveform.

    Attributes:
        accepted: Whether the simulation explains the samples. If not, `equation` is the one that
            was given, `intervals` is empty, and `note` says why.
        intervals: The 95% interval of each coefficient.
    """

    accepted: bool
    note: str
    equation: Equation
    intervals: tuple[tuple[float, float], ...]
    check: SimulationCheck
    simulated: Wavefield | None


def refine_waveform(
    equation: Equation,
    medium: Medium,
    record: Record,
    fitted: Wavefield,
    held_out: np.ndarray,
    noise: float,
    observer: Observer,
) -> WaveformFit:
    """Fit the coefficients and the initial field to all rows but `held_out`, which judge the fit.

    `noise` is the RMS of the noise, in the field's units.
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
        resolution = resolution_of(equation, medium, record, fitted)
        start = _release_time(record, fitted, resolution)
        rows = np.setdiff1d(np.arange(len(record)), held_out)
        signal = signal_of(record, fitted)
        inversion = Inversion(equation, medium, record, rows, resolution, start, signal, _MAX_WORK)
        resting = _at_rest(inversion, equation, medium, report)
        free = minimise(inversion, equation, medium, report, resting)
        best = resting if resting and _agrees(resting, free, inversion) else free
        simulated = inversion.wavefield(best.propagator, best.state)
        unseen = record.take(held_out[record.along("t")[held_out] >= start])
        check = compared(simulated, unseen, noise, FITTED_START)
        # Each unknown of the initial field also takes up some noise.
        unknowns = np.count_nonzero(best.state) / len(inversion.samples)
        slack = (_SLACK * signal) ** 2 + min(unknowns, 0.05) * noise**2
        _require_explained(unseen, simulated, fitted, slack)
    except SimulationError as error:
        note = f"The waveform was not fitted, so the earlier estimate stands. {error}"
        return WaveformFit(False, note, equation, (), check or SimulationCheck(note), simulated)

    # The intervals are those of the free fit, so they do not lean on the field being at rest.
    halves = 1.96 * free.deviations
    intervals = tuple(
        (float(value - half), float(value + half))
        for value, half in zip(best.equation.coefficients, halves, strict=True)
    )
    state = "an initial field" if best is free else "an initial field at rest"
    note = (
        f"The coefficients and {state} at t = {start:.4g} s were fitted to "
        f"{len(inversion.samples):,} samples, with no boundary that reflects."
    )
    return WaveformFit(True, note, best.equation, intervals, check, simulated)


def _at_rest(
    inversion: Inversion, equation: Equation, medium: Medium, report: Report
) -> Solution | None:
    """The fit with u_t = 0 at the start, if that may hold. Knowing it halves the error."""
    if inversion.order == 1:
        return None
    inversion.moving = False
    try:
        samples = inversion.samples
        _, residual = inversion.solve(
            inversion.propagator(equation), inversion.no_state(), samples,
            ridge=0.1 * inversion.ridge(samples), tolerance=0.05 * inversion.energy,
        )  # fmt: skip
        promising = samples @ samples - residual @ residual > 0.6 * inversion.energy
        return minimise(inversion, equation, medium, report) if promising else None
    except SimulationError:
        return None
    finally:
        inversion.moving = True


def _agrees(resting: Solution, free: Solution, inversion: Inversion) -> bool:
    """Whether freeing u_t changed the coefficients and the misfit no more than noise would."""
    shift = np.abs(np.subtract(resting.equation.coefficients, free.equation.coefficients))
    gain = resting.residual @ resting.residual - free.residual @ free.residual
    # Each freed node absorbs about one variance of pure noise.
    freed = inversion.window.sum()
    chance = (freed + 3 * math.sqrt(2 * freed)) * np.mean(free.residual**2)
    return bool((shift < 2.5 * free.deviations).all() and gain < chance)


def _require_explained(
    unseen: Record, simulated: Wavefield, fitted: Wavefield, slack: float
) -> None:
    """Refuse a simulation whose mean squared error clearly exceeds the network's by `slack`."""
    predicted = simulated(unseen.points)
    ours, total = (predicted - unseen.values) ** 2, unseen.values**2
    networks = (evaluated(fitted, unseen.points) - unseen.values) ** 2
    chance = math.sqrt(predicted @ predicted * ours.mean())
    if predicted @ unseen.values <= 3 * chance:
        raise SimulationError("The simulation predicts the held-out samples no better than chance.")
    excess = ours - networks
    if excess.mean() - 3 * excess.std() / math.sqrt(len(excess)) > slack:
        raise SimulationError(
            f"The simulation misses held-out samples by {math.sqrt(ours.sum() / total.sum()):.1%} "
            f"of their RMS, the network by {math.sqrt(networks.sum() / total.sum()):.1%}. "
            "Boundaries may reflect, a source may act during the record or lie outside it "
            "(give dataset.source), or the equation may lack a term."
        )


def _release_time(record: Record, fitted: Wavefield, resolution: Resolution) -> float:
    """The start of the record; or, if that is quiet, a time when the source has done its work."""
    first, last = record.extents["t"]
    if resolution.unresolved:
        return first
    frequency = resolution.wavenumbers["t"]
    points = record.points[np.random.default_rng(0).choice(len(record), 4000)]
    times = np.linspace(first, (first + last) / 2, 25)
    energies = []
    for time in times:
        points[:, -1] = time
        now = evaluated(fitted, points)
        points[:, -1] = time + 0.1 / frequency
        energies.append(np.mean(now**2 + ((evaluated(fitted, points) - now) / 0.1) ** 2))
    shares = np.array(energies) / max(energies)
    if shares[0] > 0.05:
        return first
    return float(min(times[np.argmax(shares > 0.8)] + 2 * np.pi / frequency, times[-1]))

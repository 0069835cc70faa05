"""The refinements in order, each starting from the one before."""

from dataclasses import dataclass, replace

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.equations.equation import Equation
from wavelaw.observer import Observer
from wavelaw.refinement.pinn import STEPS, Pinn
from wavelaw.refinement.waveform import refine_waveform
from wavelaw.result.discovery import Wavefield
from wavelaw.result.parts import Estimate, Refinement, SimulationCheck


@dataclass(frozen=True, eq=False)
class Refined:
    """The final coefficients with the half-widths of their intervals, and the way there."""

    equation: Equation
    half_widths: np.ndarray
    steps: tuple[Refinement, ...] = ()
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    simulation: tuple[SimulationCheck, Wavefield | None] | None = None


def refine(start: Estimate, method: str, pinn: Pinn, medium: Medium, observer: Observer) -> Refined:
    widths = np.ptp(start.intervals, axis=1) / 2
    if method == "none":
        return Refined(start.equation, widths)
    before = np.array(start.equation.coefficients)
    learnt, doubt = pinn.refine(start.equation, float(np.min(widths / np.abs(before))), observer)
    # The two estimates are weighted by their precision.
    trust = 1 / (1 + np.mean((doubt / (widths + 1e-300)) ** 2))
    equation = start.equation.with_coefficients(before + trust * (learnt - before))
    widths = np.hypot(widths, equation.coefficients - before)
    last = (pinn.settings.refinement.steps or STEPS) + 1
    curve = {f"refine/coefficient_{i}": c for i, c in enumerate(equation.coefficients)}
    observer.progressed("refine", last, last, curve)
    refined = Refined(equation, widths, (Refinement("pinn", equation.coefficients),))
    if method == "pinn":
        return refined
    fit = pinn.fit
    record, held_out = fit.field.tile.record, fit.split.held_out
    waveform = refine_waveform(equation, medium, record, fit.field, held_out, fit.noise(), observer)
    if not waveform.accepted:
        return replace(refined, warnings=(waveform.note,))
    return Refined(
        waveform.equation,
        np.ptp(waveform.intervals, axis=1) / 2,
        (*refined.steps, Refinement("waveform", waveform.equation.coefficients)),
        assumptions=(waveform.note,),
        simulation=(waveform.check, waveform.simulated),
    )

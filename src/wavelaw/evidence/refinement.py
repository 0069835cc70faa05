"""Further readings of the first equation's coefficients. Each is recorded, and none is blended.

The posterior's own reading stands, unless that of the exact waves is narrower, a waveform fit is
accepted, or the paper's rule lets the PINN decide.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from wavelaw.data.medium import Medium, list_typical_values
from wavelaw.data.wavefield import Wavefield
from wavelaw.derivatives.estimator import Estimator
from wavelaw.derivatives.regression import regress
from wavelaw.evidence.moments.ranking import RankedEquation
from wavelaw.evidence.moments.shortlist import Selection
from wavelaw.laws.equation import Equation
from wavelaw.observer import Observer, Relay
from wavelaw.result.law_equation import multiply_out
from wavelaw.result.parts import Estimate, Refinement
from wavelaw.settings import Settings
from wavelaw.solvers.inversion.held_out import SimulationCheck
from wavelaw.solvers.inversion.waveform import pool_waveforms, refine_waveform

if TYPE_CHECKING:
    from wavelaw.derivatives.network.estimator import NetworkEstimator

# Limits on time and memory.
#: The most tiles that get a PINN each.
_MOST_PINNS = 4


@dataclass(frozen=True, eq=False)
class Refined:
    """An equation with the half-widths of its intervals, and every reading, the chosen one last."""

    equation: Equation
    half_widths: np.ndarray
    steps: tuple[Refinement, ...] = ()
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    simulation: tuple[SimulationCheck, Sequence[Wavefield | None]] | None = None

    def add(
        self, method: str, coefficients: np.ndarray, half_widths: np.ndarray, stands: bool = True
    ) -> "Refined":
        """With one more method's (terms,) coefficients in SI."""
        step = Refinement(method, tuple(coefficients.tolist()))
        if not stands:
            return replace(self, steps=(*self.steps[:-1], step, *self.steps[-1:]))
        equation = self.equation.with_coefficients(coefficients)
        return replace(self, equation=equation, half_widths=half_widths, steps=(*self.steps, step))


def refine_by_regression(selection: Selection, answer: RankedEquation) -> Refined:
    """Least squares, and then the posterior's own estimate, which is free of the noise's bias."""
    (matrix, chosen), model = selection.locate(answer), answer.model
    svd = matrix.equation(chosen, matrix.least_squares(chosen))
    refined = Refined(svd, np.full(len(chosen), np.inf), (Refinement("svd", svd.coefficients),))
    if not matrix.accuracy.measured_noise:
        refined = refined.add("twins", *regress(matrix, chosen).in_si)
    to_si = model.matrix.to_si[list(model.chosen)]
    values, widths = selection.estimator.sharpen(regress(model.matrix, model.chosen)).in_si
    # A sign that the prior forbids must not come back.
    if not np.all(values * model.coefficients > 0):
        values, widths = model.coefficients * to_si, 1.96 * np.sqrt(model.noise) * to_si
    method = "spectral" if matrix.accuracy.measured_noise else "unseen"
    return refined.add(method, values, np.hypot(widths, 1.96 * np.sqrt(answer.spread) * to_si))


def refine_by_waves(start: Refined, estimate: Estimate, medium: Medium) -> Refined:
    """With the reading of the law's exact waves, if their equation has the same derivatives."""
    constants, theirs = list_typical_values(medium), {}
    for (value, term), ends in zip(estimate.equation.pairs, estimate.intervals, strict=True):
        theirs[term.products] = np.array([value, np.ptp(ends) / 2]) * multiply_out(term, constants)
    terms = start.equation.terms
    if set(theirs) != {term.products for term in terms}:
        return start
    values, widths = np.transpose([theirs[t.products] / multiply_out(t, constants) for t in terms])
    narrowing = np.sum(np.log(start.half_widths + 1e-300) - np.log(np.abs(widths) + 1e-300))
    return start.add("waves", values, np.abs(widths), bool(narrowing > 0))


def refine_by_pinn(
    start: Refined, network: "NetworkEstimator", settings: Settings, observer: Observer
) -> Refined:
    """With the PINN's reading, which stands only under `ga.selection=pic`.

    On the tuning problems it errs by more than the posterior does, at any noise or sparsity.
    """
    equation, relay = start.equation, Relay(observer)
    matrix = network.matrices.get(equation.order)
    chosen = matrix.find(equation.terms) if matrix else None
    if matrix is None or chosen is None:
        return start
    before, widths = np.array(equation.coefficients), start.half_widths
    own, decides = regress(matrix, chosen).in_si[1], settings.ga.selection == "pic"
    # In the paper it starts from least squares.
    equation = equation.with_coefficients(start.steps[0].coefficients if decides else before)
    uncertainty = float(np.min(own / np.abs(before)))
    room = np.inf if decides else float(np.max(widths / np.abs(before)))
    pinns = (network.build_pinn(settings, i) for i in range(min(len(network.tiles), _MOST_PINNS)))
    each = [pinn.refine(equation, uncertainty, room, relay.next()) for pinn in pinns]
    learnt = np.average([own for own, _ in each], axis=0, weights=[1 / left for _, left in each])
    curve = {f"refine/coefficient_{i}": float(value) for i, value in enumerate(learnt)}
    relay.next().progressed("refine", 1, 1, curve)
    # It saw the same noise as the posterior, so it cannot narrow the intervals.
    return start.add("pinn", learnt, np.hypot(widths, learnt - before), decides)


def refine_by_waveform(
    start: Refined, estimator: Estimator, medium: Medium, observer: Observer
) -> Refined:
    """With the simulated field fitted to each record, if that fit is accepted."""
    relay = Relay(observer)
    waveform = pool_waveforms(
        [refine_waveform(start.equation, medium, one, relay.next()) for one in estimator.denoise()]
    )
    if not waveform.accepted:
        return replace(start, warnings=(waveform.note,))
    widths = np.ptp(waveform.intervals, axis=1) / 2
    refined = start.add("waveform", np.array(waveform.equation.coefficients), widths)
    return replace(
        refined, assumptions=(waveform.note,), simulation=(waveform.check, [waveform.simulated])
    )

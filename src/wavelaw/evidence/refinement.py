"""Further readings of the first equation's coefficients. Each is recorded, and none is blended.

The posterior's own reading stands, unless that of the exact waves is narrower, a waveform fit is
accepted, or the paper's rule lets the PINN decide.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from wavelaw.data.medium import Medium, list_typical_values
from wavelaw.derivatives.estimator import Estimator
from wavelaw.derivatives.regression import TermFit, regress
from wavelaw.evidence.moments.ranking import RankedEquation
from wavelaw.evidence.moments.shortlist import Selection
from wavelaw.observer import Observer, Relay
from wavelaw.result.law_equation import multiply_out
from wavelaw.result.parts import Estimate
from wavelaw.settings import Settings
from wavelaw.solvers.inversion.waveform import WaveformFit, pool_waveforms, refine_waveform

if TYPE_CHECKING:
    from wavelaw.derivatives.network.estimator import NetworkEstimator

# Limits on time and memory.
#: The most tiles that get a PINN each.
_MOST_PINNS = 4

#: Each method's fit of the same terms. The last one stands.
Readings = tuple[TermFit, ...]


def refine_by_regression(selection: Selection, answer: RankedEquation) -> Readings:
    """Least squares, and then the posterior's own estimate, which is free of the noise's bias."""
    fit, model = regress(*selection.locate(answer)), answer.model
    svd = replace(fit, method="svd", coefficients=fit.matrix.least_squares(fit.chosen))
    to_si = model.matrix.to_si[list(model.chosen)]
    values, widths = selection.estimator.sharpen(regress(model.matrix, model.chosen)).in_si
    # A sign that the prior forbids must not come back.
    if not np.all(values * model.coefficients > 0):
        values, widths = model.coefficients * to_si, 1.96 * np.sqrt(model.noise) * to_si
    widths = np.hypot(widths, 1.96 * np.sqrt(answer.spread) * to_si)
    if fit.matrix.accuracy.measured_noise:
        return svd, fit.revise("spectral", values, widths)
    return svd, fit, fit.revise("unseen", values, widths)


def refine_by_waves(readings: Readings, estimate: Estimate, medium: Medium) -> Readings:
    """With the reading of the law's exact waves, if their equation has the same derivatives."""
    constants, theirs = list_typical_values(medium), {}
    for (value, term), ends in zip(estimate.equation.pairs, estimate.intervals, strict=True):
        theirs[term.products] = np.array([value, np.ptp(ends) / 2]) * multiply_out(term, constants)
    last, terms = readings[-1], readings[-1].equation.terms
    if set(theirs) != {term.products for term in terms}:
        return readings
    values, widths = np.transpose([theirs[t.products] / multiply_out(t, constants) for t in terms])
    narrowing = np.sum(np.log(last.in_si[1] + 1e-300) - np.log(np.abs(widths) + 1e-300))
    return _add(readings, last.revise("waves", values, np.abs(widths)), bool(narrowing > 0))


def refine_by_pinn(
    readings: Readings, network: "NetworkEstimator", settings: Settings, observer: Observer
) -> Readings:
    """With the PINN's reading, which stands only under `ga.selection=pic`.

    On the tuning problems it errs by more than the posterior does, at any noise or sparsity.
    """
    equation, relay = readings[-1].equation, Relay(observer)
    matrix = network.matrices.get(equation.order)
    chosen = matrix.find(equation.terms) if matrix else None
    if matrix is None or chosen is None:
        return readings
    before, widths = readings[-1].in_si
    own, decides = regress(matrix, chosen).in_si[1], settings.ga.selection == "pic"
    # In the paper it starts from least squares.
    equation = readings[0].equation if decides else equation
    uncertainty = float(np.min(own / np.abs(before)))
    room = np.inf if decides else float(np.max(widths / np.abs(before)))
    pinns = (network.build_pinn(settings, i) for i in range(min(len(network.tiles), _MOST_PINNS)))
    each = [pinn.refine(equation, uncertainty, room, relay.next()) for pinn in pinns]
    learnt = np.average([own for own, _ in each], axis=0, weights=[1 / left for _, left in each])
    curve = {f"refine/coefficient_{i}": float(value) for i, value in enumerate(learnt)}
    relay.next().progressed("refine", 1, 1, curve)
    # It saw the same noise as the posterior, so it cannot narrow the intervals.
    reading = readings[-1].revise("pinn", learnt, np.hypot(widths, learnt - before))
    return _add(readings, reading, decides)


def refine_by_waveform(
    readings: Readings, estimator: Estimator, medium: Medium, observer: Observer
) -> tuple[Readings, WaveformFit]:
    """With the simulated field fitted to each record, if that fit is accepted; and that fit."""
    last, relay = readings[-1], Relay(observer)
    waveform = pool_waveforms(
        [refine_waveform(last.equation, medium, one, relay.next()) for one in estimator.denoise()]
    )
    if waveform.accepted:
        values, widths = waveform.equation.coefficients, np.ptp(waveform.intervals, axis=1) / 2
        readings = (*readings, last.revise("waveform", np.array(values), widths))
    return readings, waveform


def _add(readings: Readings, new: TermFit, stands: bool) -> Readings:
    return (*readings, new) if stands else (*readings[:-1], new, readings[-1])

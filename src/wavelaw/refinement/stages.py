"""The refinements in order, each starting from the one before."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.equations.equation import Equation
from wavelaw.observer import Observer, Relay
from wavelaw.refinement.waveform import pool_waveforms, refine_waveform
from wavelaw.regression.choice import Estimated
from wavelaw.regression.estimates import fitted
from wavelaw.regression.estimator import Estimator
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.result.discovery import Wavefield
from wavelaw.result.parts import Refinement, SimulationCheck
from wavelaw.settings import Settings
from wavelaw.thresholds import WIDENING

if TYPE_CHECKING:
    from wavelaw.refinement.pinn import Pinn

#: The most tiles that get a PINN each.
_MOST_PINNS = 4

#: (terms,) coefficients, and the half-widths of their intervals.
_Estimate = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Refined:
    """Coefficients with the half-widths of their intervals, and the way there."""

    equation: Equation
    half_widths: np.ndarray
    steps: tuple[Refinement, ...] = ()
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    simulation: tuple[SimulationCheck, Sequence[Wavefield | None]] | None = None

    def moved(self, method: str, coefficients: np.ndarray, half_widths: np.ndarray) -> "Refined":
        equation = self.equation.with_coefficients(coefficients)
        steps = (*self.steps, Refinement(method, equation.coefficients))
        return replace(self, equation=equation, half_widths=half_widths, steps=steps)


def critic_of(estimated: Estimated, settings: Settings) -> "Pinn | None":
    """What computes PIC and trains the PINN, if there is a network."""
    if estimated.network is None:
        return None
    from wavelaw.refinement.pinn import Pinn  # It loads torch.

    return Pinn(estimated.network, settings)


def regressed(fits: Sequence[tuple[TermMatrix, Chosen]]) -> Refined:
    """Least squares, then freed of its bias, on the first matrix.

    A second estimator's matrix of the same terms is weighed in by its precision.
    """
    matrix, chosen = fits[0]
    svd = matrix.equation(chosen, matrix.least_squares(chosen))
    refined = Refined(svd, np.full(len(chosen), np.inf), (Refinement("svd", svd.coefficients),))
    for number, (matrix, chosen) in enumerate(fits):
        values, widths = _in_si(matrix, chosen)
        widths = widths * (WIDENING if matrix.accuracy.measured_noise else 1)
        if number:
            earlier = np.array(refined.equation.coefficients), refined.half_widths
            values, widths = _weighed(earlier, (values, widths), refined.half_widths)
        method = "spectral" if matrix.accuracy.measured_noise else "twins"
        refined = refined.moved(method, values, widths)
    return refined


def _weighed(one: _Estimate, other: _Estimate, doubt: np.ndarray) -> _Estimate:
    """The mean by precision, with `doubt` as the first one's half-widths.

    Both saw the same noise, so the intervals are averaged alike and do not shrink.
    """
    share = 1 / (1 + (other[1] / (doubt + 1e-150)) ** 2)
    return one[0] + share * (other[0] - one[0]), one[1] + share * (other[1] - one[1])


def _debiased(smooth: _Estimate, bias: np.ndarray, unbiased: _Estimate) -> _Estimate:
    """The unbiased estimate is the noisier, so it counts only as far as the other may be biased."""
    # A gap that its error cannot explain is bias too. That happens by chance once in twenty, so
    # a far vaguer estimate must not overrule a sure one by it.
    excess = (smooth[0] - unbiased[0]) ** 2 - unbiased[1] ** 2
    gap = 1.96 * np.sqrt(excess.clip(0, smooth[1] ** 2))
    doubt = np.hypot(np.minimum(1.96 * bias, smooth[1]), gap)
    return _weighed((smooth[0], np.hypot(smooth[1], gap)), unbiased, doubt)


def refine(
    start: Refined,
    method: str,
    pinn: "Pinn | None",
    estimator: Estimator,
    unseen: tuple[TermMatrix, Chosen] | None,
    medium: Medium,
    observer: Observer,
) -> Refined:
    """`estimator` is the one that leads; the waveform is fitted to each of its records.

    `unseen` is the weak form that corrects a network's smoothing.
    """
    unbiased = _in_si(*unseen) if unseen else None
    refined = start
    if pinn and method != "none":
        refined = _by_pinn(start, pinn, unbiased, observer)
    elif unbiased:
        smooth = np.array(start.equation.coefficients), start.half_widths
        last = replace(start, steps=start.steps[:-1])
        refined = last.moved(start.steps[-1].method, *_debiased(smooth, smooth[1], unbiased))
    return _by_waveform(refined, estimator, medium, observer) if method == "waveform" else refined


def _in_si(matrix: TermMatrix, chosen: Chosen) -> _Estimate:
    fit, to_si = fitted(matrix, chosen), matrix.to_si[list(chosen)]
    return fit.coefficients * to_si, fit.half_widths * to_si


def _by_pinn(
    start: Refined, pinn: "Pinn", unbiased: _Estimate | None, observer: Observer
) -> Refined:
    equation, network, relay = start.equation, pinn.network, Relay(observer)
    matrix = network.matrices.get(equation.order)
    chosen = matrix.find(equation.terms) if matrix else None
    if matrix is None or chosen is None:
        return start
    before, widths = np.array(equation.coefficients), start.half_widths
    own = _in_si(matrix, chosen)[1]
    uncertainty, room = float(np.min(own / np.abs(before))), float(np.max(widths / np.abs(before)))
    pinns = [replace(pinn, tile=tile) for tile in range(min(len(network.tiles), _MOST_PINNS))]
    readings = np.transpose(
        [one.refine(equation, uncertainty, room, relay.next()) for one in pinns], (1, 0, 2)
    )
    weights = np.mean((readings[1] / own) ** 2 + 1, axis=1) ** -1
    learnt, doubt, bias = np.average(readings, axis=1, weights=weights)
    # The PINN is no surer than the networks that it starts from, nor than the tiles that it sees.
    unseen = (own**2 * len(network.tiles) / len(pinns) - widths**2).clip(0)
    trust = 1 / (1 + np.mean((doubt**2 + unseen) / (widths + 1e-150) ** 2))
    # Both saw the same noise, so a reading outside the spectrum's interval is the PINN's own bias.
    trust *= bool(unbiased) or bool(np.all(np.abs(learnt - before) <= widths))
    shift = trust * (learnt - before)
    estimate = before + shift, np.hypot(widths, shift)
    if unbiased:
        estimate = _debiased(estimate, bias, unbiased)
    refined = start.moved("pinn", *estimate)
    curve = {f"refine/coefficient_{i}": c for i, c in enumerate(refined.equation.coefficients)}
    relay.next().progressed("refine", 1, 1, curve)
    return refined


def _by_waveform(
    start: Refined, estimator: Estimator, medium: Medium, observer: Observer
) -> Refined:
    relay = Relay(observer)
    waveform = pool_waveforms(
        [
            refine_waveform(
                start.equation, medium, one.record, one.field, one.held_out, one.noise, relay.next()
            )
            for one in estimator.denoised()
        ]
    )
    if not waveform.accepted:
        return replace(start, warnings=(waveform.note,))
    widths = np.ptp(waveform.intervals, axis=1) / 2
    refined = start.moved("waveform", np.array(waveform.equation.coefficients), widths)
    return replace(
        refined, assumptions=(waveform.note,), simulation=(waveform.check, [waveform.simulated])
    )

"""From records to the branches that they may hold: the scan, the choice of waves, and the fit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from wavelaw.evidence.waves.basis import (
    WaveBasis,
    list_forced,
    list_waves,
    measure_aperture,
    orthonormalize,
)
from wavelaw.evidence.waves.likelihood import EARNED, WaveFit
from wavelaw.evidence.waves.scan import Curve, cross_validate, scan_curves
from wavelaw.evidence.waves.spectra import NoWavesError, TraceSpectra, thin_all
from wavelaw.signal.branch import Branch

Options = Sequence[Sequence[WaveBasis]]

# Set by trial on the tuning problems, and not calibrated.
#: Attenuation over wavenumber, from none to that of diffusion.
_LOSSES = (0, 0.01, 0.03, 0.1, 0.3, 1)
#: Two fits tie if their scores differ by less than this share.
_TIE = 0.05
#: The score of waves that leave about a twentieth of the field.
_GOOD = 6.0
#: The share of the power below which all residuals score alike, as on data without noise.
_LEAST_RESIDUAL = 1e-6


def measure_branches(
    gathers: Sequence[TraceSpectra], spreading: str | None, polarity: bool = True
) -> list[Branch]:
    """The branch on which exact waves fit best, and any others that do as well: its aliases.

    Without any waves, it is one point that says nothing and has long odds against it.

    Args:
        polarity: Whether one of a few receivers may have the wrong sign.
    """
    branches: list[Branch] = []
    size = max(measure_aperture(one.receivers) for one in gathers)
    options = [list_waves(one, spreading) for one in gathers]
    trials = _try_curves(gathers, options)
    notes: tuple[str, ...] = ()
    if polarity and (turned := _turn_one(gathers, options, trials)):
        gathers, trials, notes = turned
    for fit in _choose_branches(gathers, options, trials):
        with suppress(NoWavesError):
            fit.improve(12, calibrate=True)
            new = fit.summarize()
            # Fits from two starts may have met: aliases differ by radians across the receivers.
            gaps = (np.abs(one.interpolate(new.frequencies) - new.wavenumbers) for one in branches)
            if all(np.median(gap) * size > 2 for gap in gaps):
                branches.append(replace(new, assumptions=new.assumptions + notes, fit=fit))
    w = gathers[0].frequencies[[gathers[0].weigh().argmax()]]
    k = np.array([np.pi / size + 0j])
    doubt = "no frequency holds waves that the receivers agree on"
    # The odds only have to be long.
    return branches or [
        Branch(w, k, np.zeros(1), np.eye(2), np.zeros((2, 2)), True, -10.0, 1.0, doubt=doubt)
    ]


def _try_curves(gathers: Sequence[TraceSpectra], options: Options) -> list[WaveFit]:
    """A quick fit from each curve of the scan."""
    trials = []
    for curve in scan_curves(gathers, options):
        with suppress(NoWavesError):
            trials.append(_settle(thin_all(gathers), options, curve))
    return trials


def _turn_one(
    gathers: Sequence[TraceSpectra], options: Options, trials: Sequence[WaveFit]
) -> tuple[list[TraceSpectra], list[WaveFit], tuple[str]] | None:
    """The gathers with one receiver turned over, their fits and a note, if that fits far better.

    Among a few receivers a wrong sign can pass for a wavenumber that is off by a constant. Among
    many, conditioning finds it. With three, any sign fits.
    """
    places, best = gathers[0].receivers, max((one.score for one in trials), default=0)
    alike = all(np.array_equal(one.receivers, places) for one in gathers)
    if not (alike and 3 < len(places) < 10) or best > _GOOD:
        return None
    found = None
    for place, signs in zip(places, 1 - 2 * np.eye(len(places)), strict=True):
        turned = [replace(one, values=one.values * signs, signs=signs) for one in gathers]
        fits = _try_curves(turned, options)
        # The residual's power must fall by a factor of e.
        if (score := max((one.score for one in fits), default=0)) > best + (found is None):
            where = ", ".join(f"{one:g}" for one in place)
            best, found = score, (turned, fits, (f"The receiver at {where} has the wrong sign.",))
    return found


def _choose_branches(
    gathers: Sequence[TraceSpectra], options: Options, trials: Sequence[WaveFit]
) -> list[WaveFit]:
    """The best fit and those that tie with it, each with its best waves and all frequencies."""
    best = max((one.score for one in trials), default=0)
    fits: list[WaveFit] = []
    w = gathers[0].frequencies[np.argsort(-gathers[0].weigh())[:8]]
    for trial in sorted(trials, key=lambda one: -one.score):
        # By convention, curves within 5% are one.
        repeats = any(np.allclose(trial.curve(w), one.curve(w), 0.05, 0) for one in fits)
        if trial.score >= best - _TIE * abs(best) and not repeats:
            chosen = _choose_waves(trial, options)
            fits.append(WaveFit(gathers, chosen.waves, chosen.curve, chosen.parameters))
    return fits


def _settle(gathers: Sequence[TraceSpectra], options: Options, start: Curve) -> WaveFit:
    """The fit from a real curve, with the loss and the waves that suit it best at first."""
    scores = [
        np.array([[_score(one, waves, start, loss) for loss in _LOSSES] for waves in sets])
        for one, sets in zip(gathers, options, strict=True)
    ]
    loss = int(np.argmax(sum(table.max(axis=0) for table in scores)))
    waves = [
        sets[int(table[:, loss].argmax())] for sets, table in zip(options, scores, strict=True)
    ]
    fit = WaveFit(gathers, waves, lambda w: start(w) * (1 - 1j * _LOSSES[loss]))
    fit.improve(7, calibrate=False)
    if _is_physical(fit):
        return fit
    if not any(one.has_near_field for one in waves):
        raise NoWavesError("The waves that fit would grow as they travel.")
    return _settle(gathers, [[w for w in sets if not w.has_near_field] for sets in options], start)


def _choose_waves(fit: WaveFit, options: Options) -> WaveFit:
    """Let the leading sets of waves compete, with and without the receivers' errors.

    A further wave can mimic those errors, and they can mimic a wave.
    """
    ranked = [
        sorted(sets, key=lambda waves, one=one: -_score(one, waves, fit.curve, 0))  # type: ignore[misc]
        for one, sets in zip(fit.gathers, options, strict=True)
    ]
    rivals = {}
    plain = [[one for one in sets if not one.has_near_field] for sets in ranked]
    lineups = [[sets[min(place, len(sets) - 1)] for sets in plain] for place in range(3)]
    lineups.append([max(sets, key=lambda one: one.has_near_field) for sets in ranked])
    # Near fields always score higher at first, but only bending waves may keep them.
    for bends in (False, True):
        forced = [
            max(
                (waves for waves in list_forced(one) if waves.has_near_field == bends),
                key=partial(_score, one, curve=fit.curve, loss=0),
                default=sets[0],
            )
            for one, sets in zip(fit.gathers, ranked, strict=True)
        ]
        gain = np.mean([
            _score(one, new, fit.curve, 0) - _score(one, sets[0], fit.curve, 0)
            for one, new, sets in zip(fit.gathers, forced, ranked, strict=True)
        ])  # fmt: skip
        # A force whose place is chosen after the fact must clearly earn it.
        lineups += [forced] * bool(gain > EARNED)
    for lineup in dict.fromkeys(map(tuple, lineups)):
        rival = WaveFit(fit.gathers, lineup, fit.curve)
        with suppress(NoWavesError):
            rival.improve(4, calibrate=False)
            before = rival.score
            rival.improve(4, calibrate=True)
            if _is_physical(rival):
                rivals[rival] = before + rival.score
    return max(rivals, key=rivals.__getitem__, default=fit)


def _is_physical(fit: WaveFit) -> bool:
    """Whether the waves travel the way they should, and only bending waves have near fields.

    Their wavenumber is nearly real, and grows more slowly than the frequency.
    """
    w = np.concatenate([one.frequencies.real for one in fit.gathers])
    weights, logs = np.concatenate([one.weigh() for one in fit.gathers]), np.log(fit.curve(w + 0j))
    spread = np.cov(np.log(w), logs.real, aweights=weights, ddof=0)
    loss = -np.average(logs.imag, weights=weights)
    if any(one.has_near_field for one in fit.waves):
        # In bending the slope is a half. The limits are by trial.
        return bool(spread[0, 1] < 0.8 * spread[0, 0] and abs(loss) < 0.3)
    # From a growth that noise may feign, to just beyond an evanescent wave. By trial.
    return bool(-np.pi / 4 < loss < 0.6 * np.pi)


def _score(gather: TraceSpectra, waves: WaveBasis, curve: Curve, loss: float) -> float:
    # Near fields would mimic any heavy loss. The limit is by trial.
    if loss > 0.1 and waves.has_near_field:
        return -np.inf
    projector = orthonormalize(waves.evaluate(curve(gather.reassign()) * (1 - 1j * loss)))[0]
    scores = cross_validate(gather.taper(gather.values)[:, None], projector, _LEAST_RESIDUAL)
    return float(scores[:, 0] @ gather.weigh())

"""What an experiment would make of the leading laws: a preposterior analysis.

An experiment measures y: log k in each band, and the size of each term that k does not show. About
its present estimate a law predicts y = m + J θ, with θ Gaussian. Outcomes are drawn from the
present posterior, and each updates the laws' probabilities by their evidence,
N(y; m, C + J Σ Jᵀ), where C is the experiment's covariance (Raiffa and Schlaifer 1961).
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.special import expit, softmax

from wavelaw.result.laws import FittedLaw, LawParameter
from wavelaw.result.parts import Absent, Band
from wavelaw.result.planning.experiment import Experiment
from wavelaw.result.planning.precision import BANDS, list_frequencies, predict_errors
from wavelaw.thresholds import (
    BRIEF,
    CERTAIN,
    FALSE_ALARM,
    MINOR,
    PER_SPARE,
    UNCHECKED,
    UNLISTED,
    UNTESTED,
)

# Conventions.
#: In widths of a parameter's present interval: a prior that says nothing, and the error beyond
#: which the wavenumber does not give the parameter.
_FLAT, _UNRESOLVED = 1e3, 10

# Limits on time and memory.
_OUTCOMES = 400

# Set by trial on the tuning problems, and not calibrated.
#: How far a curve that is not listed may stray from the first law, in log k, and over what range
#: of log frequency.
_STRAY, _KNOT = 0.03, 0.7
#: The relative step by which a parameter's effect is found. It is well above a root's error.
_STEP = 1e-3
#: The most log odds that the present experiment is taken to have laid against a listed law.
_MOST_SAID = 6.0


class Prediction(NamedTuple):
    """What one hypothesis expects of y.

    Attributes:
        mean: (n,).
        slopes: (n, parameters) its change for one prior standard deviation of each.
    """

    mean: np.ndarray
    slopes: np.ndarray


class Forecast:
    """The outcomes of experiments, as the present result expects them.

    The hypotheses are the laws, a curve that none of them gives, and a field with no law.

    Attributes:
        present: The experiment that was made.
        slowness: Of the first law's energy in the middle of the band, in s/m.
    """

    def __init__(
        self,
        laws: Sequence[FittedLaw],
        no_law: float,
        present: Experiment,
        band: Band,
        absent: Sequence[Absent],
    ) -> None:
        self._laws = [laws[0], *(law for law in laws[1:] if law.probability > FALSE_ALARM)]
        self.present, self._band = present, band
        self._predict = cache(self._linearize)
        # A bound is two standard errors, and a term changes k by half of its size.
        self._term_error = float(np.median([one.share for one in absent] or [4 * MINOR])) / 4
        self._terms = list(dict.fromkeys(t for law in self._laws for t in _list_hidden(law)))

        shares = [law.probability for law in self._laws]
        unexplained = max(no_law - self._withhold(present), 0)
        shares += [max(1 - sum(shares) - no_law, 0), unexplained]
        self._shares = (shares + np.full(len(shares), 1e-12)) / (sum(shares) + 1e-12 * len(shares))

        k, predictions = self._predict(present.band)
        angular = 2 * np.pi * list_frequencies(present)
        self.slowness = float(np.median(np.abs(np.gradient(k.real, angular))))
        self._usual = float(np.median(np.abs(k)))
        self._shortest = max(np.pi, k.real.max() * present.spacing) * 1.01
        noise, others = predict_errors(present, k, self._usual, self._shortest)
        share = np.clip(present.noise_share, 0.01, 0.99)
        self._levels = np.array([share * _add_up(noise), (1 - share) * _add_up(others)])
        self._precision = _add_up(self._levels[0] * noise + self._levels[1] * others)
        self._fit_level(predictions)
        whitener = self._whiten(present)
        self._roots = [np.linalg.cholesky(_update(whitener @ one.slopes)) for one in predictions]
        # A new experiment is judged alone, so take out what the present one has said.
        expected = whitener @ (self._shares @ [one.mean for one in predictions])
        logs, curves, spreads = _weigh_outcomes(predictions, whitener, expected[None])
        self._log_priors = np.log(self._shares) + np.minimum(logs.max() - logs[:, 0], _MOST_SAID)
        self._gaps = np.sum((curves - curves[:, 0]) ** 2, axis=-1)
        self._gaps += np.subtract.outer(spreads, spreads).clip(0) + 1e-20

    def _fit_level(self, predictions: Sequence[Prediction]) -> None:
        """Scale the errors so that they give the laws the intervals that they have."""
        whitener, ratios = self._whiten(self.present), []
        for law, one in zip(self._laws, predictions, strict=False):
            slopes = (whitener @ one.slopes)[: 2 * BANDS, : len(_list_fitted(law))]
            slopes = slopes[:, slopes.any(axis=0)]
            errors = np.sqrt(np.diag(np.linalg.pinv(slopes.T @ slopes, 1e-14, hermitian=True)))
            # The prior's width is that of the 95% interval, which is four standard errors.
            ratios += [(0.25 / error, law.probability + 1e-12) for error in errors if error > 0]
        sizes, weights = np.transpose(ratios or [(self._term_error * self._precision**0.5, 1)])
        factor = np.quantile(sizes, 0.5, weights=weights, method="inverted_cdf") ** 2
        self._levels, self._precision = factor * self._levels, self._precision / factor

    def _linearize(self, band: tuple[float, float]) -> tuple[np.ndarray, list[Prediction]]:
        """The first law's (bands,) wavenumbers, and what each hypothesis predicts."""
        f = list_frequencies(Experiment(band))
        k = self._laws[0].wavenumber(f)
        # A law without a wavenumber, as of a solid, is taken to have that of the band's ends.
        k = np.where(np.abs(k) > 0, k, f * self._band.wavenumber[1] / self._band.frequency[1])
        error, unit = self._term_error, np.eye(len(self._terms) + 1)
        predictions = []
        for law in self._laws:
            logs = _vary_parameters(law, f, k)
            curve = np.vstack([logs.real.T, logs.imag.T])
            hidden = _list_hidden(law)
            own = unit[:, [self._terms.index(term) for term in hidden]] * error
            mean = np.r_[curve[:, 0], own @ list(hidden.values())]
            predictions.append(Prediction(mean, block_diag(curve[:, 1:], 4 * own)))
        mean, slopes = predictions[0]
        level = np.log(f / np.sqrt(np.prod(self.present.band)))[:, None]
        bumps = _STRAY * np.exp(-(((level - _KNOT * np.arange(-6, 7)) / _KNOT) ** 2) / 2)
        bumps = np.pad(block_diag(bumps, bumps), ((0, len(unit)), (0, 0)))
        fault = np.r_[np.zeros(2 * BANDS), error * unit[-1]]
        return k, [
            *predictions,
            Prediction(mean, np.hstack([slopes, bumps])),
            Prediction(mean + 2 * fault, np.column_stack([slopes, 4 * fault])),
        ]

    def _whiten(self, experiment: Experiment) -> np.ndarray:
        """The inverse Cholesky factor of the covariance of y."""
        k = self._predict(experiment.band)[0]
        noise, others = predict_errors(experiment, k, self._usual, self._shortest)
        covariance = self._levels[0] * noise + self._levels[1] * others
        variance = self._term_error**2 * self._precision / _add_up(covariance)
        whole = block_diag(covariance, variance * np.eye(len(self._terms) + 1))
        return solve_triangular(np.linalg.cholesky(whole), np.eye(len(whole)), lower=True)

    def _withhold(self, experiment: Experiment) -> float:
        """The probability that the judge would withhold from every law, whatever the outcome."""
        spare = experiment.receivers - 2 + experiment.is_one_way
        doubts = [
            expit(UNCHECKED - PER_SPARE * spare) * bool(experiment.receivers),
            UNTESTED * (experiment.crossing > BRIEF),
            experiment.aliasing * (experiment.spacing > 0.6 * self.present.spacing),
            experiment.lasting,
        ]
        return float(1 - np.prod(np.subtract(1, doubts)))

    def is_safe(self, experiment: Experiment) -> bool:
        """Whether it adds no waves that are aliased, or that the first law does not let travel."""
        before, after = (
            self._predict(one.band)[0] * (one.spacing or 1) for one in (self.present, experiment)
        )
        is_same = (experiment.band, experiment.spacing) == (self.present.band, self.present.spacing)
        is_resolved = not experiment.receivers or after.real.max() < max(
            before.real.max() / 1.5, np.pi
        )
        # Diffusion has a phase of 45°. Beyond that lies a stop band.
        travels = np.abs(np.angle(after)).max() < 1.1 * max(
            np.abs(np.angle(before)).max(), np.pi / 4
        )
        return bool(is_same or (is_resolved and travels))

    def predict_parameters(self, experiment: Experiment) -> dict[str, LawParameter]:
        """The first law's, with the intervals that the experiment alone would give them."""
        law, variances, terms = self._laws[0], [], []
        for one in (self.present, experiment):
            whitener = self._whiten(one)
            slopes = whitener @ self._predict(one.band)[1][0].slopes
            # Without the present result's prior, which a poorer experiment would not have.
            variances.append(np.diag(_update(_FLAT * slopes)) * _FLAT**2)
            terms.append(1 / whitener[-1, -1])
        names, (before, after) = _list_fitted(law), variances
        ratios, is_shown = np.sqrt(after / before), before < _UNRESOLVED**2
        # What follows from the other parameters narrows as they do. If the wavenumber gives none,
        # as that along one axis of an anisotropic medium, they narrow as the size of any term does.
        shown = ratios[is_shown] if is_shown.any() else terms[1] / terms[0]
        ratios[~is_shown] = np.exp(np.log(shown).mean())
        found = dict(law.parameters)
        for name, ratio in zip(names, ratios.tolist(), strict=False):
            value, (low, high) = found[name].value, found[name].interval
            ends = value - ratio * (value - low), value + ratio * (high - value)
            found[name] = replace(found[name], interval=(max(ends[0], min(low, 0)), ends[1]))
        return found

    def simulate(
        self, experiment: Experiment, margins: Sequence[float] = (1,)
    ) -> tuple[float, float]:
        """The chance that the truth becomes certain, and its mean probability.

        Args:
            margins: Equally likely factors on the standard errors that are forecast.
        """
        whitener = self._whiten(experiment)
        found = np.array([self._judge_outcomes(experiment, whitener / one) for one in margins])
        return float(np.mean(found >= CERTAIN)), float(found.mean())

    def _judge_outcomes(self, experiment: Experiment, whitener: np.ndarray) -> np.ndarray:
        """(outcomes,) the probability that the judge would give the truth."""
        rng = np.random.default_rng(0)
        predictions = self._predict(experiment.band)[1]
        quantiles = (np.arange(_OUTCOMES) + 0.5) / _OUTCOMES
        truths = np.searchsorted(np.cumsum(self._shares), quantiles)
        outcomes = rng.standard_normal((_OUTCOMES, len(whitener)))
        for i, ((mean, slopes), root) in enumerate(zip(predictions, self._roots, strict=True)):
            steps = rng.standard_normal((np.sum(truths == i), len(root))) @ root.T
            outcomes[truths == i] += (mean + steps @ slopes.T) @ whitener.T

        logs, curves, spreads = _weigh_outcomes(predictions, whitener, outcomes)
        shares = softmax(logs + self._log_priors[:, None], axis=0)

        # As in the verdict, a longer law counts for the first as far as what it adds is minor.
        first, each = shares.argmax(axis=0), np.arange(_OUTCOMES)
        lengths = np.array([one.slopes.any(axis=0).sum() for one in predictions])
        gaps = np.sum((curves - curves[first, each]) ** 2, axis=-1)
        gaps += np.subtract.outer(spreads, spreads[first]).clip(0) + 1e-20
        before = self._gaps[:, first]
        matters = np.exp(np.minimum(before, MINOR**2) / 2 * np.minimum(1 / before - 1 / gaps, 0))
        counted = (1 - matters) * (lengths[:, None] > lengths[first])
        counted[first, each] = 1
        leading = np.sum(shares * counted, axis=0)
        found = np.where(counted[truths, each] > 0.5, leading, shares[truths, each])
        found *= 1 - self._withhold(experiment)
        return found / (1 + UNLISTED * (1 - found))


def _weigh_outcomes(
    predictions: Sequence[Prediction], whitener: np.ndarray, outcomes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What each hypothesis makes of (outcomes, n) whitened values of y.

    Returns:
        Its (hypotheses, outcomes) log evidence; its (hypotheses, outcomes, n) fitted y, weighted
        so that a sum of squares is a mean over the band; and (hypotheses,) the variance of that.
    """
    weights = np.sum(whitener[: 2 * BANDS] ** 2, axis=0)
    # A hidden term counts in full.
    weights = np.where(weights > 0, 2 * weights / weights.sum(), 1)
    logs, curves, spreads = [], [], []
    for mean, slopes in predictions:
        residuals, white = outcomes - whitener @ mean, whitener @ slopes
        covariance = _update(white)
        steps = residuals @ white @ covariance
        squares = np.sum((residuals - steps @ white.T) ** 2, axis=1) + np.sum(steps**2, axis=1)
        logs.append((np.linalg.slogdet(covariance)[1] - squares) / 2)
        curves.append((mean + steps @ slopes.T) * weights**0.5)
        spreads.append(weights @ np.sum(slopes @ covariance * slopes, axis=1))
    return np.array(logs), np.array(curves), np.array(spreads)


def _add_up(covariance: np.ndarray) -> float:
    """The sum of the precisions."""
    return float(np.sum(1 / np.diag(covariance)))


def _update(slopes: np.ndarray) -> np.ndarray:
    """The posterior covariance of standard normal parameters, from whitened (n, p) slopes."""
    _, sizes, axes = np.linalg.svd(np.vstack([slopes, np.eye(slopes.shape[1])]), False)
    return axes.T / sizes**2 @ axes


def _list_fitted(law: FittedLaw) -> list[str]:
    return [name for name, one in law.parameters.items() if np.ptp(one.interval)]


def _list_hidden(law: FittedLaw) -> dict[object, float]:
    """Its terms that the wavenumber does not show, each with its size in standard errors."""
    has_curve = bool(law.relation or law.name)
    pairs = zip(law.equation.pairs, np.ptp(law.estimate.intervals, axis=1), strict=True)
    return {
        term: 4 * abs(value) / width
        for (value, term), width in pairs
        if width and (term.degree > 1 or term.products[0].gradients or not has_curve)
    }


def _vary_parameters(law: FittedLaw, f: np.ndarray, k: np.ndarray) -> np.ndarray:
    """(1 + fitted, bands): log(its wavenumber / k), and the change across each 95% interval."""
    names, own = _list_fitted(law), law.wavenumber(f)
    if not np.isfinite(own).any():
        return np.zeros((1 + len(names), len(f)), complex)
    factors = dict(zip(names, 1 + _STEP * np.eye(len(names) + 1)[1:, :, None], strict=True))
    values = {name: value * factors.get(name, 1.0) for name, value in law.values.items()}
    widths = [np.ptp(one.interval) / abs(one.value) for one in (law.parameters[n] for n in names)]
    near = np.where(np.isfinite(own), own, k)
    curves = law.law.solve(2 * np.pi * f, values, near, law.direction)
    with np.errstate(all="ignore"):
        logs = np.log(np.broadcast_to(curves, (1 + len(names), len(f))) / k)
        slopes = (logs[1:] - logs[0]) / _STEP * np.reshape(widths, (-1, 1))
    # Where a law has no wave, it differs plainly from one that has.
    mean = np.where(np.isfinite(logs[0]), logs[0], 1)
    return np.vstack([mean, np.where(np.isfinite(slopes), slopes, 0)])

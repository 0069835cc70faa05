"""The probability of each law, against the others and against none of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from wavelaw.evidence.waves.fitting import compare_curves, fit_law
from wavelaw.evidence.waves.model_error import ErrorModel, fit_free_curve
from wavelaw.laws.fit import Fit
from wavelaw.laws.law import EVOLVED, Law
from wavelaw.laws.monomials import list_terms
from wavelaw.signal.branch import Branch
from wavelaw.thresholds import FAINTEST, HIDDEN_DENSITY, MATTERS, OCCAM_WINDOW

_SHORT = {"A0": "timoshenko", "S0": "love_rod"}

# Prior beliefs, in round numbers.
#: The prior weight of a free curve, beside 1 for each family of the catalogue.
FREE_CURVE = 2.0

# Limits on time and memory.
#: Draws from a law's posterior, which show how much its further terms may change k.
_DRAWS = 128
#: The sizes of such terms that are integrated over.
_SIZES = np.geomspace(MATTERS, 1, 40)

# Set by trial on the tuning problems, and not calibrated.
#: A parameter is shown by the data if it gains this much log likelihood. If the law then still
#: misses the data, what the parameter took up may be part of that error, and it must gain more.
_SHOWN, _SHOWN_IN_MISFIT = 3.0, 9.0
#: The log odds from which minor terms are kept.
_PREFERRED = 1.0


@dataclass(frozen=True, eq=False)
class Ranking:
    """The posterior over laws.

    Attributes:
        fits: The most probable first.
        free_curve: The probability that the waves follow a curve that none of the laws gives.
        no_law: The probability that the field holds no waves of one wavenumber a frequency.
    """

    branch: Branch
    model: ErrorModel
    fits: tuple[Fit, ...]
    free_curve: float
    no_law: float


def fit_laws(laws: Sequence[Law], model: ErrorModel) -> list[Fit]:
    """Each law's fit. One with a loss starts from that of its family, if that comes before it."""
    fits: list[Fit] = []
    for law in laws:
        simpler = (
            one.scores
            for one in fits
            if (one.law.name, one.law.variant) == (str(law.name).split("+")[0], law.variant)
            and one.law.constants == law.constants[: len(one.scores)]
        )
        fits.append(fit_law(law, model, next(simpler, None)))
    return fits


def rank_fits(priors: Mapping[Fit, float], model: ErrorModel) -> tuple[Ranking, float]:
    """The posterior from each fit's prior weight, and the log evidence of all together."""
    evidences: dict[Fit, float] = {}
    # Laws far below the best do not count, whatever they hide.
    least = max((one.log_evidence for one in priors), default=0) - 2 * OCCAM_WINDOW
    for fit in sorted(priors, key=_count_parameters):
        simpler = [other for other in evidences if _reduces_to(fit, other)]
        evidences[fit] = fit.log_evidence
        if special := max(simpler, key=evidences.__getitem__, default=None):
            # What the special case has lost to a still simpler one, this law loses too.
            hidden = evidences[special] > least and _weigh_undetected_terms(fit, special, model)
            evidences[fit] = evidences[special] + np.log(hidden) if hidden else -np.inf
    logs = {fit: np.log(prior) + evidences[fit] for fit, prior in priors.items()}
    free = np.log(FREE_CURVE) + fit_free_curve(model)
    total = float(logsumexp([free, *logs.values()]))
    # A hidden term's evidence already counts only the sizes that matter.
    logs = _absorb_minor_terms(
        logs, [fit for fit in logs if evidences[fit] == fit.log_evidence], model
    )
    lawful = 1 / (1 + np.exp(-np.clip(model.branch.log_odds, -50, 50)))
    answers: list[Fit] = []
    for fit in sorted((one for one in logs if logs[one] > -np.inf), key=lambda one: -logs[one]):
        fit = replace(fit, probability=float(lawful * np.exp(logs[fit] - total)))
        for i, answer in enumerate(answers):
            if usual := _choose_form(answer, fit):
                answers[i] = replace(usual, probability=answer.probability + fit.probability)
                break
        else:
            answers.append(fit)
    free_curve = float(lawful * np.exp(free - total))
    for i, answer in enumerate(answers):
        # Among so many relations, one may always follow the errors that the model leaves out.
        if answer.law.variant == EVOLVED and answer.clean < 0.5:
            answers[i] = replace(answer, probability=answer.probability * (0.5 + answer.clean))
            free_curve += answer.probability - answers[i].probability
    answers.sort(key=lambda one: -one.probability)
    return Ranking(model.branch, model, tuple(answers), free_curve, float(1 - lawful)), total


def _absorb_minor_terms(
    logs: Mapping[Fit, float], shown: Sequence[Fit], model: ErrorModel
) -> dict[Fit, float]:
    """Count each `shown` law for its special case, if its further terms are minor and barely
    preferred.

    The faintest bands can feign a dispersion, so laws are compared where the waves are strong.
    """
    branch, folded, best = model.branch, dict(logs), max(logs.values())
    likely = [fit for fit in logs if logs[fit] > best - OCCAM_WINDOW]
    for fit in sorted((one for one in likely if one in shown), key=lambda one: -len(one.scores)):
        shorter = [one for one in logs if _extends(fit, one)]
        for short in sorted(shorter, key=folded.__getitem__)[-1:]:
            own, other = (model.subtract(branch.solve(f.law, f.values)) for f in (fit, short))
            size = _measure_terms(own - other, branch)
            longer = logsumexp([logs[one] for one in likely if _extends(one, short)])
            is_artefact = size < FAINTEST and not _adds_loss(fit, short)
            if is_artefact or (size < MATTERS and longer - logs[short] < _PREFERRED):
                folded[short], folded[fit] = np.logaddexp(folded[short], folded[fit]), -np.inf
    return folded


def _contains(fit: Fit, special: Fit) -> bool:
    """Whether a listed law has all the parameters of another, and more."""
    own, others = ({one.name for one in law.constants} for law in (fit.law, special.law))
    same = (
        _name_loss(special) in ("", _name_loss(fit))
        and fit.law.fixed.keys() >= special.law.fixed.keys()
    )
    return bool(fit.law.name and special.law.name) and others < own and same


def _extends(fit: Fit, special: Fit) -> bool:
    """As `_contains`, or an evolved relation with all the terms of another law, and more."""
    if fit.law.variant != EVOLVED:
        return _contains(fit, special)
    is_longer = len(fit.scores) > len(special.scores)
    return is_longer and frozenset() < list_terms(special.law) < list_terms(fit.law)


def _adds_loss(fit: Fit, special: Fit) -> bool:
    if fit.law.variant != EVOLVED:
        return _name_loss(fit) != _name_loss(special)
    further = list_terms(fit.law) - list_terms(special.law)
    return any(one.time % 2 or one.factor in ("Dt**beta", "Dx") for one in further)


def _name_loss(fit: Fit) -> str:
    return str(fit.law.name).partition("+")[2]


def _measure_terms(changes: np.ndarray, branch: Branch) -> np.ndarray:
    """(...) the size of a term that makes these (..., n) changes of log k.

    It is m times the change, if the leading term goes as k^m: 2 for waves and diffusion, and 4 for
    bending. The other parameters take up the mean of a real change, but its spread remains. It goes
    as k² or 1 / k², so its slope against log k is twice its mean.
    """
    rows = len(branch.frequencies)
    weights = branch.weights[0] if branch.exposure is None else branch.exposure[0] ** -2.0
    weights = weights / weights.sum()

    def spread(values: np.ndarray) -> np.ndarray:
        return np.sqrt((values - (values @ weights)[..., None]) ** 2 @ weights)

    k, w = (spread(np.log(np.abs(one))) for one in (branch.wavenumbers, branch.frequencies))
    # The limits, by trial, hold where the band is too narrow or too wide for that slope.
    real = spread(changes[..., :rows]) / (2 * np.clip(k, 0.05, 0.5))
    imaginary = np.sqrt(changes[..., rows:] ** 2 @ weights) if branch.has_loss else 0
    diffuses = np.abs(np.angle(branch.wavenumbers)) @ weights > np.pi / 6
    return (2 if diffuses else np.clip(2 * w / (k + 1e-12), 2, 4)) * np.hypot(real, imaginary)


def _count_parameters(fit: Fit) -> int:
    """Declared ones count too, or a further term could earn its place by mending a wrong value."""
    return len(fit.scores) + len(fit.law.fixed.keys() & fit.law.material.keys())


def _reduces_to(fit: Fit, simpler: Fit) -> bool:
    """Whether the law is a simpler one in disguise: it holds that one, and shows no more.

    Much of a wide prior lies where a parameter has no effect. Left in, every general law would
    take a share from its own special case (Johnson and Rossell 2010).
    """
    extra = _count_parameters(fit) - _count_parameters(simpler)
    needed = fit.clean * _SHOWN + (1 - fit.clean) * _SHOWN_IN_MISFIT + extra - 1
    if extra <= 0 or fit.log_likelihood - simpler.log_likelihood > needed:
        return False
    if fit.law.name and not simpler.law.name:
        return False
    own, others = ({one.name for one in law.constants} for law in (fit.law, simpler.law))
    widths = [one.width for one in fit.law.constants] * np.sqrt(np.diag(fit.covariance))
    unbounded = [not one.bounds for one in fit.law.constants]
    # A parameter that is within three standard errors of vanishing may as well be 0 or infinite.
    return others <= own or bool(np.any(widths[unbounded] > 1 / 3))


def _weigh_undetected_terms(fit: Fit, special: Fit, model: ErrorModel) -> float:
    """The Bayes factor on a law's further terms that matter, although the data does not show them.

    It is the likelihood ratio to the special case, integrated over their sizes from `MATTERS` up.
    It is at most 1, so that only a term that is shown can put its law first.
    """
    branch = model.branch
    draws = {name: np.reshape(one, (-1, 1)) for name, one in fit.draw(_DRAWS).items()}
    plain = model.subtract(branch.solve(special.law, special.values))
    changes = model.subtract(branch.solve(fit.law, draws)) - plain
    sizes, gains = _measure_terms(changes, branch), compare_curves(special, model, changes)
    # What a term gains where the law misses the data may be part of that error.
    ratios = np.exp(gains.clip(max=_SHOWN * fit.clean))
    order = np.argsort(sizes)
    ratios = np.interp(np.log(_SIZES), np.log(sizes[order] + 1e-12), ratios[order], right=0)
    factor = min(float(HIDDEN_DENSITY * ratios.mean() * np.log(1 / MATTERS)), 1.0)
    if _contains(fit, special):
        return factor
    # A law in disguise, as diffusion is a wave of no Q, lies in its prior's tail.
    tail = max(fit.scores @ fit.scores - special.scores @ special.scores - 1, 0)
    return min(factor * np.exp(-tail / 2), np.exp(min(fit.log_evidence - special.log_evidence, 0)))


def _choose_form(first: Fit, second: Fit) -> Fit | None:
    """The usual form of two fits that are one answer; None if they are two."""
    names = [str(one.law.name).partition("+") for one in (first, second)]
    if not (first.law.name and second.law.name):
        # A factor of a relation, such as its one-way form, fits exactly as the relation does. The
        # tolerances are those of the fit.
        twins = len(first.scores) == len(second.scores) and np.isclose(
            first.misfit, second.misfit, 1e-3
        )
        alike = twins and abs(first.log_likelihood - second.log_likelihood) < 0.01
        return min(first, second, key=lambda one: one.law.variant == EVOLVED) if alike else None
    if names[0][2] != names[1][2]:
        return None
    if names[0][0] == names[1][0] and {first.law.variant, second.law.variant} != set(_SHORT):
        return first
    # A plate's short equations stand for Lamb's waves, unless the data or the medium says more.
    for exact, short in ((first, second), (second, first)):
        if _SHORT.get(exact.law.variant) == str(short.law.name).partition("+")[0]:
            apart = abs(exact.log_likelihood - short.log_likelihood) > _SHOWN
            return first if apart else exact if "c" in exact.law.fixed else short
    return None

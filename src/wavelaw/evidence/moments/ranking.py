"""The probability of each equation of a term matrix, against the others and against none."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import chdtri, logsumexp, softmax

from wavelaw.derivatives.matrix import Subset
from wavelaw.evidence.moments.averaging import Model, ModelAverage
from wavelaw.evidence.moments.priors import ARTEFACT, limit_sizes
from wavelaw.laws.terms import HILBERT, Term
from wavelaw.solvers.symbols import expand_symbol
from wavelaw.thresholds import FALSE_ALARM, MATTERS

# Limits on time and memory.
#: How many u_tt equations are compared with the first u_t equation.
_COMPARED = 5

# Set by trial on the tuning problems, and not calibrated.
#: The odds on a term from which it is kept although it is too small to matter.
_PREFERRED = 10
#: The two sides' evidence rests on different draws of the noise, so their odds are tempered.
_UNSURE = 2.0


@dataclass(frozen=True, eq=False)
class RankedEquation:
    """An equation, together with those that add only minor terms to it.

    Attributes:
        spread: (k,) what those, and the model's error, add to the variance of its coefficients.
        fullest: The most probable of them all.
    """

    averaging: ModelAverage
    model: Model
    probability: float
    spread: np.ndarray
    fullest: Model

    @classmethod
    def of(
        cls, averaging: ModelAverage, model: Model, members: Mapping[Model, float] | None = None
    ) -> "RankedEquation":
        """From the probability that each of the `members` adds to it; by default none."""
        shares, squares = members or {model: 0.0}, []
        for member in shares:
            at = [member.chosen.index(i) for i in model.chosen]
            shift = member.coefficients[at] - model.coefficients
            squares.append(np.diag(member.covariance)[at] + shift**2)
        variances = np.average(squares, 0, np.add(list(shares.values()), 1e-300))
        spread, fullest = (variances - model.noise).clip(0), max(shares, key=shares.__getitem__)
        return cls(averaging, model, sum(shares.values()), spread, fullest)


@dataclass(frozen=True, eq=False)
class TermPosterior:
    """The answers and the three ways in which none may hold. The probabilities add up to 1.

    Attributes:
        answers: The most probable first. There is at least one.
        lacking: By term, the probability that the field needs it, although the library lacks it.
        free_curve: That the waves follow a smooth curve which no short equation gives.
        misfit: That every equation leaves more than sensors could cause.
        best: The equation that fits best, even if it fails or the library lacks a term of it.
        is_ill_posed: The only answer is, and so is no law.
    """

    answers: tuple[RankedEquation, ...]
    lacking: Mapping[Term, float]
    free_curve: float
    misfit: float
    best: Model
    is_ill_posed: bool = False


def rank_equations(sides: Sequence[ModelAverage]) -> TermPosterior:
    """The posterior over the equations of either left side."""
    found = {side: models for side in sides if (models := side.search())}
    each = {side.matrix.order: _rank(side, models) for side, models in found.items()}
    # Waves that go one way obey equations of both kinds. They get the usual one.
    if len(each) == 2:
        pairs = product(each[1].answers[:1], each[2].answers[:_COMPARED])
        if any(one.probability > 0 and _agree(first, one) for first, one in pairs):
            return each[2]
    # The sides have different moments, so one that passes its test of fit counts as exact.
    logs = [
        logsumexp([one.log_evidence for one in models])
        + min(models[0].deviance, chdtri(side.likelihood.dimension, FALSE_ALARM)) / 2
        for side, models in found.items()
    ]
    weighted = list(
        zip(softmax(np.divide(logs or [0], _UNSURE)).tolist(), each.values(), strict=False)
    )
    weighted.sort(key=lambda pair: -pair[0])
    answers = [
        replace(a, probability=w * a.probability) for w, own in weighted for a in own.answers
    ]
    if not answers:
        return reject_equation(sides[-1], None)
    lacking: dict[Term, float] = defaultdict(float)
    for weight, own in weighted:
        for term, share in own.lacking.items():
            lacking[term] += weight * share
    return TermPosterior(
        tuple(sorted(answers, key=lambda one: -one.probability)),
        dict(lacking),
        sum(weight * own.free_curve for weight, own in weighted),
        sum(weight * own.misfit for weight, own in weighted),
        weighted[0][1].best,
    )


def reject_equation(side: ModelAverage, chosen: Subset | None) -> TermPosterior:
    """The posterior where all that can be shown is an ill-posed equation."""
    model = side.reject(chosen)
    return TermPosterior((RankedEquation.of(side, model),), {}, 0.0, 1.0, model, is_ill_posed=True)


def _rank(side: ModelAverage, models: Sequence[Model]) -> TermPosterior:
    holds, fails = softmax([[one.log_holds, one.log_fails] for one in models]).T
    shares = dict(zip(models, holds.tolist(), strict=True))
    for model in models:
        if shares[model] > FALSE_ALARM and (plain := _cancel(side, model)):
            shares[plain] = shares.get(plain, 0.0) + shares.pop(model)
    free_curve = sum(shares.pop(one) for one in list(shares) if one.is_curve)
    answers: list[RankedEquation] = []
    lacking: dict[Term, float] = defaultdict(float)
    for answer in _absorb_minor_terms(side, shares):
        outside = [term for term in answer.model.terms if term not in side.library]
        answers += [] if outside else [answer]
        for term in outside:
            lacking[term] += answer.probability / len(outside)
    answers.sort(key=lambda one: -one.probability)
    return TermPosterior(tuple(answers), dict(lacking), free_curve, float(fails.sum()), models[0])


def _cancel(side: ModelAverage, model: Model) -> Model | None:
    """The equation without its stiffness and lateral inertia, if the two all but cancel.

    Times 1 - a ∇², a wave equation gains both and is still the same law.
    """
    names = {i: side.names.get(side.matrix.terms[i]) for i in model.chosen}
    rest = tuple(i for i, name in names.items() if name not in ("stiffness", "lateral inertia"))
    if len(rest) + 2 != len(names) or "tension" not in names.values():
        return None
    gain = side.matrix.unexplained(rest) - side.matrix.unexplained(model.chosen)
    return side.fit(rest) if gain < (MATTERS / 4) ** 2 else None


def _absorb_minor_terms(side: ModelAverage, shares: Mapping[Model, float]) -> list[RankedEquation]:
    """Count an equation for a shorter one, as far as its further terms are too small to matter.

    A term that the data prefers is kept from a smaller size than one that it merely allows.
    """
    limits, models = limit_sizes(side.matrix, side.library), {one.chosen: one for one in shares}
    parts: dict[Subset, dict[Model, float]] = defaultdict(dict)
    for model, share in shares.items():
        chosen, sizes = np.array(model.chosen), np.abs(model.sizes)
        least = limits[chosen]
        # Once a solid is anisotropic, no elastic constant is less to be expected than another.
        elastic = np.array([side.names.get(t, "").startswith("anisotropy in") for t in model.terms])
        if np.any(model.weights @ sizes[:, elastic] > MATTERS):
            least[elastic] = ARTEFACT
        for j in range(len(chosen)):
            shorter = models.get(tuple(np.delete(chosen, j).tolist()))
            if shorter and _PREFERRED * shares[shorter] > share:
                least[j] = max(least[j], MATTERS)
        kept = (sizes > least) | (sizes == sizes.max(axis=1, keepdims=True))
        patterns, index = np.unique(kept, axis=0, return_inverse=True)
        weights = np.bincount(index.ravel(), model.weights).tolist()
        for pattern, weight in zip(patterns, weights, strict=True):
            if weight:
                parts[tuple(chosen[pattern].tolist())][model] = share * weight
    answers = []
    for own, members in parts.items():
        likely = sum(members.values()) > FALSE_ALARM
        if (own in models or likely) and (fitted := side.fit(own)):
            answers.append(RankedEquation.of(side, fitted, members))
        elif likely:  # The minor terms keep the equation well-posed.
            answers += [
                RankedEquation.of(side, one, {one: share}) for one, share in members.items()
            ]
    return answers


def _agree(first: RankedEquation, second: RankedEquation) -> bool:
    """Whether the waves of a u_t equation obey a u_tt equation as short, over the band."""
    one, other = first.model.equation, second.model.equation
    matrix, constants = first.model.matrix, first.averaging.constants
    linear = one.is_linear and other.is_linear and not matrix.components
    if not (matrix.band and linear and len(one.terms) == len(other.terms)):
        return False
    k = np.linspace(*matrix.band.wavenumber, 8)[1:-1]
    heading = expand_symbol(one, constants, k.mean() * np.eye(3))[0, :, 0, 0].imag
    if not heading.any() or not is_isotropic(second.model):
        return False
    vectors = np.outer(k, heading / np.linalg.norm(heading))
    s = expand_symbol(one, constants, vectors)[0, :, 0, 0]
    symbol = expand_symbol(other, constants, vectors)[..., 0, 0]
    left = np.polynomial.polynomial.polyval(s, symbol, tensor=False)
    return bool(np.linalg.norm(left) < MATTERS * np.linalg.norm(s**2))


def is_isotropic(model: Model, terms: Sequence[Term] = ()) -> bool:
    """Whether its terms, or these, are linear and alike at every place and in every direction."""
    matrix = model.matrix
    axes = {axis for term in matrix.terms for axis in "".join(term.letters)} - {"t"}

    def is_plain(term: Term) -> bool:
        uniform = term.degree == 1 and not term.products[0].gradients and term.variants <= {HILBERT}
        is_sum = len(term.products) > 1 or not axes & set("".join(term.letters))
        # A u_t equation's waves go one way, and the exact waves find which.
        return uniform and (is_sum or len(axes) == 1 or matrix.order == 1)

    return not matrix.components and all(map(is_plain, terms or model.terms))

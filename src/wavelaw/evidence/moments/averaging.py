"""The evidence for each short equation of one left side (Bayesian model averaging).

Equations grow a term at a time from the best so far, as in Occam's window (Madigan and Raftery
1994). Each one's evidence is Laplace's approximation, with the prior averaged over draws.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri, logsumexp, softmax

from wavelaw.derivatives.matrix import Subset, TermMatrix
from wavelaw.evidence.moments import priors
from wavelaw.evidence.moments.likelihood import MODEL_ERRORS, MomentLikelihood, Solutions
from wavelaw.laws.effects import find_effects
from wavelaw.laws.equation import Equation
from wavelaw.laws.terms import Term
from wavelaw.solvers.symbols import Constants, classify_stability
from wavelaw.thresholds import BEAM_WIDTH, FALSE_ALARM, FREEDOM, OCCAM_WINDOW

_LOSSLESS = {"cutoff", "tension", "stiffness", "lateral inertia"}

# Definitions, and what follows from mathematics or round-off.
_STABILITY = {"stable": 1.0, "unstable": priors.UNSTABLE, "ill-posed": 0.0}

# Limits on time and memory.
#: How many equations of each length are fitted in full.
_FITTED = 40
#: Over which the prior is averaged.
_DRAWS = 64


@dataclass(frozen=True, eq=False)
class Model:
    """Some terms of a matrix, with their posterior.

    Attributes:
        log_holds, log_fails: The log of prior times evidence, with a small and a large model error.
        coefficients, covariance: (k,) and (k, k), of the matrix's unit columns.
        noise: (k,) the part of their variances that the noise alone causes.
        sizes, weights: (draws, k) signed sizes, and the (draws,) share that each stands for.
        clean: The probability that the model's error is less than the noise.
        vagueness: The variance of a moment, in units that all matrices share.
        misfit: What it leaves beyond the noise, as a share of the left side's mean square.
        deviance: Minus twice its greatest log likelihood without any model error.
        is_curve: It has every lossless term, and so stands for any smooth dispersion curve.
    """

    matrix: TermMatrix
    chosen: Subset
    log_holds: float
    log_fails: float
    coefficients: np.ndarray
    covariance: np.ndarray
    noise: np.ndarray
    sizes: np.ndarray
    weights: np.ndarray
    clean: float
    vagueness: float
    misfit: float
    deviance: float
    is_curve: bool

    @property
    def log_evidence(self) -> float:
        return float(np.logaddexp(self.log_holds, self.log_fails))

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(self.matrix.terms[i] for i in self.chosen)

    @property
    def is_shown(self) -> bool:
        """Whether its terms with a derivative in space cannot all be zero."""
        own = np.flatnonzero([bool(set("".join(one.letters)) - {"t"}) for one in self.terms])
        values, covariance = self.coefficients[own], self.covariance[np.ix_(own, own)]
        return bool(values @ np.linalg.pinv(covariance) @ values > chdtri(len(own), FALSE_ALARM))

    @cached_property
    def equation(self) -> Equation:
        return self.matrix.equation(self.chosen, self.coefficients)


class ModelAverage:
    """The equations of one matrix, with up to `most` terms.

    Attributes:
        library: The terms that an answer may hold. The others show what it lacks.
        known: The equations that have been fitted so far.
        names: The effect that each term stands for, if any.
    """

    def __init__(
        self,
        matrix: TermMatrix,
        library: Collection[Term],
        pilot: Subset,
        constants: Constants,
        most: int,
    ) -> None:
        self.matrix, self.library, self.constants, self._most = matrix, library, constants, most
        #: The greatest log evidence so far: of any equation, and of one that the library holds.
        self._best = {False: -np.inf, True: -np.inf}
        self.known: dict[Subset, Model] = {}
        self.likelihood = MomentLikelihood(matrix, pilot)
        self._odds, self._errors = priors.weigh_terms(matrix), priors.weigh_model_errors()
        self.names, self._pilot = priors.name_effects(matrix), pilot
        self._inertial = np.array(["tt" in "".join(term.letters) for term in matrix.terms])
        normal = np.random.default_rng(0).standard_normal((_DRAWS // 2, len(matrix.terms)))
        self._normal = np.vstack([normal, -normal]) / np.sqrt(np.mean(normal**2, axis=0))

    @cached_property
    def _sharpest(self) -> float:
        """The vagueness of a sound equation. Terms that only cancel its noise earn nothing."""
        singles = [
            (i,)
            for i, term in enumerate(self.matrix.terms)
            if term.degree == 1 and _is_spatial(term)
        ]
        sets = (self._pilot, min(singles, key=self.matrix.misfit, default=self._pilot))
        return min(float(self.likelihood.solve(np.array([one])).vagueness[0]) for one in sets)

    def search(self) -> list[Model]:
        """The likely equations and the best that the library holds, the likeliest first."""
        terms = self.matrix.terms
        models: list[Model] = []
        usable = [i for i in range(len(terms)) if self._allows((i,))]
        # Without a derivative in space alone, it would be no wave's law, or the rate of another.
        leading = {i for i in usable if _is_spatial(terms[i])}
        beam: list[Subset] = [()]
        seen: set[object] = set()
        for size in range(1, self._most + 1):
            grown = {tuple(sorted({*one, i})) for one in beam for i in usable} | {self._pilot}
            sets = [one for one in sorted(grown) if len(one) == size and leading & set(one)]
            if not sets:
                break
            rough = self._integrate(np.array(sets), self.likelihood.solve(np.array(sets), 1))[0]
            order = np.argsort(-logsumexp(rough, axis=1), kind="stable")
            beam = list(self._drop_repeats((sets[i] for i in order), seen))
            if not beam:
                break
            new = list(self._fit(beam, OCCAM_WINDOW))
            beam, models = beam[:BEAM_WIDTH], models + new
            if models and not new and size > len(self._pilot):
                break
        self.known |= {one.chosen: one for one in models}
        return sorted(models, key=lambda one: -one.log_evidence)

    def _drop_repeats(self, sets: Iterator[Subset], seen: set[object]) -> Iterator[Subset]:
        """The first few that are not an earlier equation written in another way."""
        count = 0
        for one in sets:
            sums = self._sums[list(one)]
            projector = np.round(np.linalg.pinv(sums) @ sums, 6) + 0.0
            # Two products of parameters for the same derivatives are two equations.
            shapes = frozenset(self.matrix.terms[i].products for i in one)
            is_new = projector.tobytes() not in seen or shapes in seen
            if is_new and round(np.trace(projector)) == len(one):
                seen |= {projector.tobytes(), shapes}
                yield one
                if (count := count + 1) == _FITTED:
                    return

    @cached_property
    def _sums(self) -> np.ndarray:
        return self.matrix.sums(range(len(self.matrix.terms)))

    def _integrate(self, sets: np.ndarray, found: Solutions) -> tuple[np.ndarray, np.ndarray]:
        """(equations, grid) log evidence, and (equations, draws, k) sizes at the likeliest v."""
        to_size, size = self.matrix.to_size[sets], sets.shape[1]
        volumes = (np.linalg.slogdet(found.covariances)[1] + size * np.log(2 * np.pi)) / 2
        # An equation of noisy terms passes any test by its noise alone, and must pay for that.
        vagueness = FREEDOM / 2 * np.log(np.maximum(found.vagueness, self._sharpest))[:, None]
        logs = found.log_likelihoods + volumes - vagueness + np.log(self._errors.sum(axis=0))
        at = np.arange(len(sets)), logs.argmax(axis=1)
        variances, axes = np.linalg.eigh(found.covariances[at])
        steps = self._normal[:, :size] @ (axes * np.sqrt(variances.clip(0))[:, None]).mT
        sizes = (found.coefficients[at][:, None] + steps) * to_size[:, None]
        # A term that the prior forbids may still have to be shown, under `not_found`.
        odds = np.sum(np.nan_to_num(self._odds[sets], neginf=-1e3) + np.log(to_size), axis=1)
        odds += priors.weigh_shocks(self.matrix, sets)
        return logs + (odds + np.log(priors.weigh_sizes(sizes).mean(axis=1)))[:, None], sizes

    def fit(self, chosen: Subset) -> Model | None:
        """None if it is ill-posed, or has no derivative in space."""
        if chosen not in self.known and any(_is_spatial(self.matrix.terms[i]) for i in chosen):
            self.known |= {one.chosen: one for one in self._fit([chosen], np.inf)}
        return self.known.get(chosen)

    def reject(self, chosen: Subset | None) -> Model:
        """Some terms, or else the best that the prior allows, to be shown although ill-posed."""
        singles = ((i,) for i, term in enumerate(self.matrix.terms) if term in self.library)
        allowed = sorted(filter(self._allows, singles), key=self.matrix.misfit)
        usual = allowed[0] if allowed and not self._allows(self._pilot) else self._pilot
        return next(self._fit([chosen or usual], np.inf, is_checked=False))

    def _allows(self, chosen: Subset) -> bool:
        return bool(np.isfinite(self._odds[list(chosen)]).all())

    def _fit(self, sets: list[Subset], window: float, is_checked: bool = True) -> Iterator[Model]:
        """Those that may be well-posed, and lie within `window` of the best log evidence."""
        found = self.likelihood.solve(np.array(sets))
        logs, sizes = self._integrate(np.array(sets), found)
        totals = logsumexp(logs, axis=1)
        for i in np.argsort(-totals).tolist():
            chosen, weights = sets[i], priors.weigh_sizes(sizes[i])
            own = {j for j in chosen if self.names.get(self.matrix.terms[j]) in _LOSSLESS}
            is_curve = len(own) == len(_LOSSLESS)
            gain = np.log(priors.FREE_CURVE) - self._odds[list(own)].sum() if is_curve else 0.0
            admitted = not is_curve and all(self.matrix.terms[j] in self.library for j in chosen)
            is_forbidden = is_checked and not self._allows(chosen)
            if is_forbidden or totals[i] + gain < self._best[admitted] - window:
                continue
            # A curve holds only in the band, but a mass that vanishes would just hide some waves.
            checked = self._inertial[list(chosen)] | (not is_curve)
            allowed = weights * self._weigh_signs(chosen, sizes[i] * checked * is_checked)
            if not allowed.any():
                continue
            gain += np.log(allowed.sum() / weights.sum())
            for kind in {False, admitted}:
                self._best[kind] = max(self._best[kind], totals[i] + gain)
            lawful = (
                self._errors[0] / self._errors.sum(axis=0) * priors.weigh_excess(found.excess[i])
            )
            holds, fails = logsumexp(logs[i], b=[lawful, 1 - lawful], axis=1) + gain
            # The coefficients are those of the equation as a law, if it can be one.
            shares = softmax(logs[i] + np.log(lawful / lawful[0] + FALSE_ALARM))
            mean = shares @ found.coefficients[i]
            if not np.all(np.sign(sizes[i][allowed > 0]) == np.sign(mean), axis=1).any():
                mean = allowed @ sizes[i] / allowed.sum() / self.matrix.to_size[list(chosen)]
            steps = found.coefficients[i] - mean
            error = float(np.exp(softmax(logs[i]) @ np.log(MODEL_ERRORS + MODEL_ERRORS[1])))
            yield Model(
                self.matrix,
                chosen,
                float(holds),
                float(fails),
                mean,
                np.tensordot(shares, found.covariances[i] + steps[..., None] * steps[:, None], 1),
                np.diag(found.covariances[i, 0]),
                sizes[i],
                allowed / allowed.sum(),
                clean=float(
                    softmax(logs[i]) @ (found.noise[i] > MODEL_ERRORS) * (not found.excess[i])
                ),
                vagueness=float(found.vagueness[i] * (1 + error / found.noise[i])),
                misfit=float(found.excess[i] + self.likelihood.dimension * error),
                deviance=float(-2 * found.log_likelihoods[i, 0]),
                is_curve=is_curve,
            )

    def _weigh_signs(self, chosen: Subset, sizes: np.ndarray) -> np.ndarray:
        """(draws,) the prior weight of each draw's signs: 0 if they make the equation ill-posed."""
        matrix, typical = self.matrix, np.median(np.abs(sizes), axis=0)
        wavenumber = matrix.content.band.wavenumber[1] / 2 if matrix.content else 1.0
        patterns, index = np.unique(np.sign(sizes), axis=0, return_inverse=True)
        equations = (
            matrix.equation(chosen, signs * typical / matrix.to_size[list(chosen)])
            for signs in patterns
        )

        def weigh(equation: Equation) -> float:
            return _STABILITY[
                classify_stability(equation, self.constants, wavenumber, matrix.components)
            ]

        # A u_tt equation that only a flow keeps stable describes two modes that go one way.
        still = np.array([matrix.order == 1 or not matrix.terms[i].is_directed for i in chosen])

        def weigh_at_rest(equation: Equation) -> float:
            if not (own := weigh(equation)) or still.all():
                return own
            resting = equation.with_coefficients(equation.coefficients * still)
            return own if weigh(resting) >= own else 0.0

        return np.array(list(map(weigh_at_rest, equations)))[index.ravel()]

    def bound_effects(self, model: Model) -> dict[int, tuple[float, float]]:
        """By its place, the coefficient of each further effect, and its standard error."""
        places = [
            place
            for place in find_effects(self.matrix.terms, self.matrix.order)
            if np.linalg.matrix_rank(self._sums[[*model.chosen, place]]) > len(model.chosen)
        ]
        if not places:
            return {}
        means, covariances = self.average(np.array([(*model.chosen, place) for place in places]))
        pairs = zip(means[:, -1].tolist(), np.sqrt(covariances[:, -1, -1]).tolist(), strict=True)
        return dict(zip(places, pairs, strict=True))

    def average(
        self, sets: np.ndarray, start: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """(equations, k) coefficients and their covariances over all v, under a flat prior.

        With coefficients to `start` from, the covariance of the moments stays as it is there.
        """
        found = (
            self.likelihood.solve(sets) if start is None else self.likelihood.solve(sets, 1, start)
        )
        logs = found.log_likelihoods + np.linalg.slogdet(found.covariances)[1] / 2
        shares = softmax(logs + np.log(self._errors.sum(axis=0)), axis=1)[..., None]
        means = np.sum(shares * found.coefficients, axis=1)
        steps = found.coefficients - means[:, None]
        squares = found.covariances + steps[..., None] * steps[..., None, :]
        return means, np.sum(shares[..., None] * squares, axis=1)


def _is_spatial(term: Term) -> bool:
    letters = "".join(term.letters)
    return bool(letters) and "t" not in letters and not term.variants

"""The fit of one law to a branch, from a blind start, and its evidence."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from wavelaw.evidence.waves.model_error import ErrorModel, form_normal
from wavelaw.laws.fit import Fit
from wavelaw.laws.law import Law
from wavelaw.thresholds import MINOR, NUDGE

# Prior beliefs, in round numbers.
#: The odds on each effect at a size too small to matter.
_MINOR_ODDS = 0.1

# Limits on time and memory.
#: Draws from the prior, and how many of the best start a descent.
_DRAWS, _STARTS = 96, 5


def fit_law(law: Law, model: ErrorModel, hint: np.ndarray | None = None) -> Fit:
    """The law's most probable parameters, and its evidence by Laplace's approximation.

    Args:
        hint: Scores for its first parameters, such as those of its family without a loss.
    """
    branch, count, subtract = model.branch, len(law.constants), _prepare(law, model)
    draws = np.random.default_rng(0).standard_normal((_DRAWS, count))
    # By trial: the first parameter sets the scale, which the branch nearly gives.
    draws[:, :1] *= 0.3
    if hint is not None:
        draws[::2, : len(hint)] = hint
    errors = branch.errors.ravel()[: model.whiteners.shape[-1]]
    # By trial, no band counts as surer than this until a start is near.
    loose = np.diag(1 / np.hypot(errors, 0.003))
    residuals = subtract(draws)
    rows = len(branch.frequencies)
    # The curve's height is easily put right, so by trial only a tenth of it counts against a start.
    residuals[:, :rows] -= 0.9 * np.median(residuals[:, :rows], axis=1, keepdims=True)
    starts = draws[np.argsort(np.sum((residuals @ loose) ** 2, axis=1))[:_STARTS]]
    scores, place = _minimize(subtract, starts, loose), -1
    for _ in range(4):
        residual, jacobian = (one[0] for one in _linearize(subtract, scores[None]))
        logs, steps, covariances = model.integrate(residual, jacobian, scores)
        if place == (place := int(logs.argmax())):
            break
        scores = _minimize(subtract, scores[None], model.whiteners[place])
    # The linear model may promise more than the law gives, so try its steps.
    steps = np.clip(scores + steps, -8, 8) - scores
    steps[logs < logs.max() - 12] = 0
    reached, moved = np.tile(residual, (len(steps), 1)), steps.any(axis=1)
    if moved.any():
        reached[moved] = subtract(scores + steps[moved])
    here, there = (
        np.sum((model.whiteners @ r[..., None])[..., 0] ** 2, axis=1) + np.sum(z**2, axis=-1)
        for r, z in ((residual, scores), (reached, scores + steps))
    )
    logs = model.log_weights + (np.linalg.slogdet(covariances)[1] - np.minimum(here, there)) / 2
    shares, steps = softmax(logs), steps * (there < here)[:, None]
    covariance = np.tensordot(shares, covariances + steps[..., None] * steps[:, None], 1)
    return Fit(
        law,
        branch.scale,
        scores,
        (covariance + covariance.T) / 2 + 1e-18 * np.eye(count),
        log_evidence=float(logsumexp(logs)),
        log_likelihood=float(model.compute_likelihood(residual)),
        misfit=float(np.sqrt(residual**2 @ branch.weights.ravel()[: len(residual)])),
        clean=float(shares @ model.is_clean),
    )


def bound_changes(fit: Fit, model: ErrorModel, changes: np.ndarray) -> np.ndarray:
    """(2, terms) the posterior mean and standard error of each further term, if it is added.

    Args:
        changes: (terms, rows) how log k changes with each. Its prior is a standard normal.
    """
    found = []
    for logs, steps, covariances in _add_terms(fit, model, changes):
        mean = softmax(logs) @ steps[:, -1]
        variance = softmax(logs) @ (covariances[:, -1, -1] + (steps[:, -1] - mean) ** 2)
        found.append((mean, np.sqrt(variance)))
    return np.reshape(found, (-1, 2)).T


def allow_minor_terms(fit: Fit, model: ErrorModel, changes: np.ndarray) -> Fit:
    """With a covariance that holds the shifts from further terms too small to be stated.

    It is the mean square error over the law and the laws with one such term, by their probability.

    Args:
        changes: (terms, rows) how log k changes with each, for a size of 1.
    """
    # A term that changes nothing gives the evidence of the law alone.
    alone, *longer = _add_terms(fit, model, MINOR * np.pad(changes, ((1, 0), (0, 0))))
    evidences, squares = [logsumexp(alone[0])], [fit.covariance]
    for logs, steps, covariances in longer:
        evidences.append(logsumexp(logs) + np.log(_MINOR_ODDS))
        square = np.tensordot(softmax(logs), covariances + steps[..., None] * steps[:, None], 1)
        squares.append((square + square.T)[:-1, :-1] / 2)
    return replace(fit, covariance=np.tensordot(softmax(evidences), squares, 1))


def _add_terms(
    fit: Fit, model: ErrorModel, changes: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """`ErrorModel.integrate` with each of the (terms, rows) changes as a last parameter."""
    residual, jacobian = _linearize_fit(fit, model)
    for change in np.hstack([changes.real, changes.imag])[:, : len(residual)]:
        yield model.integrate(
            residual, np.column_stack([jacobian, change]), np.append(fit.scores, 0)
        )


def compare_curves(fit: Fit, model: ErrorModel, changes: np.ndarray) -> np.ndarray:
    """(curves,) the log likelihood ratio to the fit, after a step of its own parameters.

    Args:
        changes: (curves, n) what each adds to the fit's residuals.
    """
    residual, jacobian = _linearize_fit(fit, model)
    whitener = model.whiteners[model.integrate(residual, jacobian, fit.scores)[0].argmax()]
    taken = jacobian @ np.linalg.lstsq(whitener @ jacobian, whitener @ changes.T, 1e-9)[0]
    return model.compute_likelihood(residual + changes - taken.T) - fit.log_likelihood


def _linearize_fit(fit: Fit, model: ErrorModel) -> tuple[np.ndarray, np.ndarray]:
    residuals, jacobians = _linearize(_prepare(fit.law, model), fit.scores[None])
    return residuals[0], jacobians[0]


def _prepare(law: Law, model: ErrorModel) -> Callable[[np.ndarray], np.ndarray]:
    """The function from (..., parameters) scores to (..., n) residuals."""
    branch, scale = model.branch, model.branch.scale

    def subtract(scores: np.ndarray) -> np.ndarray:
        k = branch.solve(law, law.transform(scores[..., None, :], scale))
        return model.subtract(np.broadcast_to(k, (*scores.shape[:-1], len(branch.frequencies))))

    return subtract


def _linearize(
    subtract: Callable[[np.ndarray], np.ndarray], scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The (starts, n) residuals and their (starts, n, parameters) derivatives."""
    count = scores.shape[-1]
    residuals = subtract(scores[:, None] + np.vstack([np.zeros(count), NUDGE * np.eye(count)]))
    changes = residuals[:, 1:] - residuals[:, :1]
    # Across a jump, as where a root is lost, there is no derivative. No slope comes near this.
    return residuals[:, 0], np.where(np.abs(changes) < 0.01, changes, 0).mT / NUDGE


def _minimize(
    subtract: Callable[[np.ndarray], np.ndarray], scores: np.ndarray, whitener: np.ndarray
) -> np.ndarray:
    """The best mode from (starts, parameters) scores, by Levenberg-Marquardt steps on each."""
    identity = np.eye(scores.shape[-1])

    def evaluate(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        residuals, jacobians = _linearize(subtract, scores)
        white, slopes = residuals @ whitener.T, whitener @ jacobians
        gradient = (slopes.mT @ white[..., None])[..., 0] + scores
        cost = np.sum(white**2, axis=1) + np.sum(scores**2, axis=1)
        return cost, gradient, form_normal(slopes)

    cost, gradient, normal = evaluate(scores)
    # The damping and the tolerances are by trial.
    damping = 1e-2 * cost + 1e-3
    for _ in range(60):
        damped = normal + damping[:, None, None] * identity
        steps = -np.linalg.solve(damped, gradient[..., None])[..., 0]
        promise = -np.sum(steps * gradient, axis=1)
        # A start that has settled, or is too slow to catch up with the best, needs no more steps.
        if np.all(promise < 0.01 + 3e-4 * cost + 0.02 * (cost - cost.min())):
            break
        trial = np.clip(scores + steps, -8, 8)
        new = evaluate(trial)
        better = new[0] < cost
        scores = np.where(better[:, None], trial, scores)
        for old, fresh in zip((cost, gradient, normal), new, strict=True):
            old[better] = fresh[better]
        damping *= np.where(better, 0.2, 5)
    return scores[cost.argmin()]

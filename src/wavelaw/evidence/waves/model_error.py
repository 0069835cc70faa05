"""How far a branch may lie from a law that holds.

The covariance of log k is that of the branch, plus e² U for all that the model of the
measurement leaves out: no real medium obeys a law exactly, and no receiver is ideal. U is one of
a few diagonal shapes, and the weakest or the lowest bands may be left out. All of that is
integrated out on a grid.

Such errors are smooth, so many rows repeat each of them. They are therefore given only a few
degrees of freedom, as in a quasi-likelihood (Wedderburn 1974). Where the data is clean, the
likelihood is that of the noise. Where it is not, two laws' odds are about the ratio of their
misfits to the power of those degrees of freedom, however many samples there are.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logsumexp

from wavelaw.laws.law import PRIOR_WIDTH
from wavelaw.signal.branch import Branch
from wavelaw.thresholds import FREEDOM

# Definitions, and what follows from mathematics or round-off.
#: A little more than the relative error of a sum of products.
_RIDGE = 16 * np.finfo(float).eps

# Prior beliefs, in round numbers.
#: The prior probability that there are none, and their sizes as shares of the largest.
_CLEAN, _SIZES = 0.5, np.geomspace(1e-3, 1, 13)

# Set by trial on the tuning problems, and not calibrated.
#: The largest with which a law still holds: of the loss, and in radians across the array.
_OF_LOSS, _PHASE = 0.1, 0.05
#: However short the array, a law that misses k by more than this share on average does not hold.
_LARGEST = 0.05
#: The amplitudes, as shares of the loudest band's, below which bands may be left out.
_FAINT = (0, 0.005, 0.03, 0.15)
#: So may this many of the lowest, where a drift or a signal common to all receivers passes for a
#: long wave.
_LOWEST = (1, 2)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The covariances of a grid.

    Attributes:
        covariances: (grid, n, n) of the real residuals.
        whiteners: (grid, n, n) inverse Cholesky factors.
        log_weights: (grid,) the log of the prior times the likelihood of no residual.
        is_clean: (grid,) where the model's error is less than the branch's own.
    """

    branch: Branch
    covariances: np.ndarray
    whiteners: np.ndarray
    log_weights: np.ndarray
    is_clean: np.ndarray

    @classmethod
    def of(cls, branch: Branch) -> "ErrorModel":
        rows = len(branch.frequencies)
        count = rows * (1 + branch.has_loss)
        own = (branch.noise + branch.calibration)[:count, :count] + 1e-13 * np.eye(count)
        loss = np.maximum(np.abs(np.angle(branch.wavenumbers)) - branch.errors[1], 0)
        shapes = [np.full(rows, branch.tolerance), np.hypot(_OF_LOSS * loss, branch.tolerance / 20)]
        faint = [np.zeros(rows)]
        if branch.exposure is not None:
            louder, stray = branch.exposure
            # A law may miss the field by little more than the best curve does. The factor is by
            # trial.
            most = np.minimum(np.hypot(_PHASE, 1.5 * (branch.misfit or 0)) * stray / louder, 1)
            most *= min(1, _LARGEST / np.sqrt(most**2 @ branch.weights[0]))
            shapes = [most, *(np.minimum(shape, most) for shape in shapes)]
            # A band fades out as the fourth power of its faintness, by trial.
            faint = [np.minimum(0.03 * (share * louder) ** 4, 1) for share in _FAINT]
            ranks = np.argsort(np.argsort(branch.frequencies.real))
            faint += [np.where(ranks < n, 2, faint[2]) for n in _LOWEST if rows > 3 * n]
        errors = [np.zeros(rows), *(size * shape for shape in shapes for size in _SIZES)]
        priors = np.repeat([_CLEAN, (1 - _CLEAN) / (len(errors) - 1)], [1, len(errors) - 1])
        extra = np.array([one**2 + other**2 for one, other in product(faint, errors)])
        repeats = max(count / FREEDOM, 1)
        covariances = own + repeats * np.tile(extra, 2)[:, :count, None] * np.eye(count)
        factors = np.linalg.cholesky(covariances)
        whiteners = np.linalg.inv(factors)
        volumes = 2 * np.log(np.einsum("gii->gi", factors)).sum(axis=1)
        # The noise is not repeated, so take back what the larger errors forgive of it.
        forgiven = count - np.sum((whiteners @ own) * whiteners, axis=(1, 2))
        costs = (volumes - volumes[0]) / repeats + forgiven * (1 - 1 / repeats)
        weights = np.log(np.tile(priors, len(faint)) / len(faint)) - costs / 2
        clean = np.tile(forgiven[: len(errors)] < count / 2, len(faint))
        return cls(branch, covariances, whiteners, weights, clean)

    def subtract(self, k: np.ndarray) -> np.ndarray:
        """The (..., n) real residuals of (..., rows) wavenumbers; large where there are none."""
        with np.errstate(all="ignore"):
            if not self.branch.has_loss:
                residuals = np.log(k.real / self.branch.wavenumbers.real)
            else:
                logs = np.log(k / self.branch.wavenumbers)
                residuals = np.concatenate([logs.real, logs.imag], axis=-1)
        return np.where(np.isfinite(residuals), residuals, 30.0)

    def integrate(
        self, residuals: np.ndarray, jacobian: np.ndarray, scores: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Laplace's approximation on each point of the grid, for a standard normal prior.

        Args:
            residuals, jacobian: (n,) and (n, parameters), at the (parameters,) `scores`.

        Returns:
            The log of prior times evidence, and the steps to the modes and their covariances.
        """
        white, slopes = self.whiteners @ residuals, self.whiteners @ jacobian
        normal = form_normal(slopes)
        covariances = np.linalg.inv(normal)
        steps = -(covariances @ (slopes.mT @ white[..., None] + scores[:, None]))
        left = np.sum((white + (slopes @ steps)[..., 0]) ** 2, axis=1)
        left += np.sum((scores + steps[..., 0]) ** 2, axis=1)
        return (
            self.log_weights - (left + np.linalg.slogdet(normal)[1]) / 2,
            steps[..., 0],
            covariances,
        )

    def compute_likelihood(self, residuals: np.ndarray) -> np.ndarray:
        """The log likelihood of (..., n) residuals."""
        squares = np.sum(np.tensordot(residuals, self.whiteners, (-1, -1)) ** 2, axis=-1)
        return logsumexp(self.log_weights - squares / 2, axis=-1)

    def choose_whitener(self) -> np.ndarray:
        """The one that suits a polynomial through the branch, which no law's misfit inflates."""
        level = np.log(np.abs(self.branch.frequencies) / self.branch.scale.frequency)
        powers = np.vander(level / (np.abs(level).max() + 1), min(len(level) // 3 + 1, 6))
        design = block_diag(*[powers] * (1 + self.branch.has_loss))
        white = self.whiteners @ self.subtract(self.branch.frequencies * 0 + self.branch.scale[1])
        basis = np.linalg.qr(self.whiteners @ design)[0]
        left = white - (basis @ (basis.mT @ white[..., None]))[..., 0]
        return self.whiteners[np.argmax(self.log_weights - np.sum(left**2, axis=1) / 2)]


def form_normal(slopes: np.ndarray) -> np.ndarray:
    """JᵀJ + I, from whitened (..., n, parameters) slopes J.

    Beside a pole of a law the slopes are so steep that round-off loses the I. A ridge in
    proportion to the diagonal keeps the matrix positive definite.
    """
    identity = np.eye(slopes.shape[-1])
    return slopes.mT @ slopes * (1 + _RIDGE * identity) + identity


def fit_free_curve(model: ErrorModel) -> float:
    """The log evidence of a free curve: a power law times a Gaussian process in log frequency."""
    branch, count = model.branch, model.whiteners.shape[-1]
    level = np.log(branch.frequencies / branch.scale.frequency)
    centre = model.subtract(branch.scale.wavenumber * np.exp(level))
    trends = np.array([PRIOR_WIDTH + 0 * level, 0.5 * level, 0.3j + 0 * level, 0.1j * level])
    trends = np.hstack([trends.real, trends.imag])[:, :count]
    logs = []
    # Prior beliefs, as are the trends' widths: sizes in log k, and lengths in log frequency.
    for height, length in product((0.01, 0.03, 0.1, 0.3), (0.3, 1)):
        lags = np.sqrt(5) * np.abs(level.real - level.real[:, None]) / length
        matern = height**2 * (1 + lags + lags**2 / 3) * np.exp(-lags)
        whole = model.covariances + block_diag(matern, matern)[:count, :count] + trends.T @ trends
        volumes = np.linalg.slogdet(whole)[1] + 2 * np.log(
            np.einsum("gii->gi", model.whiteners)
        ).sum(1)
        squares = np.linalg.solve(whole, centre) @ centre
        logs.append(model.log_weights - (volumes + squares) / 2)
    return float(logsumexp(logs) - np.log(len(logs)))

"""The coefficients of some terms of a matrix, freed of the bias from noise, with their errors.

Noise in the columns inflates AᵀA and pulls least squares toward zero (errors in variables). Both
estimators here take the noise's share EᵀE out of the normal equations (Fuller 1987).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from wavelaw.derivatives.matrix import Subset, TermMatrix, solve_normal
from wavelaw.laws.equation import Equation
from wavelaw.thresholds import (
    CORRECTION_ERROR,
    MIMICRY,
    NOISE_MARGIN,
    PRODUCT_BIAS,
    RIDGE,
    SURE,
    UNSURE,
)

# Set by trial on the tuning problems, and not calibrated.
#: The correction stops short of this share of the terms' own squares, where it would diverge.
_MOST_CORRECTED = 0.9


@dataclass(frozen=True, eq=False)
class TermFit:
    """Some terms of a matrix, with one method's reading of their coefficients.

    Attributes:
        coefficients, half_widths: (k,) of the matrix's unit columns, and of their 95% intervals.
        misfit: What the regression on these terms leaves, noise included.
        noise: The misfit that the noise alone would leave.
        excess: The misfit that is surely not noise.
        method: Its name in `Discovery.refinements`.
    """

    matrix: TermMatrix
    chosen: Subset
    coefficients: np.ndarray
    half_widths: np.ndarray
    misfit: float
    noise: float
    excess: float
    method: str

    def revise(self, method: str, values: np.ndarray, half_widths: np.ndarray) -> "TermFit":
        """As another method reads the (k,) coefficients, in SI."""
        own = np.array([values, half_widths]) / self.matrix.to_si[list(self.chosen)]
        return replace(self, method=method, coefficients=own[0], half_widths=own[1])

    @property
    def equation(self) -> Equation:
        return self.matrix.equation(self.chosen, self.coefficients)

    @property
    def in_si(self) -> np.ndarray:
        """(2, k) the coefficients and the half-widths."""
        return self.matrix.to_si[list(self.chosen)] * [self.coefficients, self.half_widths]

    @property
    def scores(self) -> np.ndarray:
        """(k,) how many standard errors each coefficient is from zero."""
        return 1.96 * np.abs(self.coefficients) / (self.half_widths + 1e-300)

    @property
    def lack_of_fit(self) -> float:
        """The misfit that is the equation's own fault, for all that can be told."""
        is_measured = self.matrix.accuracy.measured_noise
        return self.excess + UNSURE * self.misfit if is_measured else self.misfit


def regress(matrix: TermMatrix, chosen: Subset) -> TermFit:
    """By the estimator that suits what is known of the matrix's noise."""
    return (_regress_liml if matrix.accuracy.measured_noise else _regress_twins)(matrix, chosen)


def _regress_twins(matrix: TermMatrix, chosen: Subset) -> TermFit:
    """Instrumental variables, with each twin network as the other's instrument.

    That solves (AᵀA - EᵀE) c = Aᵀb - Eᵀe, unless errors make up half of AᵀA or more. Four errors
    add in quadrature: the scatter between regions, the correction itself, half the gap between
    the twins' own coefficients, and the bias that the misfit beyond the noise could cause.
    """
    part, plain = matrix.part(chosen), matrix.least_squares(chosen)
    is_swamped = np.linalg.eigvalsh((part.gram / 2 - part.noise)[1:, 1:])[0] <= 0
    corrected = plain if is_swamped else solve_normal(part.gram - part.noise)
    cross = matrix.score_contributions(chosen).sum(axis=0)[[0, *(i + 1 for i in chosen)]]
    twins = [solve_normal(part.gram + part.noise + sign * (cross + cross.T)) for sign in (1, -1)]
    misfit, noise = matrix.misfit(chosen), part.measure(plain)[1]
    excess = max(misfit - noise, 0)
    errors = [
        bound_by_regions(matrix, chosen, plain, matrix.invert(chosen)),
        corrected - plain,
        np.ptp(twins, axis=0) / 2,
        excess * np.diag(matrix.invert(chosen)),
    ]
    widths = np.linalg.norm(errors, axis=0)
    return TermFit(matrix, chosen, corrected, widths, misfit, noise, excess, "twins")


def _regress_liml(matrix: TermMatrix, chosen: Subset) -> TermFit:
    """Limited-information maximum likelihood (Anderson and Rubin 1949).

    It solves (AᵀA - κ EᵀE) c = Aᵀb - κ Eᵀe, with κ the residual's own ratio to the noise, and so
    needs the noise's shape but not its level. Errors add in quadrature: the noise, the scatter
    between regions, and the biases of the correction, the quadrature and a real residual.
    """
    part, ridge = matrix.part(chosen), RIDGE * np.eye(len(chosen))
    shares = np.linalg.eigvals(np.linalg.solve(part.gram[1:, 1:] + ridge, part.noise[1:, 1:]))
    most, kappa = min(NOISE_MARGIN, _MOST_CORRECTED / (np.abs(shares).max() + 1e-30)), 0.0
    for _ in range(4):
        misfit, noise = part.measure(solve_normal(part.gram - kappa * part.noise))
        kappa = min(misfit / noise, most)
    corrected = part.gram - kappa * part.noise
    coefficients, inverse = solve_normal(corrected), np.linalg.inv(corrected[1:, 1:] + ridge)
    residual, (misfit, noise) = np.append(1, -coefficients), part.measure(coefficients)
    ratio, accuracy = misfit / noise, matrix.accuracy

    scores = matrix.score_contributions(chosen)[:, [i + 1 for i in chosen]] @ residual @ inverse
    by_noise = np.sqrt(np.sum(scores**2, axis=0) * max(ratio, 1))
    chance = SURE * matrix.noise_scatter(chosen, coefficients)
    real = max(1 - (NOISE_MARGIN * noise + chance) / misfit, 0)
    bias = inverse @ part.noise[1:] @ residual
    products = np.array([matrix.terms[i].degree > 1 and not accuracy.noise_free for i in chosen])
    errors = [
        special.stdtrit(_count_freedom(scores), 0.975) * by_noise,
        bound_by_regions(matrix, chosen, coefficients, inverse, 2) * np.sqrt(real),
        1.96 * bias * (CORRECTION_ERROR + max(min(ratio, 1) - kappa, 0)),
        np.hypot(accuracy.bias, PRODUCT_BIAS * products) * coefficients,
        1.96 * MIMICRY * np.sqrt((real * misfit + accuracy.model_error) * np.abs(np.diag(inverse))),
    ]
    widths = np.linalg.norm(errors, axis=0)
    return TermFit(matrix, chosen, coefficients, widths, misfit, noise, real * misfit, "spectral")


def bound_by_regions(
    matrix: TermMatrix,
    chosen: Subset,
    coefficients: np.ndarray,
    inverse: np.ndarray,
    least_freedom: float = 1,
) -> np.ndarray:
    """(k,) half-widths of 95% intervals by the cluster-robust sandwich (Liang and Zeger 1986).

    The clusters are the regions, and `inverse` is that of the terms' Gram matrix. The degrees of
    freedom are the effective number of regions, by their leverage, less one.
    """
    grams = matrix.split_regions(chosen)
    scores = grams[:, 1:] @ np.append(1, -coefficients) @ inverse
    leverage = np.einsum("ij,rjk,ki->ri", inverse, grams[:, 1:, 1:], inverse)
    freedom = np.maximum(leverage.sum(axis=0) ** 2 / (np.sum(leverage**2, axis=0) + 1e-300) - 1, 1)
    errors = np.sqrt(np.sum(scores**2, axis=0) * (freedom + 1) / freedom)
    return special.stdtrit(np.maximum(freedom, least_freedom), 0.975) * errors


def _count_freedom(scores: np.ndarray) -> np.ndarray:
    """The degrees of freedom of the sum of squares of (clusters, k) draws (Satterthwaite 1946)."""
    squares = (scores / (np.abs(scores).max(axis=0) + 1e-300)) ** 2
    return np.maximum(3 * squares.sum(axis=0) ** 2 / (np.sum(squares**2, axis=0) + 1e-300), 2)


def estimate_overdispersion(surplus: Callable[[float], float], least: float, most: float) -> float:
    """τ² in var = var_noise + τ² var_0, by Paule and Mandel (1982).

    Args:
        surplus: Gives, for a τ², the residuals' chi-square less what is expected of it.
        least, most: The τ² that is always allowed for, and one at which no residual is large.
    """
    low, high = float(np.log(least + 1e-300)), float(np.log(most + 1e-300)) + 1
    if surplus(np.exp(low)) > 0:
        # It sets only weights, so 1% is precise enough.
        low = optimize.brentq(lambda log: surplus(np.exp(log)), low, high, xtol=0.01)
    return float(np.exp(low))

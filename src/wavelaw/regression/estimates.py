"""The coefficients of some terms, freed of the bias from noise, with their errors."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from wavelaw.regression.matrix import Chosen, TermMatrix, regress

#: A residual up to this multiple of the measured noise may be noise that was underestimated.
NOISE_MARGIN = 1.3
#: Standard deviations beyond which a residual is surely more than noise.
_SURE = 2.5
#: The correction stops short of this share of the terms' own squares, where it would diverge.
_MOST_CORRECTED = 0.9
#: The share of the correction that may be wrong, since noise is never quite as modelled.
_CORRECTION_ERROR = 0.02
#: The share of a real residual's amplitude that may mimic a term, and so escape the scatter.
_MIMICRY = 0.1


@dataclass(frozen=True, eq=False)
class Regression:
    """Some terms of a matrix, fitted. Coefficients are those of its unit columns.

    Attributes:
        half_widths: Of 95% intervals.
        misfit: At these coefficients, noise included.
        noise: The misfit that the noise alone would leave.
        excess: The misfit that is surely not noise.
    """

    coefficients: np.ndarray
    half_widths: np.ndarray
    misfit: float
    noise: float
    excess: float

    @property
    def scores(self) -> np.ndarray:
        """How many standard errors each coefficient is from zero."""
        return 1.96 * np.abs(self.coefficients) / (self.half_widths + 1e-300)


def fitted(matrix: TermMatrix, chosen: Chosen) -> Regression:
    return (_by_likelihood if matrix.accuracy.measured_noise else _by_twins)(matrix, chosen)


def _by_twins(matrix: TermMatrix, chosen: Chosen) -> Regression:
    """Each twin is the other's instrument. Four kinds of error add in quadrature."""
    unbiased = matrix.unbiased(chosen)
    errors = [
        matrix.half_widths(chosen),
        unbiased - matrix.least_squares(chosen),
        matrix.twin_gap(chosen) / 2,
        matrix.shared_error(chosen),
    ]
    widths = np.linalg.norm(errors, axis=0)
    return Regression(
        unbiased, widths, matrix.misfit(chosen), matrix.noise(chosen), max(matrix.excess(chosen), 0)
    )


def _by_likelihood(matrix: TermMatrix, chosen: Chosen) -> Regression:
    """Solves (AᵀA - κ EᵀE) c = Aᵀb - κ Eᵀe, with κ the residual's own ratio to the noise.

    That is limited-information maximum likelihood, which needs the noise's shape but not its level.
    """
    part, places = matrix.part(chosen), [i + 1 for i in chosen]
    ridge = 1e-12 * np.eye(len(chosen))
    gram, noise = part.gram[1:, 1:] + ridge, part.noise[1:, 1:]
    noisiest = np.abs(np.linalg.eigvals(np.linalg.solve(gram, noise))).max()
    most, share = min(NOISE_MARGIN, _MOST_CORRECTED / (noisiest + 1e-30)), 0.0
    for _ in range(6):
        coefficients = regress(part.gram - share * part.noise)
        residual = np.append(1, -coefficients)
        misfit, expected = (
            max(float(residual @ m @ residual), 1e-300) for m in (part.gram, part.noise)
        )
        ratio, used = misfit / expected, share
        share = min(ratio, most)
    inverse = np.linalg.inv(gram - used * noise)

    pulls = matrix.noise_pulls(chosen)[:, places] @ residual @ inverse
    by_noise = np.sqrt(np.sum(pulls**2, axis=0) * max(ratio, 1))
    pieces = np.sum(pulls**2, axis=0) ** 2 / (np.sum(pulls**4, axis=0) + 1e-300)
    by_regions, freedom = matrix.scatter(chosen, coefficients, inverse)
    chance = _SURE * np.sqrt(2) * matrix.noise_scatter(chosen, coefficients)
    real = max(1 - (NOISE_MARGIN * expected + chance) / misfit, 0)
    bias = inverse @ part.noise[1:] @ residual
    errors = [
        special.stdtrit(np.maximum(3 * pieces, 2), 0.975) * by_noise,
        special.stdtrit(np.maximum(freedom, 2), 0.975) * by_regions * np.sqrt(real),
        1.96 * bias * (_CORRECTION_ERROR + max(min(ratio, 1) - used, 0)),
        1.96 * _MIMICRY * np.sqrt(real * misfit * np.abs(np.diag(inverse))),
    ]
    return Regression(coefficients, np.linalg.norm(errors, axis=0), misfit, expected, real * misfit)

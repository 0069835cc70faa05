"""Bounds on the plausible terms that an equation leaves out, and the doubt that they leave."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from wavelaw.equations.effects import effects_among
from wavelaw.equations.terms import TURNED, Term
from wavelaw.regression.estimates import fitted
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.search.side import Side
from wavelaw.thresholds import LARGEST, MATTERS, PRIOR_ODDS, RARE

#: The sizes that a term may have if it matters: of either sign, and even in their logarithm.
_SIZES = np.outer([-1, 1], np.geomspace(MATTERS, LARGEST, 400)).ravel()


@dataclass(frozen=True, eq=False)
class Bound:
    """An effect that is left out, as fitted beside the equation's own terms.

    Attributes:
        place: Of its term in the matrix.
        weight: How likely the effect is beforehand, beside a linear term of the library.
        size, half_width: Its signed RMS over the left side's, and half the 95% interval of that.
        to_si: The factor from a size to the term's SI coefficient.
        shifts: (k,) how much each of the equation's SI coefficients takes up of a unit size.
    """

    term: Term
    place: int
    name: str
    weight: float
    size: float
    half_width: float
    to_si: float
    shifts: np.ndarray

    @property
    def largest(self) -> float:
        return abs(self.size) + self.half_width

    @property
    def odds(self) -> float:
        """The Bayes factor of a term that matters, against none, times the weight."""
        factor = special.logsumexp(self._fits) - np.log(len(_SIZES))
        return self.weight * float(np.exp(min(factor, 50)))

    @property
    def mean_square(self) -> float:
        """The size's, if the term is there and matters."""
        return float(special.softmax(self._fits) @ _SIZES**2)

    @property
    def _fits(self) -> np.ndarray:
        """The log-likelihood of each of the sizes, less that of zero."""
        variance = (self.half_width / 1.96) ** 2 + 1e-300
        return (self.size**2 - (self.size - _SIZES) ** 2) / (2 * variance)


def bounds(side: Side, chosen: Chosen) -> list[Bound]:
    """For each effect that the terms do not already hold; the most doubtful first."""
    matrix, found, own = side.matrix, [], [i + 1 for i in chosen]
    for place, name in effects_among(matrix.terms, matrix.order).items():
        if restates(matrix, chosen, place):
            continue
        term, longer = matrix.terms[place], fitted(matrix, (*chosen, place))
        to_size = matrix.to_size[place] + 1e-150
        size, width = (
            float(one[-1] * to_size) for one in (longer.coefficients, longer.half_widths)
        )
        imitation = np.linalg.lstsq(matrix.gram[np.ix_(own, own)], matrix.gram[own, place + 1])[0]
        common = place < side.size and term.degree == 1 and term.order <= matrix.order + 2
        found.append(
            Bound(
                term,
                place,
                name,
                1.0 if common else RARE,
                size,
                width,
                float(matrix.to_si[place] / to_size),
                imitation * matrix.to_si[list(chosen)] / to_size,
            )
        )
    return sorted(found, key=lambda bound: -bound.odds)


def allowance(left_out: Sequence[Bound]) -> np.ndarray | float:
    """(k,) what the effects add to the half-widths of the coefficients' intervals, in quadrature.

    Each counts by the chance that it is there (Bayesian model averaging).
    """
    odds = PRIOR_ODDS * np.array([bound.odds for bound in left_out])
    squares = [bound.mean_square * bound.shifts**2 for bound in left_out]
    return 1.96 * np.sqrt(odds @ squares / (1 + odds.sum())) if left_out else 0.0


def restates(matrix: TermMatrix, chosen: Chosen, term: int) -> bool:
    """Whether a term is a sum of the chosen ones, whatever parameters multiply them.

    In bending waves, whose frequency grows as k², viscosity is also damping with a constant Q.
    """
    if matrix.terms[term].variants:
        effects = effects_among(matrix.terms, matrix.order)
        held = {effects.get(i) for i in chosen}
        bending = {"stiffness", "viscosity"} <= held and "tension" not in held
        return bending and TURNED in matrix.terms[term].variants
    weights = matrix.sums((*chosen, term))
    return bool(np.linalg.matrix_rank(weights) == np.linalg.matrix_rank(weights[:-1]))

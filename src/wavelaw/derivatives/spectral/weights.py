"""How much each row counts: one over the variance of its residual.

That variance depends on the equation, and varies a thousandfold between cells. So a short pilot
equation is found first. It sets only weights, under which every true equation stays true.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavelaw.derivatives.matrix import Accuracy, TermMatrix
from wavelaw.derivatives.regression import estimate_overdispersion
from wavelaw.derivatives.spectral.block import SpectralBlock
from wavelaw.derivatives.spectral.rows import SpectralRows
from wavelaw.derivatives.subsets import find_short_equation
from wavelaw.laws.equation import Equation
from wavelaw.laws.terms import Term
from wavelaw.thresholds import NOISE_MARGIN, REWEIGHTINGS

# Limits on time and memory.
#: The cells, over all records, that the pilot is sought on.
_PILOT_CELLS = 6000

# Set by trial on the tuning problems, and not calibrated.
#: A cell counts a quarter at this multiple of the power that would cause the overdispersion.
#: Set on measured solitary waves, whose third derivative came out ten times too small without it.
_ABOVE_OVERDISPERSION = 30.0


@dataclass(frozen=True, eq=False)
class SegmentColumns:
    """The rows of one segment with their columns: the left side, then the terms."""

    rows: SpectralRows
    values: np.ndarray
    errors: np.ndarray


@dataclass(frozen=True)
class Weighting:
    """Weights from var = var_noise + τ² var_0, with var_0 the noise of no special equation.

    Attributes:
        pilot: The equation that gives var_noise.
        overdispersion: τ². Where the pilot does not hold it is large, and the weights owe nothing
            to the pilot.
        hidden: Cells with less power over the noise's than this may hold little but the cause of
            the overdispersion, which high derivatives would magnify.
    """

    order: int
    pilot: Equation | None = None
    overdispersion: float = 1.0
    hidden: float = 0.0

    def __call__(self, rows: SpectralRows) -> np.ndarray:
        """(cells,) the factor of each row."""
        variance = self.overdispersion * rows.estimate_plain_variance(self.order)
        if self.pilot:
            variance = variance + rows.estimate_variance(self.pilot)
        return np.sqrt(rows.gate / variance / (1 + self.hidden / rows.strength) ** 2)


def fit_weighting(pilot: Equation, terms: Sequence[Term], sample: SegmentColumns) -> Weighting:
    """With the overdispersion at which the residuals are as large as their variances."""
    rows, places = sample.rows, [0, *(1 + terms.index(term) for term in pilot.terms)]
    residual = np.append(1, np.negative(pilot.coefficients))
    squares = np.abs(sample.values[:, places] @ residual) ** 2
    noise = np.mean(np.abs(sample.errors[..., places] @ residual) ** 2, axis=0)
    modelled, plain = rows.estimate_variance(pilot), rows.estimate_plain_variance(pilot.order)

    def surplus(overdispersion: float) -> float:
        extra = overdispersion * plain
        return float(rows.gate @ ((squares - NOISE_MARGIN * noise - extra) / (modelled + extra)))

    # The least, by trial, keeps a cell whose noise cancels from taking all weight.
    least = 1e-3 * np.median(modelled / plain)
    found = estimate_overdispersion(surplus, least, np.max(squares / plain))
    on_the_curve = np.average(modelled / plain, weights=rows.gate * rows.strength)
    return Weighting(pilot.order, pilot, found, _ABOVE_OVERDISPERSION * found / float(on_the_curve))


def find_pilot(
    order: int, terms: Sequence[Term], samples: Sequence[SegmentColumns]
) -> Equation | None:
    """The best short equation of the first terms of some segments; None if each is zero."""
    weightings, pilot = [Weighting(order)] * len(samples), None
    for _ in range(REWEIGHTINGS):
        block = SpectralBlock.empty(1, 1, 1 + len(terms), 0)
        for sample, weighting in zip(samples, weightings, strict=True):
            some = slice(None, None, 1 + len(sample.values) * len(samples) // _PILOT_CELLS)
            weights = weighting(sample.rows)[some, None]
            values, errors = (
                one[..., some, : 1 + len(terms)] for one in (sample.values, sample.errors[:1])
            )
            block.add(0, values * weights, errors * weights)
        matrix = TermMatrix.stack(order, terms, [block], Accuracy(measured_noise=True))
        if not matrix.terms:
            return None
        pilot = find_short_equation(matrix).equation
        weightings = [fit_weighting(pilot, terms, sample) for sample in samples]
    return pilot

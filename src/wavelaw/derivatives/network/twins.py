"""The rows that the twin networks of one tile add to a term matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from wavelaw.derivatives.matrix import Moments

# Definitions, and what follows from mathematics or round-off.
#: Of the moving horizon, as in the paper.
_WINDOWS = 10

# Set by trial on the tuning problems, and not calibrated.
#: Overlapping regions along each axis for the error estimate, by number of axes.
_REGIONS = {2: 6, 3: 4, 4: 3}


@dataclass(frozen=True, eq=False)
class TwinBlock:
    """The left side and the terms, averaged over windows, as each twin sees them.

    The twins' mean is the estimate, and half their difference is a draw of its error.

    Attributes:
        values: (twins, rows, 1 + terms), the left side first.
        sizes: (1 + terms,) factors from the values to SI.
        positions: (rows, axes) window centres in [-1, 1], time last.
    """

    values: np.ndarray
    sizes: np.ndarray
    positions: np.ndarray
    record: int = 0

    @property
    def moments(self) -> Moments:
        return Moments(*self._products[:2])

    def score_contributions(self, columns: Sequence[int]) -> np.ndarray:
        return self._products[2][None, :, list(columns)]

    def noise_scatter(self, columns: Sequence[int], weights: np.ndarray) -> float:
        """One draw cannot show it, so its error is taken to be as large as itself."""
        return float(weights @ self.moments.take(columns).noise @ weights) ** 2

    @cached_property
    def _products(self) -> list[np.ndarray]:
        """AᵀA, EᵀE and AᵀE."""
        mean = self.values.mean(axis=0, dtype=float)
        error, sizes = self.values[0] - mean, np.outer(self.sizes, self.sizes)
        return [a.T @ b * sizes for a, b in ((mean, mean), (error, error), (mean, error))]

    def split_regions(self, columns: Sequence[int]) -> np.ndarray:
        """Neighbouring rows share their errors, so regions are broad, and overlap."""
        return self._sum_grams(self._hats, columns)

    def move_horizon(self, columns: Sequence[int]) -> np.ndarray:
        """(windows, k, k) Gram matrices in time windows of half the span, shifted by 1/20 of it.

        The span is the time over which the tile holds a wave.
        """
        time = self.positions[:, -1:]
        # By convention, that span holds 99% of the energy.
        first, last = self._find_quantiles(time[:, 0], np.array([0.005, 0.995]))
        starts = first + (last - first) / (2 * _WINDOWS) * np.arange(_WINDOWS)
        return self._sum_grams((time >= starts) & (time <= starts + (last - first) / 2), columns)

    def _sum_grams(self, weights: np.ndarray, columns: Sequence[int]) -> np.ndarray:
        mean = (
            self.values[:, :, list(columns)].mean(axis=0, dtype=float) * self.sizes[list(columns)]
        )
        return np.tensordot(weights, mean[:, :, None] * mean[:, None], (0, 0))

    def _find_quantiles(self, along: np.ndarray, shares: np.ndarray) -> np.ndarray:
        energy = self.values[:, :, 0].mean(axis=0, dtype=float) ** 2
        return np.quantile(along, shares, weights=energy, method="inverted_cdf")

    @cached_property
    def _hats(self) -> np.ndarray:
        """(rows, regions) hat functions that sum to one, with knots at quantiles of the energy."""
        count, hats = _REGIONS[self.positions.shape[1]], []
        for along in self.positions.T:
            knots = np.unique(self._find_quantiles(along, (np.arange(count) + 0.5) / count))
            hats.append(np.stack([np.interp(along, knots, row) for row in np.eye(len(knots))], 1))
        return reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), hats)

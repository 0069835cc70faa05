"""The rows that the spectrum of one record adds to a term matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wavelaw.regression.block import Moments


@dataclass(frozen=True, eq=False)
class SpectralBlock:
    """Sums over the cells of each region, so that a block's size does not grow with its record.

    A region is a band of frequencies over a stretch of time. With A the columns in a region and
    E their response to a draw of noise:

    Attributes:
        grams: (regions, columns, columns) AᵀA.
        noises: (regions, draws, columns, columns) EᵀE.
        crosses: (regions, draws, columns, columns) AᵀE.
        lasting: Each receiver errs alike in all regions, so only whole draws are independent.
    """

    grams: np.ndarray
    noises: np.ndarray
    crosses: np.ndarray
    record: int = 0
    lasting: bool = False

    @classmethod
    def empty(
        cls, regions: int, draws: int, columns: int, record: int, lasting: bool = False
    ) -> "SpectralBlock":
        square = (columns, columns)
        noises, crosses = np.zeros((2, regions, draws, *square))
        return cls(np.zeros((regions, *square)), noises, crosses, record, lasting)

    def add(self, region: int, columns: np.ndarray, errors: np.ndarray) -> None:
        """Add complex (cells, columns) values with their (draws, cells, columns) errors."""
        columns, errors = (np.concatenate([a.real, a.imag], axis=-2) for a in (columns, errors))
        self.grams[region] += columns.T @ columns
        for draw, error in enumerate(errors):
            self.noises[region, draw] += error.T @ error
            self.crosses[region, draw] += columns.T @ error

    @cached_property
    def moments(self) -> Moments:
        return Moments(self.grams.sum(axis=0), self.noises.sum(axis=0).mean(axis=0))

    def regions(self, columns: Sequence[int]) -> np.ndarray:
        """Without the share of the noise."""
        grams, noises = (a[..., columns, :][..., columns] for a in (self.grams, self.noises))
        return grams - noises.mean(axis=1)

    def noise_pulls(self, columns: Sequence[int]) -> np.ndarray:
        pulls = self.crosses[..., columns] / np.sqrt(self.crosses.shape[1])
        return pulls.sum(axis=0) if self.lasting else pulls.reshape(-1, *pulls.shape[2:])

    def noise_scatter(self, columns: Sequence[int], weights: np.ndarray) -> float:
        squares = self.noises[..., columns, :][..., columns] @ weights @ weights
        squares = squares.sum(axis=0, keepdims=True) if self.lasting else squares
        # A single draw is made only of a record so large that chance plays no part.
        return float(squares.var(axis=1, ddof=1).sum()) if squares.shape[1] > 1 else 0.0

"""What one record, tile or estimator adds to a term matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums over rows of the products of columns. Column 0 is the left side, the rest are terms.

    With A the columns and E a draw of their errors:

    Attributes:
        gram: (columns, columns) AᵀA.
        noise: (columns, columns) the mean of EᵀE over the draws.
        cross: (draws, columns, columns) AᵀE.
    """

    gram: np.ndarray
    noise: np.ndarray
    cross: np.ndarray

    @classmethod
    def of(cls, columns: np.ndarray, errors: np.ndarray) -> "Moments":
        """The moments of (rows, columns) values with (draws, rows, columns) errors."""
        stacked = errors.reshape(-1, errors.shape[-1])
        return cls(columns.T @ columns, stacked.T @ stacked / len(errors), columns.T @ errors)

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.gram + other.gram, self.noise + other.noise, self.cross + other.cross)

    def scaled(self, factors: np.ndarray) -> "Moments":
        """The moments with each column multiplied by its factor."""
        both = np.outer(factors, factors)
        return Moments(self.gram * both, self.noise * both, self.cross * both)

    def take(self, columns: Sequence[int]) -> "Moments":
        rows, across = np.ix_(np.array(columns), np.array(columns))
        return Moments(
            self.gram[rows, across], self.noise[rows, across], self.cross[:, rows, across]
        )


class Block(Protocol):
    """Rows of a term matrix in SI, each weighted by its precision."""

    @property
    def record(self) -> int:
        """The place in the dataset of the record that the rows come from."""

    @property
    def moments(self) -> Moments:
        """The sums over all rows."""

    def regions(self, columns: Sequence[int]) -> np.ndarray:
        """(regions, k, k) Gram matrices of k columns, over regions with independent errors."""

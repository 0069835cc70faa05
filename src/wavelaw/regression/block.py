"""What one record, tile or estimator adds to a term matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums over rows of the products of columns. Column 0 is the left side, the rest are terms.

    With A the columns and E a draw of their errors:

    Attributes:
        gram: (columns, columns) AᵀA.
        noise: (columns, columns) the mean of EᵀE over the draws.
    """

    gram: np.ndarray
    noise: np.ndarray

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.gram + other.gram, self.noise + other.noise)

    def scaled(self, factors: np.ndarray) -> "Moments":
        """The moments with each column multiplied by its factor."""
        both = np.outer(factors, factors)
        return Moments(self.gram * both, self.noise * both)

    def without_noise(self) -> np.ndarray:
        """AᵀA - EᵀE, raised to zero in the directions where chance made it negative."""
        sizes, axes = np.linalg.eigh(self.gram + self.noise)
        kept = sizes > _ROUNDING * sizes[-1]
        root = axes[:, kept] * np.sqrt(sizes[kept])
        white = axes[:, kept] / np.sqrt(sizes[kept])
        shares, directions = np.linalg.eigh(white.T @ self.noise @ white)
        surplus = root @ directions * np.sqrt((2 * shares - 1).clip(0))
        return self.gram - self.noise + surplus @ surplus.T

    def take(self, columns: Sequence[int]) -> "Moments":
        return Moments(self.gram[columns, :][:, columns], self.noise[columns, :][:, columns])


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

    def noise_pulls(self, columns: Sequence[int]) -> np.ndarray:
        """(pieces, all columns, k) independent pieces of AᵀE, whose sum is one draw of it."""

    def noise_scatter(self, columns: Sequence[int], weights: np.ndarray) -> float:
        """The variance, from one draw of the noise to the next, of |E weights|² for k columns."""

"""The rows that the weak form adds to a term matrix: few, and with measured noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wavelaw.derivatives.content import BandContent
from wavelaw.derivatives.matrix import Accuracy, Moments, Subset, TermMatrix
from wavelaw.derivatives.network.weak_form import Integrals
from wavelaw.derivatives.regression import estimate_overdispersion, regress
from wavelaw.laws.terms import Term
from wavelaw.thresholds import NOISE_MARGIN, REWEIGHTINGS, SURE


@dataclass(frozen=True, eq=False)
class WeakBlock:
    """Integrals against mixtures of the test functions, whose errors are independent and equal.

    Attributes:
        values: (rows, columns).
        pieces: (pieces, rows, columns) independent pieces of their error.
    """

    values: np.ndarray
    pieces: np.ndarray
    record: int = 0

    @cached_property
    def moments(self) -> Moments:
        errors = self.pieces.reshape(-1, self.values.shape[1])
        return Moments(self.values.T @ self.values, errors.T @ errors)

    def split_regions(self, columns: Sequence[int]) -> np.ndarray:
        values = self.values[:, list(columns)]
        return values[:, :, None] * values[:, None]

    def score_contributions(self, columns: Sequence[int]) -> np.ndarray:
        return self.values.T @ self.pieces[..., list(columns)]

    def noise_scatter(self, columns: Sequence[int], weights: np.ndarray) -> float:
        errors = self.pieces[..., list(columns)] @ weights
        return 2 * float(np.sum((errors.T @ errors) ** 2))


def _whiten_block(integrals: Integrals, residual: np.ndarray, record: int = 0) -> WeakBlock:
    """Weighted for the equation whose residual is this (columns,) sum of the columns.

    The rows' covariance is that of its noise, plus the least overdispersion that makes the
    residuals no surprise. That is the generalised method of moments (Hansen 1982).
    """
    errors = integrals.pieces @ residual
    variances, axes = np.linalg.eigh(errors.T @ errors)
    variances, squares = variances.clip(0), (axes.T @ integrals.values @ residual) ** 2
    # With so few rows chance alone is often taken for more, which would blunt the best of them.
    allowed = NOISE_MARGIN * len(squares) + SURE * np.sqrt(2 * len(squares))
    # The least, by trial, keeps a row whose noise cancels by chance from taking all weight.
    overdispersion = estimate_overdispersion(
        lambda extra: float(np.sum(squares / (variances + extra)) - allowed),
        1e-3 * np.quantile(variances, 0.25) + 1e-14 * squares.max(),
        squares.max(),
    )
    mixing = (axes / np.sqrt(variances + overdispersion)).T
    return WeakBlock(mixing @ integrals.values, mixing @ integrals.pieces, record)


def build_weak_matrix(
    order: int,
    terms: Sequence[Term],
    tiles: Sequence[tuple[int, Integrals]],
    pilot: Subset,
    accuracy: Accuracy,
) -> TermMatrix:
    """The matrix of (record, integrals) pairs, weighted for the equation of the `pilot` terms."""
    blocks = [WeakBlock(own.values, own.pieces, record) for record, own in tiles]
    columns = tuple(range(1 + len(terms)))
    matrix = TermMatrix(order, tuple(terms), tuple(blocks), columns, accuracy)
    for _ in range(REWEIGHTINGS):
        residual = np.eye(len(columns))[0]
        residual[[i + 1 for i in pilot]] = -regress(matrix, pilot).in_si[0]
        blocks = [_whiten_block(own, residual, record) for record, own in tiles]
        matrix = TermMatrix(order, tuple(terms), tuple(blocks), columns, accuracy)
    weights = [block.moments.gram[0, 0] for block in blocks]
    content = BandContent.pool([own.content for _, own in tiles], weights)
    return TermMatrix.stack(order, terms, blocks, accuracy, content)

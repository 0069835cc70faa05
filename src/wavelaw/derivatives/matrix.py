"""The term matrix: the Gram matrix of a left side and its terms, with that of their errors.

With A the columns and E a draw of their errors, it holds AᵀA and EᵀE, summed over blocks of rows
under one normalisation. Its size does not grow with the record, and no later stage sees a sample.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import Protocol

import numpy as np

from wavelaw.derivatives.content import BandContent
from wavelaw.laws.equation import Equation
from wavelaw.laws.terms import Term, list_components
from wavelaw.result.parts import Band
from wavelaw.thresholds import INTERPOLATED_GAIN, ROUND_OFF

#: Some terms of a matrix, as ascending indices.
Subset = tuple[int, ...]

# Definitions, and what follows from mathematics or round-off.
#: Keeps a set with proportional terms solvable; columns have unit length.
_RIDGE = 1e-10
#: A column this many times weaker than its own noise is zero but for rounding.
_VOID = 1e3
#: An eigenvalue below this share of the largest is zero.
_ROUNDING = 1e-13

# Set by trial on the tuning problems, and not calibrated.
#: The standard deviations of the noise's share that the search leaves in.
_KEPT = 0.3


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

    def scale(self, factors: np.ndarray) -> "Moments":
        """The moments with each column multiplied by its factor."""
        both = np.outer(factors, factors)
        return Moments(self.gram * both, self.noise * both)

    def subtract_noise(self) -> np.ndarray:
        """AᵀA - EᵀE, raised to zero in the directions where chance made it negative."""
        sizes, axes = np.linalg.eigh(self.gram + self.noise)
        kept = sizes > _ROUNDING * sizes[-1]
        root = axes[:, kept] * np.sqrt(sizes[kept])
        white = axes[:, kept] / np.sqrt(sizes[kept])
        shares, directions = np.linalg.eigh(white.T @ self.noise @ white)
        surplus = root @ directions * np.sqrt((2 * shares - 1).clip(0))
        return self.gram - self.noise + surplus @ surplus.T

    def measure(self, coefficients: np.ndarray) -> tuple[float, float]:
        """The misfit of an equation in all the columns, and the noise's part of it."""
        residual = np.append(1, -coefficients)
        misfit, noise = (abs(residual @ one @ residual) + 1e-100 for one in (self.gram, self.noise))
        return float(misfit), float(noise)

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

    def split_regions(self, columns: Sequence[int]) -> np.ndarray:
        """(regions, k, k) Gram matrices of k columns, over regions with independent errors."""

    def score_contributions(self, columns: Sequence[int]) -> np.ndarray:
        """(clusters, all columns, k) AᵀE of each independent cluster; their sum is one draw."""

    def noise_scatter(self, columns: Sequence[int], weights: np.ndarray) -> float:
        """The variance, from one draw of the noise to the next, of |E weights|² for k columns."""


@dataclass(frozen=True)
class Accuracy:
    """What an estimator knows of its own errors, beyond the draws of them in its blocks.

    Attributes:
        holds_waves: Whether the data shows anything but noise.
        measured_noise: The columns are exact but for the noise, which was measured. Twin networks
            also share errors, which no draw shows.
        noise_free: The data is so clean that it must come from a simulation.
        interpolated: Samples were interpolated, which leaves errors that no draw shows.
        bias: The relative error that any coefficient may owe to quadrature.
        product_error: The size of a nonlinear term that the estimator's own errors may feign.
        truncation: The misfit that a second-order simulation on the record's own grid may leave.
        repair_error: The misfit that mending the samples may have caused.
    """

    holds_waves: bool = True
    measured_noise: bool = False
    noise_free: bool = False
    interpolated: bool = False
    bias: float = 0.0
    product_error: float = 0.0
    truncation: float = 0.0
    repair_error: float = 0.0

    @property
    def model_error(self) -> float:
        """The misfit that interpolating and mending may leave."""
        return max(INTERPOLATED_GAIN * self.interpolated, self.repair_error)


@dataclass(frozen=True, eq=False)
class TermMatrix:
    """A left side and its terms over the rows of all blocks. Every column has unit length.

    Attributes:
        order: The order of the time derivative on the left.
        columns: Where the left side and each term stand among the blocks' columns.
        content: The band, and the sizes of the blocks' columns, if the noise is measured.
    """

    order: int
    terms: tuple[Term, ...]
    blocks: tuple[Block, ...]
    columns: tuple[int, ...]
    accuracy: Accuracy
    content: BandContent | None = None

    @classmethod
    def stack(
        cls,
        order: int,
        terms: Sequence[Term],
        blocks: Sequence[Block],
        accuracy: Accuracy,
        content: BandContent | None = None,
    ) -> "TermMatrix":
        """The matrix of those terms that are finite and not zero."""
        squares = np.sum([np.diag(block.moments.gram) for block in blocks], axis=0)
        noise = np.sum([np.diag(block.moments.noise) for block in blocks], axis=0)
        # A column far below its own noise is zero but for rounding.
        real = (noise / _VOID < squares) & (squares < np.inf)
        kept = np.flatnonzero(real[1:]).tolist()
        return cls(
            order,
            tuple(terms[i] for i in kept),
            tuple(blocks),
            (0, *(i + 1 for i in kept)),
            accuracy,
            content,
        )

    def find(self, terms: Sequence[Term]) -> Subset | None:
        """Where these terms stand; None unless the matrix has them all."""
        return (
            tuple(sorted(map(self.terms.index, terms))) if set(terms) <= set(self.terms) else None
        )

    def without(self, terms: Collection[Term]) -> "TermMatrix":
        kept = [i for i, term in enumerate(self.terms) if term not in terms]
        columns = tuple(self.columns[i] for i in _add_left(tuple(kept)))
        return replace(self, terms=tuple(self.terms[i] for i in kept), columns=columns)

    def of_record(self, record: int) -> "TermMatrix":
        """The rows of one record alone, with the same terms."""
        return replace(self, blocks=tuple(b for b in self.blocks if b.record == record))

    @cached_property
    def _lengths(self) -> np.ndarray:
        squares = sum(np.diag(block.moments.gram) for block in self.blocks)
        return np.sqrt(np.take(squares, self.columns)).clip(1e-150)

    @cached_property
    def moments(self) -> Moments:
        total = reduce(add, (block.moments for block in self.blocks))
        return total.take(self.columns).scale(1 / self._lengths)

    @cached_property
    def to_si(self) -> np.ndarray:
        """(terms,) factors from a column's coefficient to the term's SI coefficient."""
        return self._lengths[0] / self._lengths[1:]

    @cached_property
    def components(self) -> tuple[str, ...]:
        """Those of a vector field."""
        return list_components(self.terms)

    def sums(self, chosen: Sequence[int]) -> np.ndarray:
        """(k, products) the weight of each product in each term, whatever its parameters."""
        each = [
            {
                (part.target, part.derivatives, part.gradients): part.weight
                for part in self.terms[i].spelled(self.components).products
            }
            for i in chosen
        ]
        parts = sorted(set().union(*each))
        return np.array([[own.get(part, 0) for part in parts] for own in each], float)

    @property
    def band(self) -> Band | None:
        """None without a wave."""
        return self.content.band if self.content and self.accuracy.holds_waves else None

    @cached_property
    def to_size(self) -> np.ndarray:
        """(terms,) factors from a column's coefficient to the term's RMS over the left side's."""
        sizes = self.content.sizes[list(self.columns[1:])] if self.content else 1 / self.to_si
        # Where there is no wave, the left side has no size to compare with.
        return np.clip(np.nan_to_num(self.to_si * sizes), ROUND_OFF, 1 / ROUND_OFF)

    @cached_property
    def gram(self) -> np.ndarray:
        """The Gram matrix that the search works on: without the noise, where that is measured.

        As much of it stays as chance makes uncertain. Otherwise large terms that cancel but for
        their noise would fit anything.
        """
        moments = self.moments
        if not self.accuracy.measured_noise:
            return moments.gram
        uncertain = self.noise_scatter((), np.zeros(0)) / (moments.noise[0, 0] + 1e-300)
        return moments.subtract_noise() + _KEPT * min(uncertain, 1) * moments.noise

    @cached_property
    def _normal(self) -> tuple[np.ndarray, np.ndarray]:
        """The terms' part of `gram` and the right side, with a last column for no term."""
        gram = np.pad(self.gram, (0, 1))
        return gram[1:, 1:], gram[0, 1:]

    @cached_property
    def timed(self) -> np.ndarray:
        """Whether each term holds a time derivative; the last entry, for no term, is true."""
        return np.array([*("t" in "".join(term.letters) for term in self.terms), True])

    def solve(self, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients (n, k) and what is unexplained (n,), for (n, k) indices padded with -1."""
        gram, right = self._normal
        systems = gram[sets[:, :, None], sets[:, None, :]] + _RIDGE * np.eye(sets.shape[1])
        coefficients = np.linalg.solve(systems, right[sets][..., None])[..., 0]
        return coefficients, np.maximum(
            self.gram[0, 0] - np.sum(coefficients * right[sets], axis=1), 0
        )

    def unexplained(self, chosen: Subset) -> float:
        """The misfit, less the noise where that is measured."""
        return float(self.solve(np.array([chosen]))[1][0] if chosen else self.gram[0, 0])

    def misfit(self, chosen: Subset) -> float:
        """The share of the left side's mean square that least squares leaves."""
        if not chosen:
            return 1.0
        gram = self.part(chosen).gram
        return max(1 - float(gram[0, 1:] @ solve_normal(gram)), 0.0)

    def unexplained_with(self, chosen: Subset) -> np.ndarray:
        """(terms,) what stays unexplained with each term added in turn."""
        extra = np.arange(len(self.terms))[:, None]
        misfits = self.solve(
            np.hstack([np.tile(np.array(chosen, dtype=int), (len(extra), 1)), extra])
        )[1]
        misfits[list(chosen)] = np.inf
        return misfits

    def least_squares(self, chosen: Subset) -> np.ndarray:
        """(k,) coefficients by SVD."""
        return solve_normal(self.part(chosen).gram)

    def split_regions(self, chosen: Subset) -> np.ndarray:
        """(regions, 1 + k, 1 + k) Gram matrices of the left side and k terms, region by region."""
        columns, lengths = self._locate(chosen)
        grams = np.concatenate([block.split_regions(columns) for block in self.blocks])
        return grams / np.outer(lengths, lengths)

    def noise_scatter(self, chosen: Subset, coefficients: np.ndarray) -> float:
        """The standard deviation, between draws of the noise, of the misfit that it leaves."""
        columns, lengths = self._locate(chosen)
        weights = np.append(1, -coefficients) / lengths
        return float(np.sqrt(sum(block.noise_scatter(columns, weights) for block in self.blocks)))

    def score_contributions(self, chosen: Subset) -> np.ndarray:
        """(clusters, 1 + terms, 1 + k) scores AᵀE of each cluster, for the sandwich covariance."""
        columns, lengths = self._locate(chosen)
        scores = np.concatenate([block.score_contributions(columns) for block in self.blocks])
        return scores[:, self.columns] / np.outer(self._lengths, lengths)

    def _locate(self, chosen: Subset) -> tuple[list[int], np.ndarray]:
        """The blocks' columns of the left side and some terms, and their lengths."""
        places = _add_left(chosen)
        return [self.columns[i] for i in places], self._lengths[places]

    def part(self, chosen: Subset) -> Moments:
        """The moments of the left side and some terms."""
        return self.moments.take(_add_left(chosen))

    def invert(self, chosen: Subset) -> np.ndarray:
        """(k, k) the inverse of these terms' part of `gram`."""
        return np.linalg.inv(self._normal[0][np.ix_(chosen, chosen)] + _RIDGE * np.eye(len(chosen)))

    def equation(self, chosen: Subset, coefficients: np.ndarray | None = None) -> Equation:
        """In SI, from coefficients of the unit columns; by default those that `solve` gives."""
        own = self.solve(np.array([chosen]))[0][0] if coefficients is None else coefficients
        values = own * self.to_si[list(chosen)]
        return Equation(self.order, tuple(self.terms[i] for i in chosen), tuple(values.tolist()))


def solve_normal(gram: np.ndarray) -> np.ndarray:
    """(k,) coefficients of the first column on the other k, from their Gram matrix."""
    lengths = np.sqrt(np.abs(np.diag(gram))).clip(1e-150)
    unit = gram / np.outer(lengths, lengths)
    return np.linalg.lstsq(unit[1:, 1:], unit[1:, 0], rcond=1e-14)[0] * lengths[0] / lengths[1:]


def _add_left(chosen: Subset) -> list[int]:
    return [0, *(i + 1 for i in chosen)]

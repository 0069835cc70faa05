"""Least squares on a term matrix, for many sets of terms at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import special

from wavelaw.equations.equation import Equation
from wavelaw.equations.terms import Term

#: Keeps a set with proportional terms solvable; columns have unit length.
_RIDGE = 1e-10
_WINDOWS = 10
#: Overlapping blocks along each axis for the error estimate, by number of axes.
_BLOCKS = {2: 6, 3: 4, 4: 3}

#: Some terms of a matrix, as ascending indices.
Chosen = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class TermMatrix:
    """The left side and the terms, averaged over windows, as each twin network sees them.

    Attributes:
        order: The order of the time derivative on the left.
        left: (twins, rows); the twins' mean has unit length.
        columns: (twins, rows, terms); likewise.
        to_si: (terms,) factors from a column's coefficient to the term's SI coefficient.
        positions: (rows, axes) window centres in [-1, 1], time last.
    """

    order: int
    terms: tuple[Term, ...]
    left: np.ndarray
    columns: np.ndarray
    to_si: np.ndarray
    positions: np.ndarray

    @cached_property
    def _normal(self) -> tuple[np.ndarray, np.ndarray]:
        """The Gram matrix and right side, with one more column that stands for no term."""
        mean = self.columns.mean(axis=0, dtype=float)
        return np.pad(mean.T @ mean, (0, 1)), np.append(self.left.mean(axis=0) @ mean, 0)

    @cached_property
    def timed(self) -> np.ndarray:
        """Whether each term holds a time derivative; the last entry, for no term, is true."""
        return np.array([*("t" in "".join(term.derivatives) for term in self.terms), True])

    def solve(self, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients (n, k) and misfits (n,) of (n, k) sets of indices, padded with -1."""
        gram, right = self._normal
        systems = gram[sets[:, :, None], sets[:, None, :]] + _RIDGE * np.eye(sets.shape[1])
        coefficients = np.linalg.solve(systems, right[sets][..., None])[..., 0]
        return coefficients, np.maximum(1 - np.sum(coefficients * right[sets], axis=1), 0)

    def misfit(self, chosen: Chosen) -> float:
        return float(self.solve(np.array([chosen]))[1][0]) if chosen else 1.0

    def misfits_with(self, chosen: Chosen) -> np.ndarray:
        """(terms,) the misfit with each term added in turn."""
        extra = np.arange(len(self.terms))[:, None]
        misfits = self.solve(
            np.hstack([np.tile(np.array(chosen, dtype=int), (len(extra), 1)), extra])
        )[1]
        misfits[list(chosen)] = np.inf
        return misfits

    def least_squares(self, chosen: Chosen, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """(k,) coefficients by SVD, on the twins' mean."""
        mean = self.columns[:, :, list(chosen)][:, rows].mean(axis=0, dtype=float)
        return np.linalg.lstsq(mean, self.left[:, rows].mean(axis=0), rcond=1e-7)[0]

    def unbiased(self, chosen: Chosen) -> np.ndarray:
        """(k,) coefficients with each twin as the other's instrument: A1'A2 c = A1'b2, both ways.

        Errors in the columns inflate A'A and pull least squares toward zero. The twins' errors
        are independent, so they drop out of the cross products. Where the twins share too
        little for that, this is least squares.
        """
        first, last = self.columns[:, :, list(chosen)][[0, -1]].astype(float)
        cross, mean = (first.T @ last + last.T @ first) / 2, (first + last) / 2
        if np.linalg.eigvalsh(cross - 0.5 * mean.T @ mean)[0] <= 0:
            return self.least_squares(chosen)
        right = (first.T @ self.left[-1] + last.T @ self.left[0]) / 2
        return np.linalg.lstsq(cross, right, rcond=1e-12)[0]

    def twin_gap(self, chosen: Chosen) -> np.ndarray:
        """(k,) how far apart the coefficients of the two twins are."""
        columns = self.columns[:, :, list(chosen)].astype(float)
        each = [
            np.linalg.lstsq(a, b, rcond=1e-7)[0] for a, b in zip(columns, self.left, strict=True)
        ]
        return np.ptp(each, axis=0)

    def noise(self, chosen: Chosen) -> float:
        """The misfit that the networks' errors alone would leave, from the twins' difference."""
        residuals = self.left - self.columns[:, :, list(chosen)] @ self.least_squares(chosen)
        return float(np.sum((residuals[0] - residuals[-1]) ** 2) / 4)

    def shared_error(self, chosen: Chosen) -> np.ndarray:
        """(k,) the bias that the part of the misfit common to both twins could cause."""
        gram = self._normal[0][np.ix_(chosen, chosen)] + _RIDGE * np.eye(len(chosen))
        return max(self.excess(chosen), 0) * np.diag(np.linalg.inv(gram))

    def excess(self, chosen: Chosen) -> float:
        """The misfit that both twins agree on."""
        return self.misfit(chosen) - self.noise(chosen) if chosen else 1.0

    def luck(self, chosen: Chosen) -> float:
        """The most misfit that one more term removes by chance: from the twins' difference."""
        residuals = self.left - self.columns[:, :, list(chosen)] @ self.least_squares(chosen)
        mean = self.columns.mean(axis=0, dtype=float)
        basis = np.linalg.qr(mean[:, list(chosen)])[0]
        new = mean - basis @ (basis.T @ mean)
        gains = ((residuals[0] - residuals[-1]) / 2 @ new) ** 2 / (np.sum(new**2, axis=0) + 1e-8)
        # The mean is steadier than the one draw of the maximum.
        return float(max(gains.max(), 6 * gains.mean()))

    def horizon(self, chosen: Chosen) -> np.ndarray:
        """(windows, k) coefficients in time windows of half the span, shifted by 1/20 of it.

        The span is the time over which the record holds a wave.
        """
        time, energy = self.positions[:, -1], self.left.mean(axis=0) ** 2
        first, last = np.quantile(time, [0.005, 0.995], weights=energy, method="inverted_cdf")
        starts = first + (last - first) / (2 * _WINDOWS) * np.arange(_WINDOWS)
        windows = ((time >= start) & (time <= start + (last - first) / 2) for start in starts)
        return np.array([self.least_squares(chosen, rows) for rows in windows])

    def half_widths(self, chosen: Chosen) -> np.ndarray:
        """(k,) half-widths of 95% intervals, from how the residual pulls in different places.

        Neighbouring rows share their errors, so their influences are summed over overlapping
        blocks, and the blocks are treated as independent.
        """
        mean = self.columns[:, :, list(chosen)].mean(axis=0, dtype=float)
        residual = self.left.mean(axis=0) - mean @ self.least_squares(chosen)
        influence = mean @ np.linalg.inv(mean.T @ mean + _RIDGE * np.eye(len(chosen)))
        pulls = self._blocks.T @ (influence * residual[:, None])
        leverage = self._blocks.T @ influence**2
        freedom = np.maximum(leverage.sum(axis=0) ** 2 / np.sum(leverage**2, axis=0) - 1, 1)
        variance = np.sum(pulls**2, axis=0) * (freedom + 1) / freedom
        return special.stdtrit(freedom, 0.975) * np.sqrt(variance)

    def looseness(self, chosen: Chosen) -> np.ndarray:
        """(k,) half-widths as shares of the coefficients."""
        return self.half_widths(chosen) / (np.abs(self.least_squares(chosen)) + 1e-30)

    @cached_property
    def _blocks(self) -> np.ndarray:
        """(rows, blocks) hat functions that sum to one, with knots at quantiles of the energy."""
        energy, count = self.left.mean(axis=0) ** 2, _BLOCKS[self.positions.shape[1]]
        hats = []
        for along in self.positions.T:
            shares = (np.arange(count) + 0.5) / count
            knots = np.unique(np.quantile(along, shares, weights=energy, method="inverted_cdf"))
            hats.append(np.stack([np.interp(along, knots, row) for row in np.eye(len(knots))], 1))
        return reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), hats)

    def equation(self, chosen: Sequence[int], coefficients: np.ndarray) -> Equation:
        values = coefficients * self.to_si[list(chosen)]
        return Equation(self.order, tuple(self.terms[i] for i in chosen), tuple(values.tolist()))

    def stepwise(self, most: int, allowed: int | None = None) -> list[Chosen]:
        """A good set of each size up to `most`, from the first `allowed` terms.

        Each step adds the best term, then swaps terms while that helps.
        """
        allowed = len(self.terms) if allowed is None else allowed
        path: list[Chosen] = []
        chosen: list[int] = []
        for size in range(min(most, allowed)):
            chosen.append(int(self.misfits_with(tuple(chosen))[:allowed].argmin()))
            for _ in range(2 * size):
                chosen = chosen[1:]
                chosen.append(int(self.misfits_with(tuple(chosen))[:allowed].argmin()))
            path.append(tuple(sorted(chosen)))
        return path

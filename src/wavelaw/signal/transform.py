"""Integrals of a field's derivatives against tapered plane waves, from the field alone."""

from collections.abc import Collection, Sequence
from functools import cache, cached_property

import numpy as np
from scipy import fft

from wavelaw.signal.taper import Window, weigh_by_parts

#: How often a field is differentiated along each axis.
Orders = tuple[int, ...]

# Limits on time and memory.
#: Up to this many wavenumbers, a matrix product is faster than the FFT.
_FEW = 128


class Transform:
    """The test functions w exp(-i(k·x + ωt)) of some cells, on every `strides`-th node.

    Derivatives are per spacing of the full grid.
    """

    def __init__(
        self,
        window: Window,
        lengths: Sequence[int],
        cells: Sequence[np.ndarray],
        strides: Sequence[int],
    ) -> None:
        """`cells` holds each cell's index along each axis of a transform of `lengths`."""
        used, places = zip(*(np.unique(index, return_inverse=True) for index in cells), strict=True)
        self._rows: np.ndarray = np.asarray(np.ravel_multi_index(places, list(map(len, used))))
        #: (axes, cells) in radians per node that is used.
        self.wavenumbers = np.array(
            [
                2 * np.pi * stride * fft.fftfreq(length)[index]
                for index, length, stride in zip(cells, lengths, strides, strict=True)
            ]
        )
        self._parts = [
            (sign, list(map(_Axis, profiles, used, lengths, strides)))
            for sign, profiles in window.parts
        ]

    @property
    def cells(self) -> int:
        return len(self._rows)

    @cached_property
    def of_one(self) -> np.ndarray:
        """(cells,) the integrals of the test functions themselves."""
        shape = [axis.nodes for axis in self._parts[0][1]]
        [integrals] = self(np.ones(shape), [(0,) * len(shape)]).values()
        return integrals

    def __call__(self, field: np.ndarray, orders: Collection[Orders]) -> dict[Orders, np.ndarray]:
        """The (cells,) integrals of each derivative, in the field's precision."""
        totals = dict.fromkeys(orders, np.zeros(()))
        for sign, axes in self._parts:
            for own, values in _integrate(field, axes, orders).items():
                totals[own] = totals[own] + sign * values.ravel()[self._rows]
        return totals


def _integrate(
    values: np.ndarray, axes: Sequence["_Axis"], orders: Collection[Orders]
) -> dict[Orders, np.ndarray]:
    """Along the last of the first `len(axes)` axes, then along the earlier ones."""
    if not axes:
        return {(): values}
    found: dict[Orders, np.ndarray] = {}
    for order, done in axes[-1](values, len(axes) - 1, {own[-1] for own in orders}).items():
        inner = _integrate(done, axes[:-1], {own[:-1] for own in orders if own[-1] == order})
        found |= {(*own, order): result for own, result in inner.items()}
    return found


class _Axis:
    """The test functions along one axis."""

    def __init__(self, profile: np.ndarray, cells: np.ndarray, length: int, stride: int) -> None:
        self._profile, self._length = profile[:, ::stride] * stride, length // stride
        self._cells = np.where(cells > length // 2, cells - length, cells)
        self._wavenumbers = 2 * np.pi * self._cells / length
        self.nodes = self._profile.shape[1]
        self._matrix = cache(self._test_functions)

    def __call__(self, values: np.ndarray, axis: int, orders: set[int]) -> dict[int, np.ndarray]:
        """For each order, the integrals of that derivative along `axis`."""
        if len(self._cells) <= _FEW:
            return {order: self._multiply(values, axis, order) for order in orders}
        upright = (-1, *[1] * (values.ndim - 1 - axis))
        forward = fft.fft if np.iscomplexobj(values) else fft.rfft
        spectra = [
            forward(values * slope.reshape(upright), self._length, axis).take(self._cells, axis)
            for slope in self._profile[: max(orders) + 1].astype(values.real.dtype)
        ]
        wavenumbers = self._wavenumbers.reshape(upright).astype(values.real.dtype)
        return {
            order: np.sum(
                [weigh_by_parts(order, j, wavenumbers) * spectra[j] for j in range(order + 1)], 0
            )
            for order in orders
        }

    def _multiply(self, values: np.ndarray, axis: int, order: int) -> np.ndarray:
        matrix = self._matrix(order, np.result_type(values, np.complex64))
        before, after = values.shape[:axis], values.shape[axis + 1 :]
        if after:
            return (matrix.T @ values.reshape(*before, self.nodes, -1)).reshape(*before, -1, *after)
        # Time comes first, while the values are real.
        pairs = values.reshape(-1, self.nodes) @ matrix.view(values.dtype)
        return pairs.view(matrix.dtype).reshape(*before, -1)

    def _test_functions(self, order: int, dtype: np.dtype) -> np.ndarray:
        """(nodes, cells) the `order`-th derivative of each, signed as integrating by parts does."""
        weights = [weigh_by_parts(order, j, self._wavenumbers) for j in range(order + 1)]
        waves = np.exp(-2j * np.pi / self._length * np.outer(np.arange(self.nodes), self._cells))
        return (self._profile[: order + 1].T @ weights * waves).astype(dtype)

"""Integrals of a field's derivatives against tapered plane waves, from the field alone."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import fft

from wavelaw.regression.spectral.taper import weight
from wavelaw.regression.spectral.window import Window


class Transform:
    """The test functions w exp(-i(k·x + ωt)) of some cells, on every `strides`-th node of a tile.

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
        self._parts = [
            (sign, [p[:, ::stride] * stride for p, stride in zip(own, strides, strict=True)])
            for sign, own in window.parts
        ]
        self._lengths = [n // stride for n, stride in zip(lengths, strides, strict=True)]
        self._kept, self._wavenumbers, places = [], [], []
        for index, length in zip(cells, lengths, strict=True):
            used, place = np.unique(index, return_inverse=True)
            signed = np.where(used > length // 2, used - length, used)
            self._kept.append(signed)
            self._wavenumbers.append(2 * np.pi * signed / length)
            places.append(place)
        self._rows = np.ravel_multi_index(places, [len(kept) for kept in self._kept])

    @property
    def cells(self) -> int:
        return len(self._rows)

    @cached_property
    def of_one(self) -> np.ndarray:
        """(cells,) the integrals of the test functions themselves."""
        shape = [profile.shape[1] for profile in self._parts[0][1]]
        [integrals] = self(np.ones(shape), [(0,) * len(shape)]).values()
        return integrals

    def __call__(
        self, field: np.ndarray, orders: Sequence[tuple[int, ...]]
    ) -> dict[tuple[int, ...], np.ndarray]:
        """For each tuple of orders, one an axis, the (cells,) integrals of that derivative."""
        totals = dict.fromkeys(orders, np.zeros(()))
        for sign, profiles in self._parts:
            for own, values in self._along(field, profiles, set(orders)).items():
                totals[own] = totals[own] + sign * values.ravel()[self._rows]
        return totals

    def _along(
        self, values: np.ndarray, profiles: list[np.ndarray], orders: set[tuple[int, ...]]
    ) -> dict[tuple[int, ...], np.ndarray]:
        """Transform the last axis that has a profile, then the earlier ones."""
        if not profiles:
            return {(): values}
        axis = len(profiles) - 1
        upright = (-1, *[1] * (values.ndim - 1 - axis))
        forward = fft.fft if np.iscomplexobj(values) else fft.rfft
        spectra = [
            forward(values * slope.reshape(upright), self._lengths[axis], axis).take(
                self._kept[axis], axis
            )
            for slope in profiles[axis][: max(own[-1] for own in orders) + 1]
        ]
        wavenumbers = self._wavenumbers[axis].reshape(upright)
        found: dict[tuple[int, ...], np.ndarray] = {}
        for order in {own[-1] for own in orders}:
            moved = spectra[0]
            if order:
                moved = np.sum(
                    [weight(order, j, wavenumbers) * spectra[j] for j in range(order + 1)], 0
                )
            rest = {own[:-1] for own in orders if own[-1] == order}
            inner = self._along(moved, profiles[:-1], rest)
            found |= {(*own, order): result for own, result in inner.items()}
        return found

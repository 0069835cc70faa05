"""A part of a record on an even grid, in the form that local estimates need."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class View:
    """Two estimates of a scalar field that are smooth, and two that have no bias.

    The error of `raw[i]` is independent of `smooth[i]`, which can therefore be its instrument.
    Arrays are (*space, times) in single precision and in units of `amplitude`, without the mean.

    Attributes:
        nodes: Even coordinates in SI along each resolved axis, time last.
        across: The coordinate along each unresolved axis.
        weight: From 0 at edges and masks to 1.
        errors: Gives so many new draws of the error of the mean of `raw`.
        wavenumbers: The field's RMS ones along each axis, in rad/m and rad/s.
    """

    nodes: Mapping[str, np.ndarray]
    across: Mapping[str, np.ndarray]
    weight: np.ndarray
    smooth: tuple[np.ndarray, ...]
    raw: tuple[np.ndarray, ...]
    errors: Callable[[int], Iterator[np.ndarray]]
    mean: float
    amplitude: float
    wavenumbers: np.ndarray

    @property
    def steps(self) -> dict[str, float]:
        return {axis: float(along[1] - along[0]) for axis, along in self.nodes.items()}

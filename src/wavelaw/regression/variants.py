"""The variants of a field on a grid, from which probes of laws outside every library are made."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from wavelaw.equations.terms import TILTED, TURNED
from wavelaw.regression.differences import along


def variant(component: str, field: np.ndarray, axes: Sequence[str]) -> np.ndarray:
    """Of a (..., *axes) field, time last."""
    if component == TURNED:
        # Mirrored at its ends, the field is a sum of cosines. Each becomes a sine.
        cosines = fft.dct(field, norm="ortho")
        cosines[..., 0] = 0
        return fft.idst(np.roll(cosines, -1, axis=-1), norm="ortho")
    later = len(axes) - 1 - [TILTED.get(axis) for axis in axes].index(component)
    ramp = np.linspace(-1, 1, field.shape[-1 - later], dtype=field.dtype)
    return field * ramp.reshape(-1, *[1] * later)


def transposed(component: str, values: np.ndarray, axes: Sequence[str]) -> np.ndarray:
    """The transpose of `variant`."""
    if component != TURNED:
        return variant(component, values, axes)
    return along(variant(component, np.eye(values.shape[-1]), axes), values, values.ndim - 1)

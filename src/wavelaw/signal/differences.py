"""Finite differences along one axis of an evenly sampled array, right up to its ends.

Each stencil is the derivative of the polynomial through its nodes (Fornberg 1988).
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import linalg, sparse
from scipy.interpolate import KroghInterpolator

from wavelaw.threads import limit_blas

# Definitions, and what follows from mathematics or round-off.
#: Nodes in a stencil of eighth order.
STENCIL = 9
#: Nodes to either side of a stencil that keeps four nodes a wavelength to 0.01%.
_WIDE = 8

# Limits on time and memory.
#: A dense product is faster than a sparse one, if the matrix has no more cells an entry than this.
_SPARSEST = 25


@cache
def build_differences(size: int, order: int) -> sparse.csr_array:
    """The (size, size) matrix of a derivative per spacing; stencils lean inward at the ends."""
    width, rows = min(STENCIL, size), np.arange(size)
    first = np.clip(rows - width // 2, 0, size - width)
    leaning = np.array([weigh_stencil(np.arange(width) - c, order) for c in range(width)])
    columns = first[:, None] + np.arange(width)
    starts = np.arange(0, size * width + 1, width)
    return sparse.csr_array((leaning[rows - first].ravel(), columns.ravel(), starts), (size, size))


@cache
def build_centred(size: int, order: int, reach: int = _WIDE) -> np.ndarray:
    """The dense matrix of a derivative per spacing, for values that vanish beyond the ends."""
    taps = np.pad(weigh_stencil(np.arange(-reach, reach + 1), order), size)
    return linalg.toeplitz(taps[size + reach :: -1][:size], taps[size + reach :][:size])


@cache
def build_wide_differences(size: int, order: int) -> np.ndarray:
    """As `differences`, but dense, with stencils as wide as the distance from the ends allows."""
    matrix = build_differences(size, order).toarray()
    for reach in range(STENCIL // 2 + 1, _WIDE + 1):
        matrix[reach:-reach] = build_centred(size, order, reach)[reach:-reach]
    return matrix


def multiply_along(matrix: np.ndarray, values: np.ndarray, axis: int) -> np.ndarray:
    """A dense (outputs, nodes) matrix applied along one axis, in the array's precision."""
    matrix, before, after = (
        matrix.astype(values.dtype),
        values.shape[:axis],
        values.shape[axis + 1 :],
    )
    with limit_blas():
        if not after:
            return (values.reshape(-1, values.shape[-1]) @ matrix.T).reshape(*before, len(matrix))
        stacked = values.reshape(math.prod(before), values.shape[axis], math.prod(after))
        return (matrix @ stacked).reshape(*before, len(matrix), *after)


def apply_stencil(
    matrix: sparse.csr_array | np.ndarray, values: np.ndarray, axis: int
) -> np.ndarray:
    """An (outputs, nodes) matrix applied along one axis; a sparse one in double precision."""
    if isinstance(matrix, np.ndarray):
        return multiply_along(matrix, values, axis)
    if np.prod(matrix.shape) <= _SPARSEST * matrix.nnz:
        return multiply_along(
            matrix.toarray(), values.astype(np.result_type(values, float), copy=False), axis
        )
    front = np.moveaxis(values, axis, 0)
    result = matrix @ front.reshape(len(front), -1)
    return np.ascontiguousarray(np.moveaxis(result.reshape(-1, *front.shape[1:]), 0, axis))


def weigh_stencil(offsets: Sequence[float] | np.ndarray, order: int) -> np.ndarray:
    """(offsets,) weights that give the `order`-th derivative at 0 from the values at `offsets`.

    The offsets are distinct, ascending and more than `order`, in units of the spacing. Each weight
    is the derivative of the polynomial that is 1 at its offset and 0 at the others.
    """
    # The barycentric form is as precise, but shuffles the nodes with NumPy's global generator.
    return KroghInterpolator(offsets, np.eye(len(offsets))).derivative(0.0, order)


def multiply_each(matrices: Sequence[np.ndarray], values: np.ndarray) -> np.ndarray:
    """One dense matrix along each of the last axes."""
    for axis, matrix in enumerate(matrices, values.ndim - len(matrices)):
        values = multiply_along(matrix, values, axis)
    return values

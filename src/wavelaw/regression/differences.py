"""Derivatives along one axis of an evenly sampled array, right up to its ends."""

from functools import cache

import numpy as np
from scipy import sparse

from wavelaw.solvers.stencils import weights

STENCIL = 9
#: Up to this many nodes, a dense product is faster than moving the axis for a sparse one.
_SHORT = 200


@cache
def differences(size: int, order: int) -> sparse.csr_array:
    """The (size, size) matrix of a derivative per spacing; stencils lean inward at the ends."""
    width, rows = min(STENCIL, size), np.arange(size)
    first = np.clip(rows - width // 2, 0, size - width)
    leaning = np.array([weights(np.arange(width) - c, order) for c in range(width)])
    columns = first[:, None] + np.arange(width)
    starts = np.arange(0, size * width + 1, width)
    return sparse.csr_array((leaning[rows - first].ravel(), columns.ravel(), starts), (size, size))


def applied(matrix: sparse.csr_array, values: np.ndarray, axis: int) -> np.ndarray:
    """A sparse (outputs, nodes) matrix applied along one axis of an array."""
    if matrix.shape[1] <= _SHORT and axis < values.ndim - 1:
        stacked = values.reshape(*values.shape[: axis + 1], -1)
        return (matrix.toarray() @ stacked).reshape(
            *values.shape[:axis], -1, *values.shape[axis + 1 :]
        )
    front = np.moveaxis(values, axis, 0)
    result = matrix @ front.reshape(len(front), -1)
    return np.ascontiguousarray(np.moveaxis(result.reshape(-1, *front.shape[1:]), 0, axis))

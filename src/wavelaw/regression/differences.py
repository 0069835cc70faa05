"""Derivatives along one axis of an evenly sampled array, right up to its ends."""

from functools import cache

import numpy as np
from scipy import fft, linalg, sparse
from threadpoolctl import ThreadpoolController

from wavelaw.solvers.stencils import weights

STENCIL = 9
#: Nodes to either side of a stencil that keeps four nodes a wavelength to 0.01%.
_WIDE = 8
#: Up to this many nodes, a dense product is faster than moving the axis for a sparse one.
_SHORT = 200

_pools = cache(ThreadpoolController)


@cache
def differences(size: int, order: int) -> sparse.csr_array:
    """The (size, size) matrix of a derivative per spacing; stencils lean inward at the ends."""
    width, rows = min(STENCIL, size), np.arange(size)
    first = np.clip(rows - width // 2, 0, size - width)
    leaning = np.array([weights(np.arange(width) - c, order) for c in range(width)])
    columns = first[:, None] + np.arange(width)
    starts = np.arange(0, size * width + 1, width)
    return sparse.csr_array((leaning[rows - first].ravel(), columns.ravel(), starts), (size, size))


@cache
def centred(size: int, order: int, reach: int = _WIDE) -> np.ndarray:
    """The dense matrix of a derivative per spacing, for values that vanish beyond the ends."""
    taps = np.pad(weights(np.arange(-reach, reach + 1), order), size)
    return linalg.toeplitz(taps[size + reach :: -1][:size], taps[size + reach :][:size])


@cache
def wide_differences(size: int, order: int) -> np.ndarray:
    """As `differences`, but dense, with stencils as wide as the distance from the ends allows."""
    matrix = differences(size, order).toarray()
    for reach in range(STENCIL // 2 + 1, _WIDE + 1):
        matrix[reach:-reach] = centred(size, order, reach)[reach:-reach]
    return matrix


def low_pass(size: int, limit: float) -> np.ndarray:
    """The dense matrix that removes what has more than about `limit` radians a node."""
    cosines = fft.dct(np.eye(size), axis=0, norm="ortho")
    return (
        cosines.T * np.exp(-((np.pi * np.arange(size) / size / limit) ** 6).clip(0, 40)) @ cosines
    )


def along(matrix: np.ndarray, values: np.ndarray, axis: int) -> np.ndarray:
    """A dense (outputs, nodes) matrix applied along one axis, in the array's precision."""
    matrix, before, after = (
        matrix.astype(values.dtype),
        values.shape[:axis],
        values.shape[axis + 1 :],
    )
    # Threads gain nothing on products this small, and on a busy machine cost tenfold.
    with _pools().limit(limits=1, user_api="blas"):
        if not after:
            return (values.reshape(-1, values.shape[-1]) @ matrix.T).reshape(*before, -1)
        stacked = values.reshape(int(np.prod(before)), values.shape[axis], -1)
        return (matrix @ stacked).reshape(*before, -1, *after)


def applied(matrix: sparse.csr_array | np.ndarray, values: np.ndarray, axis: int) -> np.ndarray:
    """An (outputs, nodes) matrix applied along one axis; a sparse one in double precision."""
    if isinstance(matrix, np.ndarray):
        return along(matrix, values, axis)
    if matrix.shape[1] <= _SHORT and axis < values.ndim - 1:
        return along(
            matrix.toarray(), values.astype(np.result_type(values, float), copy=False), axis
        )
    front = np.moveaxis(values, axis, 0)
    result = matrix @ front.reshape(len(front), -1)
    return np.ascontiguousarray(np.moveaxis(result.reshape(-1, *front.shape[1:]), 0, axis))

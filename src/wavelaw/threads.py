"""Sharing work on large arrays among the cores.

The threads of BLAS and torch wait for each other at every operation, which on a busy machine costs
tenfold. These meet only at the end, and their results do not depend on their number.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")


@cache
def _find_blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def limit_blas() -> AbstractContextManager[Any]:
    """Within it, each matrix product takes one thread."""
    return _find_blas().limit(limits=1)


def map_threads(function: Callable[..., Result], *arguments: Iterable[Any]) -> list[Result]:
    """As `map`, in as many threads as BLAS may use. So `OMP_NUM_THREADS` limits them too."""
    count = max((pool["num_threads"] for pool in _find_blas().info()), default=1)
    if count == 1:
        return list(map(function, *arguments))
    with limit_blas(), ThreadPoolExecutor(count) as pool:
        return list(pool.map(function, *arguments))

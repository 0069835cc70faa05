import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from wavelaw.signal.differences import multiply_along
from wavelaw.threads import map_threads


def count_blas_threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]


def test_two_threads_work_at_once_and_leave_the_limit_as_it_was():
    both, rng = threading.Barrier(2, timeout=60), np.random.default_rng(0)
    matrices, fields = rng.normal(size=(6, 4, 5)), rng.normal(size=(6, 5, 3))

    def multiply(matrix, field):
        both.wait()
        return multiply_along(matrix, field, 0)

    with threadpool_limits(2):
        if max(before := count_blas_threads(), default=1) < 2:
            pytest.skip("This BLAS has no threads.")
        np.testing.assert_allclose(map_threads(multiply, matrices, fields), matrices @ fields)
        assert count_blas_threads() == before


def test_under_a_limit_of_one_no_thread_is_started():
    with threadpool_limits(1):
        assert set(map_threads(lambda _: threading.get_ident(), "abc")) == {threading.get_ident()}

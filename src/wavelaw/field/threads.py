"""Running small tensor operations on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

#: Values in one layer's activations, below which threads do not pay.
_LARGE = 1_000_000


@contextmanager
def threads_for(values: int) -> Iterator[None]:
    """Limit torch to one thread unless each operation handles many values.

    On small operations a second thread gains a third on an idle machine, but waiting for it
    makes training five times slower on a busy one.
    """
    before = torch.get_num_threads()
    torch.set_num_threads(before if values > _LARGE else 1)
    try:
        yield
    finally:
        torch.set_num_threads(before)

"""A record as one row of values for each fixed receiver."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Traces:
    """Values at fixed receivers and common times, in SI.

    Attributes:
        receivers: (receivers, space axes) distinct positions in m.
        times: (times,) ascending, in s.
        values: (receivers, times) in single or double precision; NaN where there is no sample.
    """

    receivers: np.ndarray
    times: np.ndarray
    values: np.ndarray

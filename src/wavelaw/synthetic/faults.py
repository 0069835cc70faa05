"""What imperfect sensors do to traces."""

from collections.abc import Collection

import numpy as np
from scipy.interpolate import make_interp_spline

#: In the order in which they happen.
FAULTS = ("timing", "gains", "reversed", "noisy", "offsets", "drift", "hum", "clipping", "spikes")


def with_faults(
    traces: np.ndarray, times: np.ndarray, faults: Collection[str], rng: np.random.Generator
) -> np.ndarray:
    """A copy of (receivers, times) traces with these of `FAULTS`. The times are even, in s.

    With σ the traces' RMS:

        timing    each trace is late by a normal 0.2 samples
        gains     each is multiplied by a normal 1 ± 0.2
        reversed  4% of them have the wrong sign
        noisy     3% of them have noise of 3 σ
        offsets   each has a normal offset of σ / 2
        drift     each drifts by a normal σ / 2 from the middle to the end
        hum       all have 50 Hz, with an RMS of σ / 2
        clipping  the 3% of the samples that are largest are held at the limit
        spikes    0.5% of the samples are off by a normal 10 σ
    """
    values, size, each = traces.copy(), traces.std(), (len(traces), 1)
    if "timing" in faults:
        index = np.arange(len(times))
        for trace, delay in zip(values, 0.2 * rng.standard_normal(len(values)), strict=True):
            trace[:] = make_interp_spline(index, trace, 5)((index - delay).clip(0, index[-1]))
    if "gains" in faults:
        values *= 1 + 0.2 * rng.standard_normal(each)
    if "reversed" in faults:
        values[rng.permutation(len(values))[: max(round(0.04 * len(values)), 1)]] *= -1
    if "noisy" in faults:
        rows = rng.permutation(len(values))[: max(round(0.03 * len(values)), 1)]
        values[rows] += 3 * size * rng.standard_normal((len(rows), len(times)))
    if "offsets" in faults:
        values += size / 2 * rng.standard_normal(each)
    if "drift" in faults:
        values += size / 2 * rng.standard_normal(each) * np.linspace(-1, 1, len(times))
    if "hum" in faults:
        values += size / np.sqrt(2) * np.sin(2 * np.pi * (50 * times + rng.random()))
    if "clipping" in faults:
        limit = np.quantile(np.abs(values), 0.97)
        values = values.clip(-limit, limit)
    if "spikes" in faults:
        values += 10 * size * rng.standard_normal(values.shape) * (rng.random(values.shape) < 0.005)
    return values

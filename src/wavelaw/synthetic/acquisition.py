"""What a real survey does to a wavefield: it keeps some samples, and adds noise."""

import math
from dataclasses import replace

import numpy as np

from wavelaw.data.dataset import Dataset
from wavelaw.errors import InputError

_MIN_SAMPLES = 50


def degrade(dataset: Dataset, noise: float, fraction: float, seed: int) -> Dataset:
    """Keep a random `fraction` of the samples, and add noise * std(u) * N(0, 1) to each.

    One seed keeps the same samples at every noise level.
    """
    if not (math.isfinite(noise) and noise >= 0):
        raise InputError(f"noise is {noise}, but must be at least 0 (1 means 100%).")
    if not 0 < fraction <= 1:
        raise InputError(f"fraction is {fraction}, but must be above 0 and at most 1.")
    record = dataset.record
    sampling, hiss = np.random.default_rng(seed).spawn(2)
    if fraction < 1:
        total = len(record)
        count = round(fraction * total)
        if count < _MIN_SAMPLES:
            raise InputError(
                f"fraction={fraction} leaves {count} of {total:,} samples, too few to fit. "
                f"Keep at least {_MIN_SAMPLES}."
            )
        record = record.take(np.sort(sampling.choice(total, count, replace=False)))
    if noise:
        level = noise * dataset.record.values.std()
        values = record.values + level * hiss.standard_normal(len(record))
        record = replace(record, values=values)
    return replace(dataset, records=(record,))

"""The estimate of the weight of unlisted laws, from outcomes with a known one."""

import numpy as np
import pytest
from calibrate import fit_unlisted

from wavelaw.thresholds import UNLISTED


@pytest.mark.parametrize("true", [0, 2])
def test_the_weight_of_unlisted_laws_is_recovered_whatever_was_assumed(true):
    rng = np.random.default_rng(0)
    among_listed = rng.uniform(0.1, 0.99, 4000)
    stated, chance = (among_listed / (1 + w * (1 - among_listed)) for w in (UNLISTED, true))
    pairs = zip(stated, rng.random(len(chance)) < chance, strict=True)
    value, error = fit_unlisted([{"probability": p, "right": right} for p, right in pairs])
    assert abs(value - true) < 4 * error < 0.2 * (1 + true)

import numpy as np
import pytest

from wavelaw.refinement.stages import _debiased


def debiased(smooth, bias, unbiased):
    value, width = _debiased(np.c_[list(smooth)], np.array([bias]), np.c_[list(unbiased)])
    return value.item(), width.item()


def test_a_sure_unbiased_estimate_replaces_a_biased_one():
    value, width = debiased((0.99, 0.005), 0.001, (1, 0.001))
    assert value == pytest.approx(1, abs=3e-4) and width < 0.002


def test_a_vague_estimate_does_not_overrule_a_sure_one_however_far_it_lies():
    value, width = debiased((1, 0.004), 0.5, (2.5, 1.2))
    assert value == pytest.approx(1, abs=1e-3) and width < 0.02


def test_without_a_sign_of_bias_the_quieter_estimate_stands():
    assert debiased((1, 0.01), 1e-5, (1.008, 0.01)) == pytest.approx((1, 0.01), abs=1e-5)

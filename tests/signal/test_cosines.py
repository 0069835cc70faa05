import numpy as np
import pytest
from scipy import fft

from wavelaw.signal.cosines import transform_cosines, transform_hilbert


def test_short_and_long_axes_give_scipys_transform():
    field = np.random.default_rng(0).normal(size=(11, 300, 7))
    cosines = transform_cosines(field)
    np.testing.assert_allclose(cosines, fft.dctn(field, norm="ortho"), atol=1e-12)
    np.testing.assert_allclose(transform_cosines(cosines, inverse=True), field, atol=1e-12)


@pytest.mark.parametrize("axis", [0, 2])
def test_no_traces_give_no_cosines(axis):
    assert transform_cosines(np.zeros((3, 0, 7)), [axis]).shape == (3, 0, 7)


@pytest.mark.parametrize("size", [101, 400])
def test_the_hilbert_transform_turns_a_cosine_into_a_sine(size):
    phases = np.pi * np.outer([3, 20], np.arange(size) + 0.5) / size
    np.testing.assert_allclose(transform_hilbert(5 + np.cos(phases)), np.sin(phases), atol=1e-12)

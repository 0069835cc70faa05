import numpy as np
import pytest

from wavelaw.signal.periodogram import compute_periodogram, estimate_floor, transform_tapered


@pytest.mark.parametrize("phase", [1, 1j], ids=["real", "complex"])
def test_the_transform_is_the_sum_over_the_last_axes(phase):
    rng = np.random.default_rng(0)
    field, taper = phase * rng.normal(size=(2, 5, 7)), rng.random((5, 7))
    x, t = (np.exp(-2j * np.pi * np.outer(range(n), range(m)) / m) for n, m in ((5, 8), (7, 10)))
    sums = np.einsum("rxt,xk,tw->rkw", field * taper, x, t)
    found = transform_tapered(field, taper, (8, 10))
    np.testing.assert_allclose(found, sums[..., : 6 if phase == 1 else 10], atol=1e-12)


@pytest.mark.parametrize(("quantile", "averaged"), [(0.5, 1), (0.3, 4), (0.15, 9)])
def test_the_floor_is_the_noises_variance_beside_a_loud_wave(quantile, averaged):
    x, t = np.ogrid[:128, :256]
    field = 30 * np.sin(0.7 * x - 0.4 * t) + 2 * np.random.default_rng(0).normal(
        size=(averaged, 128, 256)
    )
    power = compute_periodogram(field, np.outer(np.hanning(128), np.hanning(256)), (128, 256))
    assert power.mean() > 100
    assert estimate_floor(power.mean(axis=0), quantile, averaged) == pytest.approx(4, rel=0.08)

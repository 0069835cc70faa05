"""Draws of the noise, and the filter under products, against the noise that was really added."""

from functools import cache

import numpy as np
from generators import shots
from generators.faults import faulty
from scipy import fft

from wavelaw.data.geometry import resolve_geometry
from wavelaw.derivatives.spectral.plan import SegmentPlan
from wavelaw.derivatives.spectral.segment import draw_noise
from wavelaw.signal.filters import apply_fan_filter, design_fan_filter
from wavelaw.signal.gather import grid_traces


@cache
def filtered():
    """The clean field, the noise, and the noisy segment with its power."""
    clean = shots.coarse_shot(1)
    noisy = faulty(clean, ["filtered"], 1).record
    plan = SegmentPlan.of(grid_traces(resolve_geometry(noisy)), [], [])
    field = clean.record.values.reshape(27, 27, -1)
    power = plan.loudest.estimate_power(plan.window(plan.loudest), plan.lengths)
    return field, noisy.values.reshape(field.shape) - field, plan.loudest, power


def test_draws_have_the_spectrum_of_a_narrow_band_of_noise():
    _, noise, segment, power = filtered()
    draws = np.array(list(draw_noise(segment, power, True, 4, np.random.default_rng(0))))

    def spectrum(values):
        squares = np.abs(fft.rfft(values * np.hanning(values.shape[-1]))) ** 2
        return squares.reshape(-1, squares.shape[-1]).mean(axis=0)

    loud = spectrum(noise) > 0.01 * spectrum(noise).max()
    assert np.abs(np.log(spectrum(draws) / spectrum(noise))[loud]).max() < np.log(1.5)


def test_the_cone_removes_noise_and_keeps_the_waves():
    field, noise, segment, power = filtered()
    cells = np.nonzero(power.gate)
    waves = np.array([k[own] for k, own in zip(power.wavenumbers, cells, strict=True)])
    gains = design_fan_filter(segment.wave, noise, waves)
    assert np.var(apply_fan_filter(noise, gains)) < 0.6 * np.var(noise)
    assert np.var(apply_fan_filter(field, gains) - field) < 0.05 * np.var(field)
    assert design_fan_filter(field, noise / 1000, waves) is None

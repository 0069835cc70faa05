"""Draws of the noise, against the noise that was really added."""

import numpy as np
from generators import shots
from generators.faults import faulty
from scipy import fft

from wavelaw.data.geometry import resolve_geometry
from wavelaw.derivatives.spectral.plan import SegmentPlan
from wavelaw.derivatives.spectral.segment import draw_noise
from wavelaw.signal.gather import grid_traces


def filtered():
    """The noise, and the noisy segment with its power."""
    clean = shots.coarse_shot(1)
    noisy = faulty(clean, ["filtered"], 1).record
    plan = SegmentPlan.of(grid_traces(resolve_geometry(noisy)), [], [])
    field = clean.record.values.reshape(27, 27, -1)
    power = plan.loudest.estimate_power(plan.window(plan.loudest), plan.lengths)
    return noisy.values.reshape(field.shape) - field, plan.loudest, power


def test_draws_have_the_spectrum_of_a_narrow_band_of_noise():
    noise, segment, power = filtered()
    draws = np.array(list(draw_noise(segment, power, True, 4, np.random.default_rng(0))))

    def spectrum(values):
        squares = np.abs(fft.rfft(values * np.hanning(values.shape[-1]))) ** 2
        return squares.reshape(-1, squares.shape[-1]).mean(axis=0)

    loud = spectrum(noise) > 0.01 * spectrum(noise).max()
    assert np.abs(np.log(spectrum(draws) / spectrum(noise))[loud]).max() < np.log(1.5)

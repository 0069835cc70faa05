"""Draws of the noise, and the filter under products, against the noise that was really added."""

from functools import cache

import numpy as np
from scipy import fft

from wavelaw.data.geometry import geometry_of
from wavelaw.regression.spectral.gather import gather_of
from wavelaw.regression.spectral.low_pass import cone_of, in_cone
from wavelaw.regression.spectral.noise import noises_of
from wavelaw.regression.spectral.plan import Plan
from wavelaw.synthetic import shots
from wavelaw.synthetic.faults import faulty


@cache
def filtered():
    """The clean field, the noise, and the noisy segment with its power."""
    clean = shots.coarse_shot(1)
    noisy = faulty(clean, ["filtered"], 1).record
    plan = Plan.of(gather_of(geometry_of(noisy)), [], [])
    field = clean.record.values.reshape(27, 27, -1)
    power = plan.loudest.power(plan.window(plan.loudest), plan.lengths)
    return field, noisy.values.reshape(field.shape) - field, plan.loudest, power


def test_draws_have_the_spectrum_of_a_narrow_band_of_noise():
    _, noise, segment, power = filtered()
    draws = np.array(list(noises_of(segment, power, True, 4, np.random.default_rng(0))))

    def spectrum(values):
        squares = np.abs(fft.rfft(values * np.hanning(values.shape[-1]))) ** 2
        return squares.reshape(-1, squares.shape[-1]).mean(axis=0)

    loud = spectrum(noise) > 0.01 * spectrum(noise).max()
    assert np.abs(np.log(spectrum(draws) / spectrum(noise))[loud]).max() < np.log(1.5)


def test_the_cone_removes_noise_and_keeps_the_waves():
    field, noise, segment, power = filtered()
    cells = np.nonzero(power.gate)
    waves = np.array([k[own] for k, own in zip(power.wavenumbers, cells, strict=True)])
    gains = cone_of(segment.wave, noise, waves)
    assert np.var(in_cone(noise, gains)) < 0.6 * np.var(noise)
    assert np.var(in_cone(field, gains) - field) < 0.05 * np.var(field)
    assert cone_of(field, noise / 1000, waves) is None

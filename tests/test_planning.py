"""Forecasts of other experiments, against those experiments themselves."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import wavelaw
from wavelaw.result.planning.experiment import Experiment
from wavelaw.result.planning.precision import BANDS, list_frequencies, predict_errors

X, T = np.linspace(10, 30, 6), np.arange(400) * 2e-3
ONE = {"only": ["wave+constant_q"]}
LOSSES = {"only": [f"wave+{loss}" for loss in ("constant_q", "kelvin_voigt", "damped")]}


def shoot(lab, x=X, t=T, noise=0.3, signal=None):
    """The noise is a share of the source's peak, so it is the same in every record."""
    signal = lab.ricker(t, 20) if signal is None else signal
    clean = lab.propagate(lab.constant_q, x, t, signal)
    return wavelaw.discover(lab.record(x, t, clean, noise * 0.1 / clean.std()), laws=ONE)


def tabulate(lab, low, high, noise):
    table = lab.table(lab.constant_q, np.geomspace(low, high, 30), noise)
    columns = {"frequency [Hz]": table.frequencies, "wavenumber [rad/m]": table.wavenumbers}
    return wavelaw.discover(columns | {"attenuation [Np/m]": table.attenuations}, laws=LOSSES)


def width(law, name="c"):
    return np.ptp(law.parameters[name].interval)


@pytest.fixture(scope="module")
def shot(lab):
    return shoot(lab)


@pytest.fixture(scope="module")
def narrow(lab):
    return tabulate(lab, 19, 21, 0.02)


def test_the_noise_of_a_wavenumber_is_that_of_a_fitted_slope():
    k, rng, found, stated = np.full(BANDS, 0.5 - 0.03j), np.random.default_rng(0), [], []
    for receivers, aperture in ((5, 10), (20, 40)):
        x = np.linspace(0, aperture, receivers)
        wave = np.exp(-1j * k[0] * x)
        noisy = wave[:, None] + 1e-3 * rng.normal(size=(receivers, 4000, 2)) @ [1, 1j]
        found.append(np.polyfit(x, np.angle(noisy / wave[:, None]), 1, w=np.abs(wave))[0].var())
        experiment = Experiment((10, 20), receivers, 1, aperture)
        stated.append(predict_errors(experiment, k, 0.5, np.inf)[0][0, 0])
    assert stated[1] / stated[0] == pytest.approx(found[1] / found[0], rel=0.15)


def test_aliased_waves_tell_nothing():
    experiment = Experiment((10, 100), 5, 1, 4)
    k = list_frequencies(experiment) / 20 + 0j
    plain, aliased = (np.diag(predict_errors(experiment, k, 1, one)[0]) for one in (np.inf, np.pi))
    assert np.array_equal(aliased[:BANDS] > 1000 * plain[:BANDS], k.real > np.pi)


def test_the_same_experiment_gives_the_same_intervals(shot):
    plan = shot.plan()
    assert not plan.changes and (plan.experiment.receivers, plan.experiment.aperture) == (6, 20)
    assert width(plan) == pytest.approx(width(shot.laws[0]))


def test_a_longer_array_gives_about_the_intervals_of_its_plan(lab, shot):
    plan = shot.plan(receivers=9, aperture="56 m", duration="0.8 s")
    again = shoot(lab, np.linspace(10, 66, 9))
    assert width(plan) < width(shot.laws[0]) / 2
    assert 0.5 < width(again.laws[0]) / width(plan) < 2


def test_a_longer_record_helps_steady_waves_and_no_pulse(lab, shot):
    assert width(shot.plan(duration="6.4 s")) == pytest.approx(width(shot.laws[0]))
    hiss = np.convolve(np.random.default_rng(1).normal(size=2000), lab.ricker(T, 20), "same")
    steady = shoot(lab, t=np.arange(2000) * 2e-3, noise=8, signal=hiss)
    assert width(steady.plan(duration="32 s")) < 0.9 * width(steady.laws[0])


def test_a_law_that_differs_with_direction_gains_from_less_noise_too():
    x, t, rng = np.arange(16.0), np.arange(96) * 0.25, np.random.default_rng(0)
    kx, ky, phase = rng.uniform(-1, 1, (3, 12, 1, 1, 1)) * np.reshape([1, 1, 3], (3, 1, 1, 1, 1))
    w = np.hypot(2 * kx, ky)
    waves = np.cos(kx * x[:, None, None] + ky * x[:, None] - w * t + phase).sum(axis=0)
    axes = {"x": ("x", x, {"units": "m"}), "y": ("y", x, {"units": "m"})}
    field = xr.DataArray(
        waves + rng.normal(0, 0.5, waves.shape), axes | {"t": ("t", t, {"units": "s"})}, name="u"
    )
    result = wavelaw.discover(field, derivatives="spectral", laws="none")
    law = result.laws[0]
    assert len(law.parameters) == 2
    for name in law.parameters:
        assert width(result.plan(), name) == pytest.approx(width(law, name))
        assert 0.2 < width(result.plan(noise=0.25), name) / width(law, name) < 0.95


def test_a_narrow_table_is_told_to_widen_its_band_and_that_settles_it(lab, narrow):
    assert narrow.verdict == "ambiguous"
    first, *others = narrow.advice
    low, high = first.experiment.band
    assert high / low > 2 and first.chance > 2 * narrow.plan().chance
    assert f"Advice: {first}" in repr(narrow) and others
    again = tabulate(lab, low, high, 0.02 * first.experiment.noise)
    assert (again.verdict, again.laws[0].name, again.advice) == (
        "identified",
        "wave+constant_q",
        (),
    )


def test_a_loaded_result_plans_alike(narrow, tmp_path):
    narrow.save(tmp_path / "result.json")
    assert wavelaw.load(tmp_path / "result.json").advice == narrow.advice


@pytest.mark.parametrize(
    ("changes", "receivers", "aperture"),
    [
        ({"receivers": 11}, 11, 40),
        ({"spacing": "200 cm"}, 6, 10),
        ({"aperture": "50 m"}, 6, 50),
        ({"spacing": "1 m", "aperture": "30 m"}, 31, 30),
    ],
)
def test_two_sizes_of_an_array_give_the_third(shot, changes, receivers, aperture):
    new = shot.plan(**changes).experiment
    assert (new.receivers, new.aperture) == (receivers, pytest.approx(aperture))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"receivers": 2}, "at least 3"),
        ({"receivers": 6.5}, "whole number"),
        ({"spacing": 2}, "has no unit"),
        ({"aperture": "-2 m"}, "positive"),
        ({"duration": "2 m"}, "must be a time"),
        ({"noise": 0}, "positive"),
        ({"band": "20 Hz"}, "a low and a high end"),
        ({"band": ("2 kHz", "20 Hz")}, "a low and a high end"),
        ({"receivers": 6, "spacing": "1 m", "aperture": "9 m"}, "Drop one"),
    ],
)
def test_a_bad_proposal_names_its_fault(shot, changes, words):
    with pytest.raises(wavelaw.InputError, match=words):
        shot.plan(**changes)


def test_what_the_data_lacks_cannot_be_changed(narrow):
    for changes in ({"receivers": 8}, {"duration": "1 s"}, {"reverse": True}):
        with pytest.raises(wavelaw.InputError, match=f"Leave {min(changes)} out"):
            narrow.plan(**changes)
    old = wavelaw.load(min((Path(__file__).parent / "fixtures/format4").glob("*.json")))
    with pytest.raises(wavelaw.InputError, match="earlier release"):
        old.plan()

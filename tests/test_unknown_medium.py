"""Whole discoveries with medium.v=unknown, on strings whose modes come from an eigenproblem."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import linalg

import wavelaw
from wavelaw.evidence import speed_map

QUICK = {"derivatives": "spectral", "laws": "none", "ga": {"generations": 10}}
UNKNOWN = {"v": "unknown"}
X, T = np.arange(0, 1000, 5.0), 0.002 * np.arange(300)
LENS = 2000 * (1 + 0.25 * np.exp(-(((X - 400) / 110) ** 2)))


def ring(speed, cutoff=0.0, start=300, duration=None, noise=0.05, seed=0):
    """A pulse on a closed string under u_tt = v² u_xx - cutoff² u, exact in time."""
    k = 2 * np.pi * np.fft.fftfreq(len(X), X[1])
    second = linalg.circulant(np.fft.ifft(k**2).real)
    squares, shapes = linalg.eigh(second, np.diag(np.ones_like(X) / speed**2))
    weights = np.linalg.solve(shapes, np.exp(-(((X - start) / 35) ** 2)))
    t = T[:duration]
    u = (shapes * weights) @ np.cos(np.outer(np.sqrt(squares.clip(0) + cutoff**2), t))
    u += noise * u.std() * np.random.default_rng(seed).normal(size=u.shape)
    return xr.DataArray(u, {"x": ("x", X, {"units": "m"}), "t": ("t", t, {"units": "s"})}, name="u")


def errors_of(found, speed):
    return np.abs(found.v / np.interp(found.grid["x"], X, speed) - 1)


@pytest.fixture(scope="module")
def lens():
    return wavelaw.discover(ring(LENS), UNKNOWN, **QUICK)


def test_a_lens_is_recovered_with_its_equation(lens):
    found, true = lens.map, np.interp(lens.map.grid["x"], X, LENS)
    assert [str(term) for term in lens.equation.terms] == ["v**2*u_xx"]
    assert lens.verdict == "identified"
    assert found.coverage > 0.8 and np.nanmedian(errors_of(found, LENS)) < 0.005
    given = np.isfinite(found.v)
    assert np.mean(((found.v_low <= true) & (true <= found.v_high))[given]) > 0.75
    assert np.nanmedian(found.v_high / found.v_low) < 1.03


def test_a_saved_map_serves_a_simulation_and_a_later_run(lens, tmp_path):
    lens.save(tmp_path / "result.json")
    again = wavelaw.load(tmp_path / "result.json")
    np.testing.assert_array_equal(again.map.v_low, lens.map.v_low)
    exact = ring(LENS, duration=50, noise=0)
    field = again.simulate(initial=exact[:, 0], times=exact.t.values)
    assert np.std(field.values - exact.values) < 0.05 * exact.values.std()
    again.map.save(tmp_path / "medium.nc")
    later = wavelaw.discover(ring(LENS, start=700), {"v": tmp_path / "medium.nc"}, **QUICK)
    assert later.equation.coefficients == pytest.approx([1], abs=0.01) and later.map is None


def test_a_uniform_medium_comes_out_uniform():
    found = wavelaw.discover(ring(2000), UNKNOWN, **QUICK).map
    assert np.nanmax(errors_of(found, 2000 + 0 * X)) < 0.003


def test_what_no_wave_reached_is_blank():
    found = wavelaw.discover(ring(LENS, duration=50), UNKNOWN, **QUICK).map
    x = found.grid["x"]
    assert np.isnan(found.v[x > 750]).all() and np.isfinite(found.v[abs(x - 300) < 100]).all()


def test_records_that_cover_different_parts_give_one_map():
    shots = [ring(LENS, start=start, duration=60, seed=start) for start in (270, 730)]
    found = wavelaw.discover(shots, UNKNOWN, **QUICK).map
    assert found.coverage > 0.75 and np.nanmedian(errors_of(found, LENS)) < 0.01


def test_the_map_does_not_swallow_a_further_term():
    result = wavelaw.discover(ring(LENS, cutoff=30), UNKNOWN, **QUICK)
    found = {str(term): value for value, term in result.equation.pairs}
    assert result.verdict == "identified"
    assert found == pytest.approx({"v**2*u_xx": 1, "u": -900}, rel=0.05)
    assert np.nanmedian(errors_of(result.map, LENS)) < 0.01


def test_no_map_rescues_two_kinds_of_wave():
    result = wavelaw.discover(ring(2000) + ring(1300, start=600, seed=1), UNKNOWN, **QUICK)
    assert result.verdict == "not_found" or result.approximate


def test_a_uniform_equation_that_fails_in_a_lens_suggests_the_key():
    result = wavelaw.discover(ring(LENS), **QUICK)
    assert result.verdict != "identified" and "medium.v=unknown" in result.reason


def test_no_map_is_suggested_if_half_of_the_samples_show_no_wave(monkeypatch):
    sum_locally = speed_map.sum_locally

    def sum_with_a_silent_half(views, *others):
        return sum_locally(
            [replace(v, smooth=(0 * v.smooth[0], v.smooth[1])) for v in views], *others
        )

    monkeypatch.setattr(speed_map, "sum_locally", sum_with_a_silent_half)
    result = wavelaw.discover(ring(LENS), **QUICK)
    assert result.verdict != "identified" and "medium.v=unknown" not in result.reason


def test_a_missing_term_does_not_suggest_it():
    result = wavelaw.discover(ring(2000, cutoff=30), {"v": "2 km/s"}, **QUICK)
    assert result.verdict != "identified" and "medium.v=unknown" not in result.reason


@pytest.mark.parametrize(("asked", "used"), [("network", "network"), ("auto", "spectral")])
def test_scattered_samples_get_their_map(asked, used):
    u = ring(LENS, duration=130, noise=0.02)
    u = u.where(np.random.default_rng(1).random(u.shape) < 0.4)
    ga = {"generations": 10, "pic_steps": 3, "pic_candidates": 2}
    result = wavelaw.discover(u, UNKNOWN, ga=ga, refinement="none", derivatives=asked)
    assert result.derivatives.used == used
    assert np.nanmedian(errors_of(result.map, LENS)) < 0.015

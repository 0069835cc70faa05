from dataclasses import replace

import numpy as np
import pytest

from wavelaw.report.page import write_report
from wavelaw.report.plane_waves import compute_frequencies
from wavelaw.signal.dispersion.curves import measure_dispersion

K = np.array([0.01, 0.02, 0.05])


@pytest.mark.parametrize(
    ("text", "turning"),
    [
        ("u_tt = 4e6*u_xx - 900*u", np.sqrt(4e6 * K**2 + 900)),
        ("u_tt = 4e6*u_xx - 12*u_t", np.sqrt(4e6 * K**2 - 36)),
        ("u_t = -300*u_x - 2e4*u_xxx - u*u_x", 300 * K - 2e4 * K**3),
        ("u_tt = 4e6*u_xx - 300*sin(3*u)", np.sqrt(4e6 * K**2 + 900)),
        ("u_tt = 4e6*u_xx*cos(u) - 900*u*abs(u) - 50*abs(u_t)*u_t + u**5", 2000 * K),
    ],
)
def test_the_equations_curve_is_its_plane_waves(make_run, make_estimate, text, turning):
    discovery = make_run({"x": 9, "t": 9}, best=make_estimate(text, ())).discovery
    curves = compute_frequencies(discovery, K)
    assert len(curves)
    for curve in curves:
        assert 2 * np.pi * curve == pytest.approx(turning)


@pytest.mark.parametrize(
    "text",
    [
        "u_t = 3*u_xx",
        "u_tt = u*u_xx",
        "u_tt = u_ttt",
        "u_tt = u_xx - abs(u)",
        "u_tt = u_xx - exp(u)",
    ],
)
def test_an_equation_without_waves_has_no_curve(make_run, make_estimate, text):
    discovery = make_run({"x": 9, "t": 9}, best=make_estimate(text, ())).discovery
    assert not len(compute_frequencies(discovery, K))


def test_a_parameter_inside_a_function_scales_the_curve(make_run, make_estimate):
    best = make_estimate("u_tt = 4e6*u_xx - 50*v*tanh(u_t/v)", "v")
    [curve] = compute_frequencies(make_run({"x": 9, "t": 9}, best=best).discovery, K[1:])
    assert 2 * np.pi * curve == pytest.approx(np.sqrt(4e6 * K[1:] ** 2 - 25**2))


def test_the_page_shows_the_modes(make_run, tmp_path):
    run = make_run({"x": 81, "t": 121})
    found, _ = measure_dispersion([run.record])
    assert np.median(found.modes[0].speed) == pytest.approx(0.7 * 1000 / 0.36, rel=0.03)
    run = replace(run, discovery=replace(run.discovery, dispersion=found))
    page, *figures = write_report(run, tmp_path, "")
    assert tmp_path / "dispersion.png" in figures
    assert "dispersion.csv lists them" in page.read_text(encoding="utf-8")

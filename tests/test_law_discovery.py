"""Whole discoveries by exact waves, from a few receivers."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import newton

import wavelaw

X, T = np.array([10, 13.1, 17.3, 22.4, 30]), np.arange(400) * 2e-3
LINE = np.array([0, 2.1, 5.3, 7.4, 11.9, 15, 19.2, 24])
#: Without the whole catalogue and the evolved relations, a discovery takes a second.
FEW = {"only": ["wave"]}


@pytest.fixture(scope="module")
def cores(lab):
    return lab.record(X, T, lab.propagate(lab.constant_q, X, T, lab.ricker(T, 20)))


@pytest.fixture(scope="module")
def found(cores, tmp_path_factory):
    fits = tmp_path_factory.mktemp("fits")
    return wavelaw.discover(cores, fits=fits), fits


def assert_near(parameter, truth, share):
    """It is close, and so is its interval, which holds the truth when doubled."""
    low, high = parameter.interval
    assert parameter.value == pytest.approx(truth, rel=share)
    assert abs(parameter.value - truth) < high - low < 4 * share * truth


def test_constant_q_from_five_receivers(lab, found):
    result, _ = found
    law, f = result.laws[0], np.array([10.0, 20, 40])
    assert (result.verdict, law.name) == ("identified", "wave+constant_q")
    assert_near(law.parameters["Q"], 20, 0.05)
    assert law.wavenumber(f) == pytest.approx(lab.constant_q(2 * np.pi * f), rel=0.003)
    assert "constant Q" in repr(result) and result.evolution


def test_no_network_is_trained_for_so_few_receivers(found):
    result, fits = found
    assert result.derivatives.used == "waves" and "no network" in result.derivatives.reason
    assert "fit" not in result.seconds and not list(fits.iterdir())


def test_a_saved_law_is_the_same_and_predicts_the_true_field(lab, found, tmp_path):
    result, _ = found
    result.save(tmp_path / "result.json")
    again = wavelaw.load(tmp_path / "result.json")
    assert (again.laws, again.best, again.waves) == (result.laws, result.best, result.waves)
    xr.testing.assert_identical(again.simulate(), result.simulate())

    # A long train of one wavenumber rings at the root of the true law.
    x, t, k = np.linspace(-300, 300, 601), np.linspace(0, 0.1, 21), 0.5
    w = newton(lambda w: lab.constant_q(w) - k, 125 + 3j)
    start = np.cos(k * x) * np.exp(-((x / 200) ** 8))
    field = again.simulate(initial=start, grid={"x": x}, times=t).sel(x=0)
    wanted = np.exp(-w.imag * t) * (np.cos(w.real * t) + w.imag / w.real * np.sin(w.real * t))
    np.testing.assert_allclose(field, wanted, atol=0.03)


def water(w):
    return newton(lambda k: 9.81 * k * np.tanh(0.5 * k) - w**2, w**2 / 9.81 + w / 2.2)


@pytest.fixture(scope="module")
def flume(lab):
    x, t = np.array([2, 2.4, 3.1, 3.6, 4.5]), np.arange(500) * 0.05
    return lab.record(x, t, lab.propagate(water, x, t, lab.ricker(t, 0.5)))


def test_water_with_gravity_and_depth_declared_has_a_pure_number_near_one(flume):
    result = wavelaw.discover(flume, {"g": "9.81 m/s**2", "h": "0.5 m"}, laws={"only": ["water"]})
    assert (result.verdict, result.laws[0].name) == ("identified", "water")
    assert result.best.units == ("1",) and "tanh" in str(result.equation)
    assert np.abs(result.equation.coefficients) == pytest.approx([1], abs=0.01)
    assert_near(result.laws[0].parameters["h"], 0.5, 0.03)


def test_a_users_relation_competes_and_gets_its_units(flume):
    relation = "w**2 = p*k*tanh(k*depth)"
    result = wavelaw.discover(flume, laws={"only": ["beam", "water"], "extra": [relation]})
    own = next(law for law in result.laws if law.relation == relation)
    assert own.name is None and own is result.laws[0]
    assert [own.parameters[name].unit for name in ("p", "depth")] == ["m/s**2", "m"]
    assert_near(own.parameters["p"], 9.81, 0.02)
    assert_near(own.parameters["depth"], 0.5, 0.03)


def test_a_plates_thickness_follows_from_its_material(lab):
    bending = 2e-3 * np.sqrt(70e9 / (12 * 2700 * (1 - 0.33**2)))
    x, t = np.array([0.3, 0.37, 0.48, 0.55, 0.7, 0.81]), np.arange(600) * 1e-4
    values = lab.propagate(lambda w: np.sqrt(w / bending), x, t, lab.ricker(t, 300))
    medium = {"E": "70 GPa", "rho": "2700 kg/m**3", "nu": 0.33}
    laws = {"only": ["beam", "wave+damped"]}
    result = wavelaw.discover(lab.record(x, t, values), medium, laws=laws)
    assert (result.verdict, result.laws[0].name) == ("identified", "beam")
    assert_near(result.laws[0].parameters["h"], 2e-3, 0.01)
    assert "thickness" in str(result.laws[0])


def test_only_the_named_laws_compete_and_a_wrong_one_is_not_identified(cores):
    result = wavelaw.discover(cores, laws={"only": ["diffusion", "beam+damped"]})
    assert {law.name for law in result.laws} <= {"diffusion", "beam+damped"}
    assert result.verdict == "not_found" and result.waves.free_curve > 0.9
    assert not result.evolution


def test_a_complex_field(lab):
    f = np.linspace(5, 60, 80)
    phases = np.outer(X - 20, lab.constant_q(2 * np.pi * f))
    noise = 0.005 * np.random.default_rng(0).normal(size=(*phases.shape, 2)) @ [1, 1j]
    u = np.exp(-1j * phases) + 0.3j * np.exp(1j * phases) + noise
    result = wavelaw.discover({"x [m]": X, "f [Hz]": f, "u": u}, laws=FEW)
    assert (result.verdict, result.laws[0].name) == ("identified", "wave+constant_q")
    assert_near(result.laws[0].parameters["Q"], 20, 0.05)
    assert result.laws[0].speed(20) == pytest.approx(250, rel=0.003)


def arrive(lab, delays):
    return lab.ricker(T - np.asarray(delays)[:, None], 20)


def unrelated(lab):
    noise = np.random.default_rng(1).normal(size=(len(LINE), len(T)))
    return [np.array([np.convolve(one, lab.ricker(T[:100], 20), "same") for one in noise])]


def two_modes(lab):
    return [arrive(lab, (10 + LINE) / 250) + arrive(lab, (10 + LINE) / 120)]


def doubling_speed(lab):
    speeds = 150 * (1 + LINE / 24)
    return [arrive(lab, 24 / 150 * np.log(speeds / 150)) * np.sqrt(150 / speeds[:, None])]


def flow(lab):
    return [arrive(lab, LINE / 290) + arrive(lab, 0.1 + (24 - LINE) / 210)]


def two_media(lab):
    return [arrive(lab, LINE / speed) for speed in (250, 262.5)]


def one_medium(lab):
    return [arrive(lab, LINE / 250), arrive(lab, 0.1 + (24 - LINE) / 250)]


def discover_in(lab, make):
    records = [lab.record(LINE, T, one, seed=seed) for seed, one in enumerate(make(lab))]
    return wavelaw.discover(records, laws=FEW)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (unrelated, "receivers agree"),
        (two_modes, "No law is likely"),
        (doubling_speed, "speed changes"),
        (flow, "as in a flow"),
        (two_media, "5% faster or slower"),
    ],
)
def test_no_law_is_identified_where_none_holds(lab, make, reason):
    result = discover_in(lab, make)
    assert result.verdict != "identified" and reason in result.reason


def test_the_same_line_in_one_still_medium_gives_a_wave(lab):
    result = discover_in(lab, one_medium)
    assert (result.verdict, result.laws[0].name) == ("identified", "wave")
    assert_near(result.laws[0].parameters["c"], 250, 0.003)


@pytest.mark.parametrize("stretch", [1, 1.04])
def test_a_patch_of_receivers_shows_anisotropy(stretch):
    rng, nodes = np.random.default_rng(0), 2.0 * np.arange(6)
    x, y, field = nodes[:, None, None], nodes[:, None] / stretch, 0
    for f, angle, phase in rng.uniform([10, 0, 0], [40, 2 * np.pi, 1], (300, 3)):
        delay = (x * np.cos(angle) + y * np.sin(angle)) / 250
        field = field + np.sin(2 * np.pi * (f * (T - delay) + phase))
    field = field / field.std() + rng.normal(0, 0.01, field.shape)
    axes = {"x": (nodes, "m"), "y": (nodes, "m"), "t": (T, "s")}
    record = xr.DataArray(
        field, {n: (n, v, {"units": u}) for n, (v, u) in axes.items()}, list(axes)
    )
    result = wavelaw.discover(record, laws=FEW)
    assert result.verdict == ("identified" if stretch == 1 else "not_found")
    assert ("4% faster in one direction" in result.reason) == (stretch != 1)


def test_a_declared_source_inside_the_line_sends_waves_both_ways(lab):
    record = lab.record(LINE, T, arrive(lab, np.abs(LINE - 9) / 250))
    result = wavelaw.discover(record, laws=FEW, source={"x": "9 m"})
    assert (result.verdict, result.laws[0].name) == ("identified", "wave")
    assert_near(result.laws[0].parameters["c"], 250, 0.005)


def test_receivers_in_a_volume_give_the_speed_of_an_oblique_wave(lab):
    places = np.random.default_rng(0).uniform(0, 12, (12, 3))
    u = lab.record(np.arange(12), T, arrive(lab, places @ [0.48, 0.6, 0.64] / 250)).values
    columns = {f"{a} [m]": np.repeat(own, len(T)) for a, own in zip("xyz", places.T, strict=True)}
    result = wavelaw.discover(columns | {"t [s]": np.tile(T, 12), "u": u.ravel()}, laws=FEW)
    assert (result.verdict, result.laws[0].name) == ("identified", "wave")
    assert_near(result.laws[0].parameters["c"], 250, 0.01)


def test_samples_that_every_receiver_drops_are_bridged(lab):
    record = lab.record(LINE, T, arrive(lab, LINE / 250))
    lost = np.random.default_rng(0).random(record.shape) < 0.03
    result = wavelaw.discover(record.where(~lost), laws=FEW)
    assert result.laws[0].name == "wave" and result.verdict != "not_found"
    assert_near(result.laws[0].parameters["c"], 250, 0.005)


def test_two_receivers_of_a_complex_field_are_told_how_many_are_needed():
    f = np.linspace(5, 60, 80)
    u = np.exp(-2j * np.pi * np.outer(X[:2], f) / 250)
    with pytest.raises(wavelaw.InputError, match=r"at least 3 receivers.* are 2"):
        wavelaw.discover({"x [m]": X[:2], "f [Hz]": f, "u": u})


def test_a_short_table_is_told_how_many_rows_are_needed(tmp_path):
    (tmp_path / "a.csv").write_text("f [kHz],c [km/s]\n1,2\n2,2.1\n3,2.15\n4,2.17\n")
    with pytest.raises(wavelaw.InputError, match=r"at least 5 different frequencies.* has 4"):
        wavelaw.discover(tmp_path / "a.csv")


def test_two_traces_are_told_how_many_receivers_are_needed(cores):
    with pytest.raises(wavelaw.InputError, match="at least 3 receivers"):
        wavelaw.discover(cores[:2])


def test_one_of_a_few_receivers_may_have_the_wrong_sign(cores):
    turned = cores.copy()
    turned[2] *= -1
    result = wavelaw.discover(turned, laws={"only": ["wave", "wave+constant_q"]})
    assert_near(result.laws[0].parameters["Q"], 20, 0.05)
    assert "The receiver at 17.3 has the wrong sign." in result.assumptions


def test_the_same_signal_everywhere_is_no_wave(cores):
    result = wavelaw.discover(cores.copy(data=np.tile(cores[0], (len(X), 1))), laws=FEW)
    assert result.verdict == "not_found" and not result.absent


@pytest.mark.parametrize("is_one_sided", [True, False])
def test_pulses_of_one_sign_that_keep_their_shape_may_be_solitary_waves(lab, is_one_sided):
    pulse = np.cosh((T - 0.1) / 0.008) ** -2 if is_one_sided else lab.ricker(T, 20)
    record = lab.record(LINE, T, lab.propagate(lambda w: w / 250, LINE, T, pulse))
    result = wavelaw.discover(record, laws=FEW)
    assert result.laws[0].name == "wave"
    assert (result.verdict == "ambiguous") == is_one_sided == ("solitary" in result.reason)
    # A nonlinear term may balance dispersion, so the shape of such a pulse bounds neither.
    assert ("stiffness" not in [one.name for one in result.absent]) == is_one_sided


def test_unrelated_signals_of_one_band_obey_no_law(lab):
    rng, x = np.random.default_rng(0), np.arange(14.0)
    band = np.exp(-(((np.fft.rfftfreq(len(T), T[1]) - 40) / 3) ** 2))
    signals = np.fft.irfft(np.fft.rfft(rng.normal(size=(len(x), len(T)))) * band)
    assert (
        wavelaw.discover(lab.record(x, T, signals), derivatives="spectral").verdict == "not_found"
    )


def test_spreading_over_a_short_line_is_not_taken_for_loss(lab):
    x = np.linspace(60, 90, 9)
    field = lab.propagate(lab.constant_q, x, T, lab.ricker(T, 20)) * 60 / x[:, None]
    result = wavelaw.discover(lab.record(x, T, field, 0.002), source={"x": "0 m"}, laws=FEW)
    assert result.laws[0].name == "wave+constant_q"
    assert result.laws[0].parameters["Q"].value == pytest.approx(20, rel=0.02)


def test_a_term_under_an_operator_is_not_called_left_out():
    f, rng = np.linspace(6, 18, 30), np.random.default_rng(0)
    w = 2 * np.pi * f
    k = np.sqrt(w / 3 / (1j * w / 60) ** (np.arctan(1 / 30) / np.pi))
    k *= 1 + 0.003 * rng.normal(size=30)
    table = {"frequency [Hz]": f, "wavenumber [rad/m]": k.real, "attenuation [Np/m]": -k.imag}
    result = wavelaw.discover(table, laws={"only": ["beam"]})
    assert result.laws[0].name == "beam+constant_q"
    names = {one.name for one in result.absent}
    assert "tension" in names and "stiffness" not in names


def test_spectra_with_the_other_sign_of_time_are_told_so(lab):
    f, rng = np.linspace(5, 60, 60), np.random.default_rng(0)
    u = np.exp(1j * np.outer(lab.constant_q(2 * np.pi * f).conj(), X))
    u += 0.002 * (rng.normal(size=u.shape) + 1j * rng.normal(size=u.shape))
    field = xr.DataArray(u, {"f": ("f", f, {"units": "Hz"}), "x": ("x", X, {"units": "m"})})
    wrong, right = (
        wavelaw.discover(field, laws={"only": ["constant_q"]}, convention=one)
        for one in ("plus", "minus")
    )
    assert wrong.verdict == "not_found" and "dataset.convention" in wrong.reason
    assert right.verdict == "identified" and "convention" not in right.reason
    assert_near(right.laws[0].parameters["Q"], 20, 0.05)

"""Verdicts, bounds and bands on sums of exact plane waves, with speed 1.5 km/s."""

import numpy as np
import pytest

import wavelaw
from wavelaw.evidence.residual import describe_residual
from wavelaw.result.parts import Profile

SPEED = 1500.0
X, T = np.arange(80)[:, None] * 5.0, np.arange(300) * 1.5e-3


def field(exponent=lambda k: -1j * SPEED * k, band=(10, 50), ways=(-1, 1), seed=0):
    """Waves exp(i k x + s t) with s = exponent(|k|), and nominal frequencies in a band of Hz."""
    rng = np.random.default_rng(seed)
    wavenumbers = 2 * np.pi * np.linspace(*band, 40) / SPEED
    waves = (
        np.exp(1j * (way * k * X + rng.uniform(0, 7)) + exponent(k) * T)
        for k in wavenumbers
        for way in ways
    )
    return sum(waves).real


def damped(rate):
    return field(lambda k: -rate / 2 - 1j * np.sqrt((SPEED * k) ** 2 - rate**2 / 4))


def discover(values, noise, medium=None, **options):
    noisy = values + noise * values.std() * np.random.default_rng(1).standard_normal(values.shape)
    grid = {"axes": "x,t", "step": {"x": "5 m", "t": "1.5 ms"}, "ga": {"generations": 15}}
    return wavelaw.discover(noisy, medium, derivatives="spectral", laws="none", **grid, **options)


def absent(result, expression):
    [one] = [one for one in result.absent if one.expression == expression]
    return one


def test_an_identified_equation_bounds_what_it_leaves_out_and_names_its_band():
    result = discover(field(), 0.05)
    assert (result.verdict, result.approximate, result.residual) == ("identified", False, ())
    damping = absent(result, "u_t")
    assert (damping.name, damping.unit) == ("damping", "1/s")
    # The left side's RMS frequency is about 230 rad/s.
    assert damping.share == pytest.approx(max(map(abs, damping.interval)) / 230, rel=0.2)
    assert damping.share < 0.005 and "u_xx" not in [one.expression for one in result.absent]
    assert result.band.frequency == pytest.approx((13, 51), abs=5)
    assert result.band.wavenumber[1] == pytest.approx(2 * np.pi * 50 / SPEED, rel=0.2)
    assert "no damping above" in repr(result)


def test_noise_that_could_hide_a_term_forbids_identification_and_widens_the_bounds():
    quiet, loud = (discover(field()[:40, :80], noise) for noise in (0.01, 1.5))
    assert (quiet.verdict, loud.verdict) == ("identified", "ambiguous")
    assert loud.alternatives and not loud.approximate
    assert np.ptp(absent(loud, "u_t").interval) > 10 * np.ptp(absent(quiet, "u_t").interval)


def test_a_narrow_band_bounds_no_dispersion():
    result = discover(field(band=(29.8, 30.2)), 0.2)
    assert result.verdict == "ambiguous" and result.absent[0].share > 0.05


def test_a_term_that_the_library_lacks_is_named_and_measured():
    result = discover(damped(12), 0.05, {"v": "1.5 km/s"})
    assert result.verdict == "not_found"
    assert "u_t (damping)" in result.reason and "library lacks" in result.reason
    assert absent(result, "u_t").interval == pytest.approx((-12, -12), abs=0.6)


@pytest.mark.parametrize("noise", [0.01, 0.1, 0.5])
@pytest.mark.parametrize(
    "values",
    [
        lambda: field(lambda k: -SPEED * k * (1j + 1 / 60)),
        lambda: field(lambda k: -1j * SPEED * np.sqrt(0.12 * k)),
        lambda: field(ways=[1]) + field(lambda k: -0.6j * SPEED * k, ways=[1], seed=1),
    ],
    ids=["constant Q", "deep water", "two speeds one way"],
)
def test_a_law_that_few_terms_imitate_is_not_identified(values, noise):
    assert discover(values(), noise).verdict != "identified"


def test_constant_q_is_named_and_measured_but_offered_as_no_equation():
    result = discover(field(lambda k: -SPEED * k * (1j + 1 / 60)), 0.02, {"v": "1.5 km/s"})
    assert result.verdict == "not_found" and "constant-Q damping" in result.reason
    assert absent(result, "Hu_tt").interval == pytest.approx((-1 / 30, -1 / 30), rel=0.1)
    assert not any("Hu" in other.equation.rhs for other in result.alternatives)


def test_a_real_residual_is_located():
    values = field()
    burst = np.exp(-(((X - 260) / 15) ** 2) - ((T - 0.15) / 0.03) ** 2) * np.sin(2 * np.pi * 20 * T)
    result = discover(values + 1.5 * values.std() * burst, 0.02, {"v": "1.5 km/s"})
    assert result.approximate and "Half of the residual" in result.reason
    peaks = [one.edges[np.argmax(one.residual)] for one in result.residual]
    assert peaks == [pytest.approx(at, abs=off) for at, off in ((250, 40), (0.14, 0.04), (18, 8))]


def test_the_residuals_place_is_the_shortest_range_with_half_of_it():
    shares = (0.1, 0.05, 0.3, 0.3, 0.25)
    profiles = [
        Profile("t", tuple(1.7e9 + np.arange(6) / 4), shares, shares),
        Profile("frequency", tuple(np.arange(6) * 10.0), shares[::-1], shares),
    ]
    text = describe_residual(profiles, False)
    assert "t = 1700000000.5 to 1700000001 s and frequency = 10 to 30 Hz" in text


@pytest.fixture(scope="module")
def stiff():
    """Waves of u_tt = v² u_xx - 2.25e5 u_xxxx, in which the second term makes up 0.3%."""
    return discover(field(lambda k: -1j * SPEED * k * np.sqrt(1 + 0.1 * k**2)), 0.01)


def test_a_term_too_small_to_matter_is_left_out_and_its_bound_holds_it(stiff):
    assert (stiff.verdict, stiff.laws[0].name) == ("identified", "wave")
    low, high = absent(stiff, "u_xxxx").interval
    assert abs((low + high) / 2 + 2.25e5) < high - low < 5e4
    assert stiff.best.intervals[0][0] < SPEED**2 < stiff.best.intervals[0][1]


def test_the_warning_of_a_small_term_names_the_one_that_is_there():
    result = discover(field(lambda k: -1j * np.sqrt((SPEED * k) ** 2 + 200)), 0.003)
    assert result.laws[0].name == "wave"
    assert ["(cutoff)" in one for one in result.warnings if "left out" in one] == [True]


@pytest.mark.parametrize("way", [1, -1])
def test_waves_that_go_one_way_get_the_wave_equation(way):
    result = discover(field(ways=[way]), 0.05)
    assert (result.laws[0].name, result.equation.lhs) == ("wave", "u_tt")
    assert result.laws[0].values["c"] == pytest.approx(SPEED, rel=0.003)
    assert any("along the line" in one for one in result.assumptions)


def test_an_ill_posed_equation_is_not_the_answer_although_the_waves_obey_it():
    result = discover(field(lambda k: -1j * SPEED * k * np.sqrt(1 - 8 * k**2)), 0.01)
    for law in result.laws:
        found = {str(term): value for value, term in law.equation.pairs}
        assert law.probability < 0.01 or found.get("u_xxxx", 0) <= 0 or "u_xxtt" in found
    k = np.array([0.08, 0.12, 0.16])
    speeds = SPEED * np.sqrt(1 - 8 * k**2)
    assert result.laws[0].speed(speeds * k / (2 * np.pi)) == pytest.approx(speeds, rel=0.02)


def test_the_answer_on_a_line_states_its_assumption_and_ignores_the_files_name(tmp_path):
    clean = damped(20)[:24]
    noisy = clean + 0.5 * clean.std() * np.random.default_rng(1).standard_normal(clean.shape)
    grid, results = {"axes": "x,t", "step": {"x": "5 m", "t": "1.5 ms"}}, []
    for name in ("beam.npy", "other shot 7.npy"):
        np.save(tmp_path / name, noisy)
        results.append(wavelaw.discover(tmp_path / name, derivatives="spectral", **grid))
    first, second = ([(law.probability, law.estimate) for law in one.laws] for one in results)
    assert first == second and len(first) > 1
    assert any("taken to travel along the line" in one for one in results[0].assumptions)

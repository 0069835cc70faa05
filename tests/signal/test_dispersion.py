"""Fields that are exact sums of waves, against the relation that they were built from."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from wavelaw.data.curves import Dispersion
from wavelaw.data.record import Record
from wavelaw.data.traces import Traces
from wavelaw.readers.loading import load_data
from wavelaw.signal.dispersion import binning as gather
from wavelaw.signal.dispersion import curves
from wavelaw.signal.dispersion.curves import measure_dispersion

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SPREAD, LINE = 2.0 * np.arange(24), np.arange(60.0)
TIMES = 0.002 * np.arange(800)


def measure(records):
    return measure_dispersion(records)[0]


def soil(f):
    return 120 + 80 * np.exp(-f / 15)


def overtone(f):
    return 260 + 100 * np.exp(-f / 25)


def bending(f):
    return 30 * np.sqrt(f)


def cutoff(f):
    return 150 / np.sqrt(np.maximum(1 - (15 / f) ** 2, 1e-12))


def plain(f):
    return np.full_like(f, 200.0)


def shot(distances, law, peak=25):
    """(receivers, times) waves that fade as they leave a source."""
    f = np.fft.rfftfreq(4 * len(TIMES), TIMES[1])[1:]
    wavelet = (f / peak) ** 2 * np.exp(-((f / peak) ** 2) - 3j * np.pi * f / peak)
    phases = np.outer(distances, 2 * np.pi * f / law(f))
    spectra = wavelet * np.exp(-(1j + 0.01) * phases) / np.sqrt(1 + distances)[:, None]
    return np.fft.irfft(np.pad(spectra, ((0, 0), (1, 0))))[:, : len(TIMES)]


def steady(positions, times, law, low, high, count=200):
    """(receivers, times) plane waves in all directions of (receivers, axes) positions."""
    rng = np.random.default_rng(1)
    f, directions = rng.uniform(low, high, count), rng.normal(size=(count, positions.shape[1]))
    k = directions * (2 * np.pi * f / law(f) / np.linalg.norm(directions, axis=1))[:, None]
    in_space = np.exp(1j * (positions @ k.T + rng.uniform(0, 2 * np.pi, count)))
    return (in_space @ np.exp(-2j * np.pi * np.outer(f, times))).real


def record(positions, values, times=TIMES, noise=0.1, kept=1.0, seed=0):
    rng, positions = np.random.default_rng(seed), positions.reshape(len(positions), -1)
    points = np.column_stack([positions.repeat(len(times), 0), np.tile(times, len(positions))])
    noisy = values.ravel() + noise * values.std() * rng.normal(size=values.size)
    axes = (*"xyz"[: positions.shape[1]], "t")
    return Record(axes, points, noisy).take(rng.random(len(noisy)) < kept)


def lattice(side, length, axes):
    return np.indices([side] * axes).reshape(axes, -1).T * length / (side - 1)


def check(found, *laws, error=0.01):
    """Each law is one mode, to a median error, and mostly inside intervals that say something."""
    assert (found.failure, len(found.modes)) == ("", len(laws))
    for mode, law in zip(found.modes, laws, strict=True):
        true = law(np.array(mode.frequency))
        assert np.all(np.diff(mode.frequency) >= 0)
        assert np.median(np.abs(mode.speed / true - 1)) < error
        assert np.mean((mode.low <= true) & (true <= mode.high)) > 0.75
        assert np.median(np.divide(mode.high, mode.low)) < 1 + 20 * error


def wavelengths(mode):
    return np.divide(mode.speed, mode.frequency)


@pytest.mark.parametrize("law", [soil, bending, cutoff])
def test_a_shot_gives_its_law(law):
    check(measure([record(LINE, shot(LINE + 5, law))]), law, error=0.003)


@pytest.mark.parametrize("distances", [SPREAD + 10, 56 - SPREAD], ids=["forward", "reverse"])
def test_waves_that_go_one_way_are_followed_past_nyquist_to_one_spacing(distances):
    found = measure([record(SPREAD, shot(distances, soil, 45))])
    check(found, soil, error=0.003)
    assert 2 < wavelengths(found.modes[0]).min() < 2.5


def test_waves_that_go_both_ways_stop_at_two_spacings_and_leave_no_ghost():
    found = measure([record(SPREAD, steady(SPREAD[:, None], TIMES, plain, 5, 180, 600))])
    check(found, plain)
    assert 4 < wavelengths(found.modes[0]).min() < 5


def test_the_slower_mode_is_the_fundamental_even_if_it_is_the_weaker():
    values = 0.6 * shot(LINE + 10, soil, 30) + shot(LINE + 10, overtone, 30)
    check(measure([record(LINE, values)]), soil, overtone)


def test_a_source_may_lie_inside_the_line():
    check(measure([record(LINE, shot(np.abs(LINE - 22.3), soil))]), soil, error=0.02)


def test_irregular_receivers_and_gaps():
    x = np.sort(np.random.default_rng(0).uniform(0, 60, 40))
    check(measure([record(x, shot(x + 10, soil), kept=0.6)]), soil)


def test_a_slanted_line_is_measured_along_itself():
    check(measure([record(np.outer(LINE, [0.8, 0.6]), shot(LINE + 5, soil))]), soil)


def test_waves_that_ring_down_from_a_loud_start_are_not_dispersive():
    times = TIMES[:250]
    values = steady(LINE[:, None], times, plain, 15, 55, 30) * np.exp(-10 * times)
    found = measure([record(LINE, values, times, noise=0.05)])
    check(found, plain)
    assert found.modes[0].speed == pytest.approx(plain(np.array(found.modes[0].speed)), rel=0.05)


def test_the_harmonics_of_a_string_form_one_curve():
    modes = np.arange(1, 16)
    shapes = np.sin(np.pi * np.outer(LINE, modes) / 59) / modes
    values = shapes @ np.cos(np.pi * np.outer(modes, TIMES) * 200 / 59 + modes[:, None] ** 2)
    check(measure([record(LINE, values)]), plain)


@pytest.mark.parametrize(
    ("positions", "error"),
    [
        (lattice(31, 90, 2), 0.01),
        (np.random.default_rng(0).uniform(0, 60, (300, 2)), 0.02),
        (lattice(17, 50, 3), 0.03),
    ],
    ids=["grid", "irregular", "volume"],
)
def test_an_array_gives_speed_against_the_size_of_the_wavenumber(positions, error):
    times = 0.005 * np.arange(150)
    values = steady(positions, times, bending, 6, 30)
    check(measure([record(positions, values, times)]), bending, error=error)


def test_scattered_samples():
    rng = np.random.default_rng(0)
    points, f = rng.uniform(0, 1, (8000, 2)) * (60, 1), rng.uniform(8, 40, 40)
    delays = np.outer(points[:, 0], rng.choice([-1, 1], 40) / 200) - points[:, 1:]
    values = np.cos(2 * np.pi * f * delays + rng.uniform(0, 7, 40)).sum(axis=1)
    check(measure([Record(("x", "t"), points, values)]), plain, error=0.02)


def test_shots_from_both_ends_add_up():
    ends = [SPREAD + 10, 56 - SPREAD] * 3
    records = [record(SPREAD, shot(d, soil, 35), noise=1, seed=n) for n, d in enumerate(ends)]
    alone, joint = measure(records[:1]), measure(records)
    check(joint, soil)
    assert wavelengths(joint.modes[0]).min() < 3
    widths = [
        np.interp(25, m.frequency, np.subtract(m.high, m.low)) for m in (*alone.modes, *joint.modes)
    ]
    assert widths[1] < 0.75 * widths[0]


def test_a_band_limits_the_frequencies():
    found = measure([replace(record(LINE, shot(LINE + 5, soil)), band=(15, 30))])
    check(found, soil)
    assert found.modes[0].frequency[0] == pytest.approx(15.5, abs=0.51)
    assert found.modes[0].frequency[-1] == pytest.approx(29.5, abs=0.51)


def test_a_long_record_gives_its_loudest_stretch_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(gather, "MOST_VALUES", 100_000)
    times = TIMES[1] * np.arange(200_000)
    values = np.zeros((len(LINE), len(times)), np.float32)
    values[:, 150_000 : 150_000 + len(TIMES)] = shot(LINE + 5, soil)
    values[7] = np.nan
    listed = record(LINE, values[:, :10] * 0 + 1, times[:10], noise=0)
    whole = replace(listed, whole=Traces(LINE[:, None], times, values))
    tracemalloc.start()
    found = measure([whole])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    check(found, soil)
    assert peak < values.nbytes


def test_waves_that_cross_a_line_at_all_angles_give_the_slowest_speed():
    x = 0.5 * np.arange(100)
    values = steady(np.outer(x, [1, 0, 0]), TIMES, plain, 10, 150, 2000)
    found = measure([record(x, values, noise=0.05)])
    assert not found.modes and found.slowest == pytest.approx(200, rel=0.05)


NOISES = {
    "white": lambda white: white,
    "drifting": lambda white: white.cumsum(axis=1),
    "burst": lambda white: white * (0.01 + np.exp(-(((np.arange(400) - 100) / 15) ** 2))),
    "shared by neighbours": lambda white: ndimage.gaussian_filter(white, (1.5, 2)),
}


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize("positions", [SPREAD, lattice(12, 10, 2)], ids=["line", "plane"])
def test_noise_has_no_mode(kind, positions):
    for seed in range(100, 103):
        values = NOISES[kind](np.random.default_rng(seed).normal(size=(len(positions), 400)))
        assert measure([record(positions, values, TIMES[:400], noise=0)]) == Dispersion()


@pytest.mark.parametrize("shape", [(1, 50), (3, 50), (5, 5), (24, 2), (24, 6), (6, 9)])
@pytest.mark.parametrize("level", [0, 1e-200, 1e200])
def test_too_little_data_has_no_mode_and_is_no_failure(shape, level):
    values = level * np.random.default_rng(0).normal(size=shape).ravel()
    points = np.indices(shape).reshape(2, -1).T.astype(float)
    assert measure([Record(("x", "t"), points, values)]) == Dispersion()


def test_a_fault_is_reported_and_not_raised(monkeypatch):
    monkeypatch.setattr(curves, "estimate_radial_spectrum", lambda records: 1 / 0)
    assert measure([]).failure.startswith("ZeroDivisionError")


@pytest.mark.parametrize("offset", [10, 30])
def test_oysand_matches_its_authors_curve(public_data, offset):
    folder = public_data / "masw_oysand"
    path = folder / f"Oysand_dx_2m_x1_{offset}m_forward.dat"
    mode = measure(load_data(path, axes="t,x", step={"x": "2m", "t": "1ms"}).records).modes[0]
    lengths, published = wavelengths(mode), np.loadtxt(folder / "Oysand_dc.txt", skiprows=1)
    errors = mode.speed / np.interp(lengths, *published.T[:2]) - 1
    assert lengths.min() < 3 and lengths.max() > 20
    assert np.median(np.abs(errors[(lengths > 3) & (lengths < 20)])) < 0.02

from dataclasses import replace

import numpy as np
import pytest

from wavelaw.data.closure import choose_closure
from wavelaw.data.geometry import resolve_geometry
from wavelaw.data.medium import Parameter
from wavelaw.data.record import Record
from wavelaw.errors import InputError
from wavelaw.evidence.warnings import describe_aliasing
from wavelaw.laws.dimensions import SPEED
from wavelaw.network.batches import draw, limit_band
from wavelaw.network.lattice import _weigh_support
from wavelaw.network.sizing import summarize_spectrum
from wavelaw.network.tile import cut_tiles, make_tile
from wavelaw.thresholds import ALIASED

LINE = np.linspace(0, 100, 60)


def whole(record):
    return make_tile(resolve_geometry(record))


def recorded(x, z, times=40, formula=lambda x, z, t: np.sin(0.1 * x + 0.1 * z - 12 * t)):
    """A plane wave at receivers (x, z), over one second."""
    x, z = np.broadcast_arrays(x, z)
    t = np.linspace(0, 1, times)
    points = np.stack([np.repeat(x, times), np.repeat(z, times), np.tile(t, x.size)], axis=1)
    return Record(("x", "z", "t"), points, formula(*points.T))


@pytest.mark.parametrize("noise", [0, 3])
def test_the_spectrum_finds_each_axis_wavenumber_in_scattered_noisy_samples(noise):
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (30_000, 2))
    wave = np.sqrt(2) * np.sin(points @ [30, 8])
    spectrum = summarize_spectrum(points, wave + noise * rng.standard_normal(len(wave)))
    assert spectrum.wavenumbers == pytest.approx((30, 8), rel=0.1)
    assert spectrum.signal == pytest.approx(1 / (1 + noise**2), rel=0.15)


def test_a_few_fixed_receivers_do_not_pass_for_short_waves():
    x, z = np.random.default_rng(0).uniform(0, 100, (2, 400))
    tile = whole(recorded(x, z, formula=lambda x, z, t: np.sin(0.2 * x + 0.12 * z - 20 * t)))
    assert tile.spectrum.wavenumbers == pytest.approx((10, 6, 10), rel=0.2)


def test_band_limiting_keeps_the_wave_and_drops_most_noise():
    rng = np.random.default_rng(0)
    points, elsewhere = rng.uniform(-1, 1, (2, 60_000, 2))
    noisy = np.sin(points @ [6, 4]) + 2 * rng.standard_normal(len(points))
    error = limit_band(points, noisy, (6, 4), elsewhere) - np.sin(elsewhere @ [6, 4])
    assert error.std() < 0.2


def test_draws_follow_their_chances():
    counts = np.bincount(draw(np.array([1.0, 0, 3, 6]), 1000, np.random.default_rng(0)))
    np.testing.assert_allclose(counts, [100, 0, 300, 600], atol=1)


AREA = np.random.default_rng(0).uniform(0, 100, (2, 40))
ANGLES = np.linspace(0, 6.28, 300)


@pytest.mark.parametrize(
    ("x", "z", "unresolved"),
    [
        (LINE, 5.0, {"z": 5.0}),
        (7.0, LINE, {"x": 7.0}),
        (np.tile(LINE, 3)[:-9], np.repeat([0.0, 4, 8], 60)[:-9], {"z": 0.0}),
        (LINE, 0.5 * LINE, {"z": np.nan}),
        (LINE, 8 * np.sin(LINE / 25), {"z": np.nan}),
        (50 * np.cos(ANGLES), 40 * np.sin(ANGLES), {"z": np.nan}),
        (*AREA, {}),
        (np.tile(LINE, 6), np.repeat(np.arange(6.0), 60), {}),
    ],
    ids=["row", "well", "three rows", "slanted", "topography", "ring", "scattered", "strip"],
)
def test_axes_that_the_receivers_do_not_resolve(x, z, unresolved):
    tile = whole(recorded(x, z))
    np.testing.assert_equal(dict(tile.unresolved), unresolved)
    assert not set(tile.axes) & set(unresolved)


def test_too_few_times_are_refused():
    with pytest.raises(InputError, match="too few times"):
        whole(recorded(LINE, 0.0, times=4))


def test_a_long_record_is_cut_into_tiles_that_hold_every_sample():
    record = recorded(LINE, 0.0, 1200, lambda x, z, t: np.sin(0.1 * x - 400 * t))
    tiles = cut_tiles(resolve_geometry(record))
    assert len(tiles) > 3 and max(tile.spectrum.wavenumbers[-1] for tile in tiles) < 40
    joined = np.concatenate([tile.record.points for tile in tiles])
    np.testing.assert_array_equal(np.unique(joined, axis=0), record.points)
    assert len(joined) == len(record)


def test_only_silent_tiles_are_left_out():
    def bursts(x, z, t):
        envelope = np.exp(-(((t - 0.7) / 0.03) ** 2)) + 0.1 * np.exp(-(((t - 0.2) / 0.03) ** 2))
        return envelope * np.sin(0.1 * x - 400 * t)

    spans = [
        tile.box["t"] for tile in cut_tiles(resolve_geometry(recorded(LINE, 0.0, 1200, bursts)))
    ]
    held = [any(low <= t <= high for low, high in spans) for t in (0.2, 0.5, 0.7, 0.98)]
    assert held == [True, False, True, False]


def test_scattered_samples_of_too_many_periods_for_a_periodogram_are_still_cut():
    points = np.random.default_rng(0).uniform(0, 1, (150_000, 3))
    record = Record(("x", "z", "t"), points, np.sin(points @ [6, 4, -670]))
    assert len(cut_tiles(resolve_geometry(record))) > 8


@pytest.mark.parametrize(("wavenumber", "aliased"), [(0.3, False), (1.7, True)])
def test_aliasing(wavenumber, aliased):
    gather = recorded(LINE[:25], 0.0, formula=lambda x, z, t: np.sin(wavenumber * x - 12 * t))
    shares = whole(gather).spectrum.near_nyquist
    warnings = describe_aliasing(dict(zip("xt", shares, strict=True)))
    assert (max(shares) > ALIASED) == aliased == any("along x" in one for one in warnings)


def test_a_closure_needs_a_source_and_a_uniform_medium():
    line = recorded(LINE, 0.0)
    uniform = {"v": Parameter.constant(2000, SPEED)}
    closure, advice = choose_closure(resolve_geometry(line), uniform)
    assert closure is None and "dataset.source.x" in advice

    shot = resolve_geometry(replace(line, source={"x": 50.0, "z": 3.0}))
    closure, assumption = choose_closure(shot, uniform)
    assert closure.offsets == {"z": -3.0} and "radially symmetric" in assumption

    layers = {"v": Parameter(np.array([2000.0, 2500]), SPEED, {"z": np.array([0.0, 90])})}
    closure, advice = choose_closure(shot, layers)
    assert closure is None and "v varies" in advice


def test_no_support_in_gaps_masks_or_at_edges_but_across_a_dead_trace():
    x = np.delete(np.arange(201.0), [40, *range(80, 121)])
    gather = recorded(x, 0.0, 80, lambda x, z, t: np.sin(0.3 * x - 30 * t))
    tile = whole(replace(gather, masks=({"x": (160.0, 163.0)},)))
    weights = _weigh_support(tile, [np.linspace(-1, 1, 201)] * 2, None)[:, 100]
    assert weights[[0, 82, 100, 118, 161, 200]].max() < 0.01
    assert weights[[40, 60, 140]].min() > 0.99

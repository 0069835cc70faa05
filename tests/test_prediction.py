"""The fitted field against the true one without noise, at points that were not sampled."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wavelaw
from wavelaw.network import tile
from wavelaw.result.field_file import decode_field

FIXTURES = Path(__file__).parent / "fixtures"
SPEED = 250.0
FEW, LINE = np.array([10, 13.1, 17.3, 22.4, 30])[:, None], np.arange(32.0)[:, None]
T = np.arange(200) * 3e-3
WAVES = {"laws": {"only": ["wave"]}}
SPECTRAL = {"derivatives": "spectral", "laws": "none", "ga": {"generations": 2}}
SPECTRAL |= {"library": {"name": "free", "max_degree": 1}}


def tones(x, t):
    """Waves both ways that never rest."""
    rng = np.random.default_rng(0)
    each = zip(rng.uniform(8, 35, 30), rng.uniform(0, 7, 30), np.resize([1, -1], 30), strict=True)
    return sum(np.sin(2 * np.pi * f * (t - way * x / SPEED) + phase) for f, phase, way in each)


def pulse(x, t):
    square = (np.pi * (20 * (t - x / SPEED) - 2)) ** 2
    return (1 - 2 * square) * np.exp(-square)


def sample(truth, noise=0.05, **at):
    """Columns of noisy samples."""
    u = truth(**at)
    u = u + noise * u.std() * np.random.default_rng(1).normal(size=u.shape)
    units = {"t": "s", "f": "Hz"}
    columns = {f"{a} [{units.get(a, 'm')}]": own for a, own in at.items()} | {"u": u}
    return {name: np.broadcast_to(own, u.shape).ravel() for name, own in columns.items()}


def draw(**limits):
    rng = np.random.default_rng(2)
    return {axis: rng.uniform(np.min(own), np.max(own), 1000) for axis, own in limits.items()}


def measure_error(result, truth, at, **others):
    """As a share of the true field's standard deviation; NaN if any point has no value."""
    exact = truth(**at)
    return np.sqrt(np.mean(np.abs(result.predict(at | others) - exact) ** 2)) / exact.std()


@pytest.fixture(scope="module")
def few():
    """Five receivers, of which the middle one has the wrong sign."""
    columns = sample(lambda x, t: tones(x, t) * np.where(x == 17.3, -1, 1), x=FEW, t=T)
    return wavelaw.discover(columns, **WAVES)


def test_exact_waves_fill_the_gaps_between_a_few_receivers(few):
    assert few.derivatives.used == "waves"
    assert measure_error(few, tones, draw(x=FEW, t=T)) < 0.05
    outside = [[9.9, 0.1], [30.1, 0.1], [20, -0.001], [20, 0.6], [np.nan, 0.1], [np.inf, 0.1]]
    assert np.isnan(few.predict(outside)).all()


def test_points_come_as_a_frame_a_mapping_or_an_array(few):
    x, t = np.array([10, 15, 30]), np.array([0, 0.2, T[-1]])
    values = few.predict(np.c_[x, t])
    assert values == pytest.approx(tones(x, t), abs=1)
    assert few.predict(pd.DataFrame({"t": t, "note": "a", "x": x})).tolist() == values.tolist()
    assert np.diag(few.predict({"x": x[:, None], "t": t})).tolist() == values.tolist()
    assert few.predict({"x": 15, "t": 0.2}) == values[1]
    assert few.predict({"x": [], "t": []}).shape == (0,)
    assert pickle.loads(pickle.dumps(few.wavefield)).predict([15, 0.2]) == values[1]


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ({"x": [15]}, "lack t. Give the columns x, t"),
        (np.zeros((4, 3)), r"shape \(4, 3\).*2 columns x, t"),
        ({"x": [15, 16], "t": [0, 0.1, 0.2]}, r"do not match: x \(2,\), t \(3,\)"),
        ({"x": ["15 m"], "t": [0.1]}, "values of x are not plain real numbers"),
        ({"x": [15], "t": pd.to_timedelta([5], "ms")}, "values of t are not plain real numbers"),
    ],
)
def test_bad_points_name_their_fault(few, points, message):
    with pytest.raises(wavelaw.InputError, match=message):
        few.predict(points)


def test_a_saved_result_predicts_alike_and_opens_without_its_field(few, tmp_path):
    at, path, field = draw(x=FEW, t=T), tmp_path / "a.json", tmp_path / "a.field.npz"
    few.save(path)
    assert wavelaw.load(path).predict(at).tolist() == few.predict(at).tolist()
    assert field.stat().st_size < 50_000
    field.write_bytes(field.read_bytes()[:-9])
    with pytest.raises(wavelaw.InputError, match="damaged, or that of another result"):
        wavelaw.load(path).predict(at)
    field.unlink()
    assert wavelaw.load(path).verdict == few.verdict
    with pytest.raises(wavelaw.InputError, match=r"Keep it beside a\.json"):
        wavelaw.load(path).predict(at)


def test_a_field_that_cannot_be_written_loses_no_result(few, tmp_path):
    (tmp_path / "a.field.npz").mkdir()
    few.save(tmp_path / "a.json")
    with pytest.raises(wavelaw.InputError, match="could not be written"):
        wavelaw.load(tmp_path / "a.json").predict([15, 0.1])


def test_a_result_of_an_earlier_release_says_that_it_has_no_field():
    with pytest.raises(wavelaw.InputError, match=r"earlier release.*Run discovery again"):
        wavelaw.load(FIXTURES / "format3/result.json").predict([15, 0.1])


def test_a_field_of_format_1_opens_and_a_later_one_is_refused(tmp_path):
    """Its first record is a grid of `tones`, and its second a network fitted to them."""
    field = decode_field((FIXTURES / "field1/result.field.npz").read_bytes())
    at = draw(x=(10, 20), t=(0, 0.15))
    assert max(measure_error(field, tones, at, record=number) for number in (1, 2)) < 0.15
    np.savez(tmp_path / "new.npz", header=json.dumps({"format": 2}))
    with pytest.raises(wavelaw.InputError, match="Upgrade wavelaw"):
        decode_field((tmp_path / "new.npz").read_bytes())
    with pytest.raises(wavelaw.InputError, match="damaged"):
        decode_field(b"not an archive")


def test_waves_that_spread_over_a_plane_are_given_among_the_receivers():
    def truth(x, y, t):
        return pulse(np.hypot(x + 10, y - 3), t) / np.hypot(x + 10, y - 3)

    angles = np.arange(9)[:, None] * 0.7
    ring = {"x": 10 + 9 * np.cos(angles), "y": 10 + 9 * np.sin(angles)}
    source = {"x": "-10 m", "y": "3 m"}
    result = wavelaw.discover(sample(truth, **ring, t=T), source=source, **WAVES)
    assert measure_error(result, truth, draw(x=(5, 15), y=(5, 15), t=T)) < 0.05
    assert np.isnan(result.predict({"x": 2, "y": 2, "t": 0.15}))


def test_a_field_in_frequency_is_complex_and_a_table_has_none():
    def truth(x, f):
        k = 2 * np.pi * f / SPEED * (1 - 0.02j)
        return np.exp(-1j * k * x) + 0.3j * np.exp(1j * k * (x - 30))

    f = np.linspace(5, 60, 80)
    sweep = wavelaw.discover(sample(truth, 0.02, x=FEW, f=f), **WAVES)
    assert measure_error(sweep, truth, draw(x=FEW, f=f)) < 0.04
    apart = wavelaw.discover(sample(truth, 0.02, x=LINE[::2], f=f[::14]), **WAVES)
    assert measure_error(apart, truth, draw(x=(0, 30)) | {"f": f[14]}) < 0.04
    assert np.isnan(apart.predict({"x": 15, "f": f[7]}))
    table = wavelaw.discover({"f [Hz]": f, "c [m/s]": SPEED + np.sin(f) / 10}, **WAVES)
    with pytest.raises(wavelaw.InputError, match="dispersion table holds wavenumbers"):
        table.predict({"x": 1, "f": 10})


def test_a_field_in_frequency_that_no_law_explains_is_read_between_its_values():
    def truth(x, f):
        return sum(np.exp(-2j * np.pi * f * x / speed) for speed in (400, 650, 1500))

    f = np.linspace(20, 60, 60)
    result = wavelaw.discover(sample(truth, 0.01, x=LINE, f=f), **WAVES)
    assert result.verdict == "not_found"
    assert measure_error(result, truth, draw(x=(2, 29), f=(22, 58))) < 0.04


def test_a_turned_line_and_a_removed_level_are_undone():
    def truth(x, y, t):
        return 1e3 + tones(np.hypot(x - 3, y + 7), t)

    def along(s):
        return {"x": 3 + 0.6 * s, "y": -7 - 0.8 * s}

    result = wavelaw.discover(sample(truth, 0.2, **along(LINE), t=T), **SPECTRAL)
    assert [one.step for one in result.conditioning] == ["line", "level"]
    at = draw(s=LINE, t=T)
    assert measure_error(result, truth, along(at["s"]) | {"t": at["t"]}) < 0.12
    assert np.isnan(result.predict({"x": 9.5, "y": -15, "t": 0.1}))


def test_spreading_leaves_the_datas_own_axes():
    def truth(x, t):
        return pulse(x, t) / x

    columns = sample(lambda x, z, t: truth(x, t), x=LINE + 8, z=2.0, t=T)
    keys = SPECTRAL | {"derivatives": {"name": "spectral", "spreading": "spherical"}}
    result = wavelaw.discover(columns, source={"x": "0 m", "z": "2 m"}, **keys)
    assert "y" in result.extents
    assert measure_error(result, truth, draw(x=LINE + 8, t=T)) < 0.05
    assert np.isnan(result.predict([[20, 2, 0.1], [20, 3, 0.1]])).tolist() == [False, True]


def test_each_record_has_its_own_field_and_a_mask_has_none():
    irregular = np.sort(np.random.default_rng(0).uniform(0, 31, (40, 1)), axis=0)
    records = [sample(tones, x=LINE, t=T), sample(pulse, x=irregular, t=T)]
    result = wavelaw.discover(records, **SPECTRAL)
    at = draw(x=irregular, t=T)
    assert measure_error(result, tones, at, record=1) < 0.05
    assert measure_error(result, pulse, at, record=2) < 0.08
    with pytest.raises(wavelaw.InputError, match=r"lack record.*from 1 to 2"):
        result.predict(at)
    with pytest.raises(wavelaw.InputError, match="no record 0"):
        result.predict(at | {"record": 0})
    masked = wavelaw.discover(records[0], mask={"x": ["12 m", "18 m"]}, **SPECTRAL)
    assert np.isnan(masked.predict({"x": [5.5, 15, 25.5], "t": 0.2})).tolist() == [0, 1, 0]
    assert measure_error(masked, tones, draw(x=(0, 11), t=T)) < 0.08


def test_aliased_traces_are_given_only_at_their_receivers():
    result = wavelaw.discover(sample(tones, x=5 * LINE, t=T), **SPECTRAL)
    assert measure_error(result, tones, draw(t=T) | {"x": 50}) < 0.08
    assert np.isnan(result.predict({"x": 52.5, "t": T})).all()


def test_a_long_record_is_joined_from_its_segments():
    t = np.arange(26_000) * 6e-3
    result = wavelaw.discover(sample(tones, x=LINE[:12], t=t), **SPECTRAL)
    assert result.choices["spectral.segments"] > 1
    assert measure_error(result, tones, draw(x=LINE[:12], t=t)) < 0.05


def test_networks_join_their_tiles_and_leave_a_hole_blank(monkeypatch):
    monkeypatch.setitem(tile._CAPACITY, 2, 10.0)
    x, t = np.random.default_rng(3).uniform((0, 0), (12, 0.2), (4000, 2)).T
    kept = (x < 7) | (t < 0.15)
    network = {"steps": 250, "batch": 256, "width": 32}
    keys = SPECTRAL | {"derivatives": "network", "network": network, "refinement": "none"}
    keys["ga"] = {"generations": 2, "pic_steps": 1, "pic_candidates": 1}
    result = wavelaw.discover(sample(tones, x=x[kept], t=t[kept]), **keys)
    assert result.choices["network.tiles"] > 1
    assert measure_error(result, tones, draw(x=(0.1, 7), t=(0.002, 0.198))) < 0.1
    assert np.isnan(result.predict([[11.5, 0.19], [13, 0.1]])).all()

    keys["network"] = network | {"steps": 5, "max_tiles": 1}
    limited = wavelaw.discover(sample(tones, x=x[kept], t=t[kept]), **keys)
    assert limited.choices["network.tiles"] == 1
    assert any("max_tiles=1 leaves out" in one for one in limited.warnings)

import sys

import numpy as np
import pytest

from wavelaw.errors import InputError
from wavelaw.readers.loading import load_data

RECORD, KIND, OFFSET, ELEVATION = (9, "i"), (29, "h"), (37, "i"), (41, "i")
SCALAR, SOURCE_X, SOURCE_Y, X, Y = (71, "h"), (73, "i"), (77, "i"), (81, "i"), (85, "i")
DELAY = (109, "h")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", ["segy", "su"])
def test_headers_give_geometry_delay_and_source(wave, write, tmp_path, kind, order):
    words = {X: 100 * wave.x, SOURCE_X: -1250, SCALAR: -100, DELAY: -20}
    values = wave.at(wave.x[:, None], wave.t - 0.02)
    dataset = load_data(getattr(write, kind)(tmp_path / "shot.dat", values, words, order))
    wave.check(dataset)
    assert dataset.record.source == {"x": -12.5}
    assert any("metres are assumed" in note for note in dataset.notes) == (kind == "su")


@pytest.mark.parametrize("order", "<>")
def test_seg2_is_descaled_and_delayed(wave, write, tmp_path, order):
    extra = ("DELAY -0.02", "SOURCE_LOCATION -5", "DESCALING_FACTOR 0.25")
    values = 4 * wave.at(wave.x[:, None], wave.t - 0.02)
    dataset = load_data(write.seg2(tmp_path / "1.dat", values, wave.x, order, extra))
    wave.check(dataset)
    assert dataset.record.source == {"x": -5}


def test_an_oblique_line_in_utm_becomes_distance(wave, write, tmp_path):
    def place(distance):
        return 100 * (512_345.67 + 0.6 * distance), 100 * (6_712_345.89 + 0.8 * distance)

    (x, y), (source_x, source_y) = place(wave.x), place(-15)
    words = {X: x, Y: y, SOURCE_X: source_x, SOURCE_Y: source_y, SCALAR: -100}
    dataset = load_data(write.segy(tmp_path / "utm.sgy", wave.u, words))
    wave.check(dataset)
    assert dataset.record.source == pytest.approx({"x": -15}, abs=1e-6)


def test_a_carpet_of_receivers_keeps_its_map_coordinates(wave, write, tmp_path):
    x, y = np.divmod(np.arange(30), 2)
    words = {X: 51_234_567 + 1000 * x, Y: 671_234_589 + y, SCALAR: -100}
    extents = load_data(write.segy(tmp_path / "3d.sgy", wave.u, words)).record.extents
    assert (extents["x"], extents["y"]) == ((512_345.67, 512_485.67), (6_712_345.89, 6_712_345.9))


def test_a_borehole_runs_along_z(wave, write, tmp_path):
    found = load_data(write.segy(tmp_path / "vsp.sgy", wave.u, {ELEVATION: -wave.x})).record
    assert (found.axes, found.extents["z"]) == (("z", "t"), (0, 290))


def test_offsets_feet_and_delays_that_vary(wave, write, tmp_path):
    delays = 4 * (np.arange(30) % 3)
    values = wave.at(0.3048 * wave.x[:, None], wave.t + delays[:, None] / 1000)
    path = write.segy(tmp_path / "a.sgy", values, {OFFSET: wave.x, DELAY: delays}, system=2)
    wave.check(load_data(path))


@pytest.mark.parametrize("settings", [{}, {"step": {"x": "10m"}}])
def test_flagged_traces_are_dropped_and_leave_a_gap(wave, write, tmp_path, settings):
    values, dead = wave.u, np.arange(30) == 7
    values[dead] = np.arange(40)
    words = {X: wave.x * ~dead, SOURCE_X: -5 * ~dead, KIND: 1 + dead}
    dataset = load_data(write.segy(tmp_path / "a.sgy", values, words), **settings)
    wave.check(dataset, 1160)
    assert any("Dropped 40 values" in note for note in dataset.notes)


def test_each_shot_is_a_record(wave, write, tmp_path):
    words = {X: np.tile(wave.x, 2), SOURCE_X: np.repeat([300, -10], 30)}
    path = write.segy(tmp_path / "a.sgy", np.vstack([-wave.u, wave.u]), words)
    first, second = load_data(path).records
    assert (first.name, first.source, second.source) == ("shot 1", {"x": 300}, {"x": -10})
    np.testing.assert_allclose(first.values, -wave.u.ravel(), atol=1e-6)
    wave.check(load_data(path, shot=2))
    with pytest.raises(InputError, match=r"only 2 records in a\.sgy"):
        load_data(path, shot=3)


def test_a_spread_that_rolls_along_an_oblique_line_keeps_one_origin(wave, write, tmp_path):
    along = np.concatenate([wave.x, wave.x + 100])
    sources = np.repeat([-20, 80], 30)
    words = {X: 500 + 0.6 * along, Y: 0.8 * along, SOURCE_X: 500 + 0.6 * sources}
    words[SOURCE_Y] = 0.8 * sources
    path = write.segy(tmp_path / "a.sgy", wave.at(along[:, None], wave.t), words)
    dataset = load_data(path)
    for record in dataset.records:
        np.testing.assert_allclose(record.values, wave.at(*record.points.T), atol=1e-6)
    assert [record.source["x"] for record in dataset.records] == pytest.approx([-20, 80])
    assert sum("oblique" in note for note in dataset.notes) == 1


def test_one_map_does_not_serve_two_lines(wave, write, tmp_path):
    words = {X: np.tile(wave.x, 2), Y: np.repeat([0, 200], 30), RECORD: np.repeat([1, 2], 30)}
    path = write.segy(tmp_path / "a.sgy", np.vstack([-wave.u, wave.u]), words)
    assert any("different lines" in note for note in load_data(path).notes)
    with pytest.raises(InputError, match=r"different lines.*dataset\.shot"):
        load_data(path, {"v": (2000 + wave.labelled().x).assign_attrs(units="m/s")})


def test_several_components_are_refused(wave, write, tmp_path):
    with pytest.raises(InputError, match="only 10 positions"):
        load_data(write.segy(tmp_path / "a.sgy", wave.u, {X: np.repeat(wave.x[:10], 3)}))


def test_a_missing_obspy_gives_the_remedy(wave, write, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "obspy.io.seg2.seg2", None)
    with pytest.raises(InputError, match=r"seismic.*pip install"):
        load_data(write.seg2(tmp_path / "1.dat", wave.u, wave.x))

import pytest

from wavelaw.atomic import replacing


def test_a_failed_write_names_the_users_path_and_leaves_nothing_behind(tmp_path):
    (path := tmp_path / "result.json").mkdir()
    with pytest.raises(OSError) as caught, replacing(path) as scratch:
        scratch.write_text("{}")
    assert (caught.value.filename, caught.value.filename2) == (str(path), None)
    assert list(tmp_path.iterdir()) == [path]

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

from wavelaw.errors import InputError
from wavelaw.readers.file_keys import FileSettings
from wavelaw.settings import GASettings, NetworkSettings, Settings


def test_values_are_converted_to_their_types():
    settings = NetworkSettings.of({"width": "64", "bandwidth": {"t": 4}, "milestones": (5, 9.0)})
    assert repr(asdict(settings)) == (
        "{'width': 64, 'depth': 4, 'twins': True, 'bandwidth': {'t': 4.0}, 'weight_decay': None, "
        "'steps': None, 'batch': None, 'learning_rate': None, 'optimizer': 'soap', "
        "'milestones': [5, 9], 'window': None, 'max_tiles': None}"
    )


def test_values_from_numpy_and_pathlib_are_taken():
    settings = FileSettings.of(
        {"path": [Path("a.nc"), "b.nc"], "shot": np.arange(1, 3), "fill": np.int16(-9)}
        | {"axes": np.array(["X", "t"]), "dimensionless": None, "step": None}
    )
    assert settings == FileSettings(["a.nc", "b.nc"], axes=["x", "t"], fill=-9, shot=[1, 2])
    assert FileSettings.of({"shot": np.int64(2)}).shot == 2
    assert Settings(seed=np.uint32(7)).seed == 7


def test_python_and_the_command_line_each_keep_their_habits():
    assert NetworkSettings.of({"window": False}).window == 0
    assert FileSettings.of({"dimensionless": "yes"}, typed=True).dimensionless is True
    with pytest.raises(InputError, match="window is False, but must be a number"):
        NetworkSettings.of({"window": False}, typed=True)


@pytest.mark.parametrize(
    ("kind", "values", "message"),
    [
        (GASettings, {"popluation": 9}, "Did you mean ga.population?"),
        (GASettings, {"add": 2}, "ga.add is 2, but must be from 0 to 1."),
        (GASettings, {"epsilon": "x"}, "ga.epsilon is 'x', but must be a number."),
        (GASettings, {"selection": "best"}, "must be one of screened, pic."),
        (NetworkSettings, {"bandwidth": {"q": 1}}, "A key of network.bandwidth is 'q'"),
        (NetworkSettings, {"bandwidth": {"t": 0}}, "network.bandwidth.t is 0, but must be from"),
        (NetworkSettings, {"milestones": [5, 0]}, "An entry of network.milestones is 0"),
        (FileSettings, {"shot": 0}, "dataset.shot is 0, but must be at least 1."),
        (FileSettings, {"shot": [1, 2.5]}, "dataset.shot is 2.5, but must be a whole number."),
        (FileSettings, {"shot": []}, "must name a shot"),
        (FileSettings, {"step": "1m"}, "as in dataset.step.x=..."),
        (FileSettings, {"skip": -4}, "dataset.skip is -4, but must be at least 0."),
    ],
)
def test_a_message_has_the_key_the_value_and_the_remedy(kind, values, message):
    with pytest.raises(InputError) as error:
        kind.of(values)
    assert message in str(error.value)


def test_settings_made_directly_are_checked_too():
    with pytest.raises(InputError, match="population is 2"):
        replace(GASettings(), population=2)

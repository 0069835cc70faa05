from unittest import mock

import pytest
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser

from wavelaw.cli.grid import grid_of

PARSER = OverridesParser.create()


@pytest.mark.parametrize(
    ("presets", "overrides"),
    [
        ({}, ["noise=shuffle(range(20))", "seed=1,2", "~fits"]),
        ({"seed": "shuffle(range(20))"}, ["+medium.a=1/s,2/s"]),
        ({"seed": "1,2"}, ["dataset.path=[a,b],'c,d',e\\ f,\"g'\",{h:1}", "seed=3"]),
    ],
)
def test_hydra_runs_the_jobs_that_were_listed_and_again_on_resuming(presets, overrides):
    grid = grid_of(presets, overrides, PARSER)
    lines = [*(f"{key}={value}" for key, value in presets.items()), *overrides, *grid.spelt_out]
    assert BasicSweeper.split_arguments(PARSER.parse_overrides(lines), None) == [grid.jobs]
    assert grid_of(presets, overrides, PARSER) == grid


def test_shuffled_jobs_are_named_after_their_own_values(command, monkeypatch):
    run_job = mock.Mock()
    monkeypatch.setattr("wavelaw.cli.task.run_job", run_job)
    command("-m", "noise=shuffle(0,1,2,3)", "tracking.uri=null")
    named = {call.args[0].name: call.args[0].tree["noise"] for call in run_job.call_args_list}
    assert named == {f"noise={noise} homogeneous": noise for noise in range(4)}

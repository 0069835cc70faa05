"""MLflow's own variables."""

import os
from pathlib import Path
from unittest import mock

import pytest

from wavelaw.cli.task import Task

URI, NAME = "postgresql://ada:hunter2@db/runs?a=${b},c", "2024"


@pytest.fixture
def chosen(command, monkeypatch):
    """The store and experiment that a command's last job gets. Nothing is run or logged."""
    run_job = mock.Mock()
    monkeypatch.setattr("wavelaw.cli.task.run_job", run_job)
    monkeypatch.setattr("wavelaw.tracking.tracker._shared", mock.Mock())
    monkeypatch.setenv("MLFLOW_TRACKING_URI", URI)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", NAME)

    def call(*arguments):
        command(*arguments)
        tracking = run_job.call_args.args[0].tracking
        return tracking.uri, tracking.experiment

    return call


def test_the_variables_choose_the_store_and_stay_out_of_files(chosen):
    assert chosen("hydra.run.dir=out") == (URI, NAME)
    written = "".join(path.read_text() for path in Path("out/.hydra").iterdir())
    assert "MLFLOW_TRACKING_URI" in written and "hunter2" not in written


def test_a_key_wins_even_if_it_repeats_the_default(chosen):
    Path("my/experiment").mkdir(parents=True)
    Path("my/experiment/a.yaml").write_text("# @package _global_\ntracking: {experiment: wavelaw}")
    assert chosen("-cd", "my", "experiment=a", "tracking.uri=null") == (None, "wavelaw")


def test_an_empty_variable_is_not_set(chosen, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "")
    assert chosen() == ("sqlite:///mlflow.db", NAME)


def test_a_worker_that_lacks_the_variables_gets_them(chosen, monkeypatch):
    run = Task.__call__

    def on_another_machine(task, config):
        del os.environ["MLFLOW_TRACKING_URI"], os.environ["MLFLOW_EXPERIMENT_NAME"]
        return run(task, config)

    monkeypatch.setattr(Task, "__call__", on_another_machine)
    assert chosen("-m") == (URI, NAME)


def test_a_bad_value_is_blamed_on_its_variable(command, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "./mlruns")
    status, _, errors = command()
    assert status == 1 and "MLFLOW_TRACKING_URI is './mlruns', but must name a database" in errors

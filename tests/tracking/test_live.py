"""What the store holds while a run goes on, and after it is killed."""

import io
import json
from unittest import mock

import pytest

from wavelaw.observer import Observer
from wavelaw.tracking.backlog import Backlog
from wavelaw.tracking.content import Recorder
from wavelaw.tracking.entry import Entry
from wavelaw.tracking.store import Store, client_for
from wavelaw.tracking.tracker import Tracker


class Run:
    """A job and its writer in one process, joined by the real messages."""

    def __init__(self, uri, folder, monkeypatch):
        self._pipe, self.backlog = io.StringIO(), Backlog()
        process = mock.Mock(stdin=self._pipe, stdout=[], poll=lambda: None)
        monkeypatch.setattr(
            "wavelaw.tracking.tracker.subprocess", mock.Mock(Popen=lambda *a, **k: process)
        )
        self.client = client_for(uri)
        self._store, self.tracker = Store(self.client, uri, "live"), Tracker(uri, "live", 1)
        self.tracker.warm_up()
        self._read()
        self.entry = Entry("key", "name", str(folder / "running"))
        self.tracker.send(self.entry)
        self.observer = Recorder(Observer(), self.entry, self.tracker)

    def _read(self):
        lines = self._pipe.getvalue().splitlines()
        self._pipe.truncate(self._pipe.seek(0))
        return map(json.loads, lines)

    def write(self, killed=False):
        """Let the writer catch up. Returns the run as MLflow has it."""
        for message in self._read():
            self.backlog.receive(message)
        if killed:
            self.backlog.close()
        for entry in self.backlog.take(0, 0):
            self._store.write(entry)
        [run] = self.client.search_runs([self.client.get_experiment_by_name("live").experiment_id])
        self._id = run.info.run_id
        return run

    def curve(self, name):
        return sorted((p.step, p.value) for p in self.client.get_metric_history(self._id, name))


@pytest.fixture
def run(uri, tmp_path, monkeypatch):
    return Run(uri, tmp_path, monkeypatch)


def test_a_curve_grows_during_its_stage_and_survives_a_kill(run):
    run.observer.started("fit")
    run.observer.progressed("fit", 1, 9, {"fit/loss": 3.0})
    assert run.write().info.status == "RUNNING"
    assert run.curve("fit/loss") == [(1, 3)]
    run.observer.progressed("fit", 2, 9, {"fit/loss": 2.0})
    run.observer.finished("fit", 1.0)
    run.observer.progressed("refine", 3, 9, {"fit/loss": 1.0})
    assert run.write(killed=True).info.status == "KILLED"
    assert run.curve("fit/loss") == [(1, 3), (2, 2), (3, 1)]
    assert run.backlog.take(0, 0) is None


def test_the_end_of_a_run_is_not_kept_waiting():
    backlog, entry = Backlog(), Entry("key", "name", "lock")
    entry.end("FINISHED")
    backlog.receive({"entry": vars(entry)})
    assert backlog.take(3600, 3600) == [entry]

"""Writing entries to an MLflow store."""

import importlib
import json
import shlex
import socket
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from wavelaw.errors import InputError
from wavelaw.tracking.database import create_if_missing, for_sqlalchemy
from wavelaw.tracking.entry import FORMAT, Entry, redacted
from wavelaw.tracking.location import artifact_root, set_environment, sqlite_file
from wavelaw.tracking.relocation import follow_move

#: Seconds between the signs of life of a running run, and without one before it counts as dead.
HEARTBEAT = 60
_SILENCE = 15 * HEARTBEAT
_LONGEST_VALUE = 6000
#: Seconds to wait for another writing process.
_PATIENCE = 10


def client_for(uri: str) -> Any:
    """An `MlflowClient`. A missing SQLite store is created first."""
    prepare(uri)
    from mlflow import MlflowClient

    return MlflowClient(for_sqlalchemy(uri))


def prepare(uri: str) -> None:
    """The slow steps that do not wait on a store: load MLflow, create a missing SQLite file."""
    set_environment()
    importlib.import_module("mlflow")
    if path := sqlite_file(uri):
        create_if_missing(path)


@dataclass
class _Open:
    """A run that has not ended: its lock, and what the store holds of it."""

    lock: FileLock
    points: int = 0
    dataset: bool = False
    params: set[str] = field(default_factory=set)
    tags: dict[str, str] = field(default_factory=dict)
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)


class Store:
    """One experiment of an MLflow store."""

    def __init__(self, client: Any, uri: str, experiment: str) -> None:
        self._client, self._uri = client, uri
        if database := sqlite_file(uri):
            follow_move(database)
        self._experiment = self._experiment_id(experiment, database)
        self._runs: dict[str, str] = {}
        self._open: dict[str, _Open] = {}
        self._alive = time.time()

    def write(self, entry: Entry) -> None:
        """Create the entry's run, or bring it up to date."""
        from mlflow.exceptions import MlflowException

        try:
            self._write(entry)
        except MlflowException as error:
            # Asked only now, since an experiment can be deleted at any time.
            if error.error_code == "INVALID_PARAMETER_VALUE":
                self._require_not_deleted()
            raise

    def _require_not_deleted(self) -> None:
        experiment = self._client.get_experiment(self._experiment)
        if experiment.lifecycle_stage == "deleted":
            store = shlex.quote(redacted(for_sqlalchemy(self._uri)))
            raise InputError(
                f"the experiment {experiment.name!r} was deleted. Choose another with "
                f"tracking.experiment=NAME, or restore it with `MLFLOW_TRACKING_URI={store} "
                f"mlflow experiments restore --experiment-id {self._experiment}`"
            )

    def _write(self, entry: Entry) -> None:
        running = entry.status == "RUNNING"
        if not running and self._holds(entry):
            return
        if entry.key not in self._open:
            self._open[entry.key] = _Open(FileLock(entry.lock))
            # The writer of a killed attempt may still hold it; the folder may be read-only.
            with suppress(Timeout, OSError):
                self._open[entry.key].lock.acquire(timeout=_PATIENCE)
        tags = self._tags(entry)
        run = self._find(entry.key)
        if run is None:
            created = self._client.create_run(self._experiment, entry.started, tags, entry.name)
            run = self._runs[entry.key] = created.info.run_id
        elif running and not self._open[entry.key].tags:
            self._client.update_run(run, "RUNNING")  # A sweep that is resumed.
        self._log_news(run, entry, tags)
        if running:
            return
        for path in entry.files:
            if Path(path).is_file():
                self._client.log_artifact(run, path)
        if "reason" not in tags and "reason" in self._client.get_run(run).data.tags:
            self._client.delete_tag(run, "reason")  # An earlier attempt's.
        self._client.set_terminated(run, entry.status, entry.ended)
        self._open.pop(entry.key).lock.release()
        with suppress(OSError):
            Path(entry.lock).unlink()

    def _tags(self, entry: Entry) -> dict[str, str]:
        tags = {
            **entry.tags,
            "format": str(FORMAT),
            "wavelaw.key": entry.key,
            "wavelaw.lock": entry.lock,
            "wavelaw.host": socket.gethostname(),
            "wavelaw.alive": f"{self._alive:.0f}",
        }
        if parent := self._parent(entry):
            tags["mlflow.parentRunId"] = parent
        if entry.tables:
            # The tag by which MLflow's UI finds tables to compare.
            listed = [{"path": name, "type": "table"} for name in entry.tables]
            tags["mlflow.loggedArtifacts"] = json.dumps(listed)
        return {name: value[:_LONGEST_VALUE] for name, value in tags.items()}

    def _log_news(self, run: str, entry: Entry, tags: dict[str, str]) -> None:
        """Only what the run lacks, since this happens every second beside the training."""
        from mlflow.entities import Metric, Param, RunTag

        held = self._open[entry.key]
        self._client.log_batch(
            run,
            [Metric(*point) for point in entry.metrics[held.points :]],
            [Param(k, v[:_LONGEST_VALUE]) for k, v in entry.params.items() if k not in held.params],
            [RunTag(name, value) for name, value in tags.items() if held.tags.get(name) != value],
        )
        held.points, held.params, held.tags = len(entry.metrics), set(entry.params), tags
        for name, rows in entry.tables.items():
            if rows != held.tables.get(name):
                table = {"columns": list(rows[0]), "data": [list(row.values()) for row in rows]}
                self._client.log_text(run, json.dumps(table), name)
                held.tables[name] = list(rows)
        if entry.dataset and not held.dataset:
            self._log_dataset(run, entry.dataset)
            held.dataset = True

    def _log_dataset(self, run: str, fields: dict[str, str]) -> None:
        from mlflow.entities import Dataset, DatasetInput, InputTag
        from mlflow.exceptions import MlflowException

        inputs = [DatasetInput(Dataset(**fields), [InputTag("mlflow.data.context", "training")])]
        try:
            self._client.log_inputs(run, inputs)
        except MlflowException:
            # Of two jobs that add the same new dataset at once, one fails. Now it is there.
            self._client.log_inputs(run, inputs)

    def _holds(self, entry: Entry) -> bool:
        """Whether this very ending has been logged before."""
        if (run := self._find(entry.key)) is None:
            return False
        logged = self._client.get_run(run).info
        return (logged.status, logged.end_time) == (entry.status, entry.ended)

    def beat(self) -> None:
        """Show other machines that the runs of this process are alive, if it is time to."""
        if time.time() - self._alive >= HEARTBEAT:
            self._alive = time.time()
            for key in self._open.keys() & self._runs.keys():
                self._client.set_tag(self._runs[key], "wavelaw.alive", f"{self._alive:.0f}")

    def close_abandoned(self) -> None:
        """Mark as KILLED the runs whose processes died without a word."""
        for run in self._client.search_runs([self._experiment], "attributes.status = 'RUNNING'"):
            tags, run_id = run.data.tags, run.info.run_id
            if "wavelaw.lock" not in tags or tags["wavelaw.key"] in self._open:
                continue
            # A run ends before its lock is released, so ask for the status again afterwards.
            if _abandoned(tags) and self._client.get_run(run_id).info.status == "RUNNING":
                self._client.set_tag(run_id, "reason", "The process was killed.")
                self._client.set_terminated(run_id, "KILLED")

    def _find(self, key: str) -> str | None:
        if key not in self._runs:
            for run in self._client.search_runs([self._experiment], f"tags.`wavelaw.key`='{key}'"):
                self._runs[key] = run.info.run_id
        return self._runs.get(key)

    def _parent(self, entry: Entry) -> str | None:
        """The sweep's run, which another process creates; worth a wait only at the end."""
        if not entry.parent:
            return None
        deadline = time.monotonic() + (0 if entry.status == "RUNNING" else _PATIENCE)
        while not (parent := self._find(entry.parent)) and time.monotonic() < deadline:
            time.sleep(0.5)
        return parent

    def _experiment_id(self, name: str, database: Path | None) -> str:
        from mlflow.exceptions import MlflowException

        if self._client.get_experiment_by_name(name) is None:
            artifacts = artifact_root(database).as_uri() if database else None
            # Tells the UI that these are not runs of a language model.
            tags = {"mlflow.experimentKind": "custom_model_development"}
            try:
                return str(self._client.create_experiment(name, artifacts, tags))
            except MlflowException:
                # Another job may have been first.
                if self._client.get_experiment_by_name(name) is None:
                    raise
        return str(self._client.get_experiment_by_name(name).experiment_id)


def _abandoned(tags: dict[str, str]) -> bool:
    if tags["wavelaw.host"] == socket.gethostname():
        lock = Path(tags["wavelaw.lock"])
        try:
            if lock.exists():
                with FileLock(lock, timeout=0):
                    pass
            return True
        except Timeout:
            return False
        except OSError:
            pass  # Another user's file: go by the heartbeat.
    return time.time() - float(tags["wavelaw.alive"]) > _SILENCE

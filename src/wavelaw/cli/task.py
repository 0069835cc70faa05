"""The function that Hydra calls for each job, in whichever process the launcher picks."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from filelock import FileLock
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from wavelaw.cli.composition import tree_of
from wavelaw.cli.config import read_config
from wavelaw.cli.job import Job, run_job
from wavelaw.cli.overrides import command_line, values_of
from wavelaw.cli.process import follow_parent
from wavelaw.cli.provenance import data_name
from wavelaw.cli.sweep import Sweep
from wavelaw.errors import InputError
from wavelaw.tracking.tracker import TrackingSettings

_UNNAMED = ("dataset", "dataset.path", "dataset.equation", "fits")


@dataclass(frozen=True)
class Task:
    """Runs one job; returns whether it finished. It is pickled and sent to workers.

    Attributes:
        program: The command, as the user would type it.
        folder: Where the command was started; relative paths start there on every machine.
        environment: Variables to set in the worker.
    """

    kind: str
    program: str
    folder: Path
    tracking: TrackingSettings
    sweep: Sweep | None = None
    environment: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, config: DictConfig) -> bool:
        os.chdir(self.folder)
        os.environ.update(self.environment)
        job = self._job(config, HydraConfig.get())
        if self.sweep is None:
            return run_job(job).entry.status == "FINISHED"
        follow_parent()
        # A worker of an earlier start may still be at this job; then its result is reused.
        with FileLock(job.output / ".lock"):
            return run_job(job).entry.status == "FINISHED"

    def _job(self, config: DictConfig, hydra: Any) -> Job:
        sweep, overrides = self.sweep, list(hydra.overrides.task)
        tree = tree_of(config, bool(sweep and sweep.mixed))
        if not tree["dataset"].get("path"):
            overrides = [one for one in overrides if not one.startswith("dataset.path=")]
        tracking = self.tracking
        with suppress(InputError):  # The job reports a bad config itself, to the sweep's store.
            tracking = read_config(tree).tracking
        experiment = hydra.runtime.choices.get("experiment")
        job = Job(
            self.kind,
            tree,
            Path(hydra.runtime.output_dir),
            tracking,
            self._name(tree, sweep.varied[hydra.job.num] if sweep else values_of(overrides)),
            command_line(self.program, overrides),
            {"experiment": experiment} if experiment else {},
        )
        if sweep is None:
            return job
        tags = {**job.tags, "sweep": sweep.folder.name}
        return replace(job, tags=tags, launch=sweep.launch, number=hydra.job.num, parent=sweep.key)

    def _name(self, tree: Mapping[str, Any], values: Mapping[str, str]) -> str:
        """`noise=1 seed=2 homogeneous`: what sets the job apart leads, as the UI cuts names."""
        named = [
            f"{key}={value}"
            for key, value in values.items()
            if key not in _UNNAMED and not key.startswith("tracking.")
        ]
        return " ".join(["train"] * (self.kind == "train") + [*named, data_name(tree["dataset"])])[
            :200
        ]

"""What the Lightning modules have in common: their samples, optimiser and trainer."""

import logging
import os
import signal
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from torch import Tensor, nn

from wavelaw.errors import InputError
from wavelaw.field.batches import draw
from wavelaw.field.network import SineNetwork
from wavelaw.field.soap import Soap
from wavelaw.field.threads import threads_for
from wavelaw.observer import Observer

_POOL = 1_000_000
_CURVE_POINTS = 50
#: Seconds after which a curve gets another point, so that a long fit is seen to move.
_SILENCE = 3.0
#: The first layer's weights are frequencies, and larger than the rest.
_FIRST_LAYER_GAIN = 2.0
_WARM_UP = 0.05


@dataclass(frozen=True)
class Schedule:
    """How a network is trained. The attributes are those of `NetworkSettings`."""

    steps: int
    batch: int
    learning_rate: float
    weight_decay: float
    optimizer: str = "soap"
    milestones: list[int] = field(default_factory=list)


class Samples(nn.Module):
    """Each member's samples, served in weighted batches whose loss is unbiased."""

    points: Tensor
    targets: Tensor
    weights: Tensor
    order: Tensor

    def __init__(
        self,
        points: np.ndarray,
        targets: np.ndarray,
        chances: np.ndarray,
        rows: Sequence[np.ndarray],
        schedule: Schedule,
        rng: np.random.Generator,
    ) -> None:
        """`rows` holds, for each member, equally many indices into the (n, ...) arrays."""
        super().__init__()
        if 0 < schedule.batch < len(rows[0]):
            batches = max(1, min(schedule.steps, _POOL // schedule.batch))
            drawn = [own[draw(chances[own], batches * schedule.batch, rng)] for own in rows]
            order, weights = np.reshape(drawn, (len(rows), batches, -1)), 1 / chances
        else:
            order, weights = np.stack(rows)[:, None], np.ones(len(targets))
        for name, values in (("points", points), ("targets", targets), ("weights", weights)):
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32))
        self.register_buffer("order", torch.from_numpy(order))

    def squared_error(self, network: SineNetwork, step: int) -> Tensor:
        """The mean squared error of one batch."""
        rows = self.order[:, step % self.order.shape[1]]
        errors = network(self.points[rows]) - self.targets[rows]
        return (errors.square() * self.weights[rows]).mean()


class SineModule(pl.LightningModule):
    """Trains a sine network on a schedule, and reports curves to an observer."""

    def __init__(
        self,
        network: SineNetwork,
        samples: Samples,
        schedule: Schedule,
        observer: Observer,
        stage: str,
    ) -> None:
        super().__init__()
        self.network, self.schedule, self.observer, self.stage = network, schedule, observer, stage
        self.samples = samples
        #: Steps that this stage has already reported.
        self.steps_before = 0
        self._reported = time.monotonic()
        self._on_sigterm = signal.getsignal(signal.SIGTERM)

    def parameter_groups(self) -> list[dict[str, Any]]:
        first, *rest = self.network.layers
        rate, decay = self.schedule.learning_rate, self.schedule.weight_decay
        gain = _FIRST_LAYER_GAIN if self.schedule.optimizer == "soap" else 1
        return [
            {"params": [first], "lr": rate * gain, "weight_decay": decay / gain},
            {"params": rest, "weight_decay": decay},
        ]

    def configure_optimizers(self) -> Any:
        plan, schedulers = self.schedule, torch.optim.lr_scheduler
        optimizer: torch.optim.Optimizer
        scheduler: Any
        if plan.optimizer == "adam":
            optimizer = torch.optim.AdamW(self.parameter_groups(), plan.learning_rate)
            scheduler = schedulers.MultiStepLR(optimizer, plan.milestones, 0.5)
        else:
            optimizer = Soap(self.parameter_groups(), plan.learning_rate)
            scheduler = schedulers.LambdaLR(optimizer, self._share_of_rate)
        return [optimizer], [{"scheduler": scheduler, "interval": "step"}]

    def _share_of_rate(self, step: int) -> float:
        steps = self.schedule.steps
        return min(1, (step + 1) / (_WARM_UP * steps), (1 - step / steps) / (1 - _WARM_UP))

    def on_train_start(self) -> None:
        """Give SIGTERM back to the calling program. Lightning would turn it into a clean exit."""
        if signal.getsignal(signal.SIGTERM) is not self._on_sigterm:
            signal.signal(signal.SIGTERM, self._on_sigterm or signal.SIG_DFL)

    def is_reported(self, step: int) -> bool:
        steps = self.schedule.steps
        due = step == steps - 1 or step % max(1, steps // _CURVE_POINTS) == 0
        return due or time.monotonic() - self._reported >= _SILENCE

    def report(self, step: int, **values: float) -> None:
        metrics = {f"{self.stage}/{name}": value for name, value in values.items()}
        done, total = self.steps_before + step + 1, self.steps_before + self.schedule.steps
        self.observer.progressed(self.stage, done, total, metrics)
        self._reported = time.monotonic()

    def run(self, accelerator: str) -> None:
        """Train on the accelerator. Nothing is printed and no file is written."""
        for name in ("pytorch_lightning", "lightning_fabric"):
            logging.getLogger(name).setLevel(logging.ERROR)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                trainer = pl.Trainer(
                    accelerator=accelerator,
                    devices=1,
                    max_epochs=1,
                    barebones=True,
                    # One process: a Slurm allocation around it is not a cluster to join.
                    plugins=[LightningEnvironment()],
                    # No folder: under Slurm, Lightning resumes from any hpc_ckpt_* that is in it.
                    default_root_dir=os.devnull,
                )
            except MisconfigurationException:
                raise InputError(
                    f"accelerator={accelerator} is not available here. Use accelerator=cpu."
                ) from None
            try:
                with threads_for(self.samples.order.shape[-1] * self.network.layers[0].shape[-1]):
                    trainer.fit(self, range(self.schedule.steps))
            except SystemExit:
                if trainer.interrupted:  # Lightning turns Ctrl-C into an exit.
                    raise KeyboardInterrupt from None
                raise
        if not all(layer.isfinite().all() for layer in self.network.layers):
            raise InputError("Training diverged. Lower network.learning_rate.")

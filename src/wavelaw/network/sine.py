"""The sine network and its fit: the first stage of Cheng and Alkhalifah's method.

The network maps coordinates p = (x, [y], [z], t), each scaled to [-1, 1], to the field:

    h₀ = p,    hₗ = sin(hₗ₋₁ Wₗ + bₗ),    N(p) = h_L W + b.

Its weights minimise the mean squared error at the n samples (pᵢ, uᵢ):

    MSE = (1/n) Σ (N(pᵢ) - uᵢ)².

The paper descends this with Adam, on all samples at each step (`network=paper`). By default SOAP
descends it on mini-batches, and `fitting.py` trains twins and judges them.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor, nn
from torch.optim.lr_scheduler import LambdaLR, LRScheduler, MultiStepLR

from wavelaw.network.batches import Split
from wavelaw.network.recipe import Recipe, Schedule
from wavelaw.network.soap import Soap
from wavelaw.network.tile import Tile
from wavelaw.network.training import Batch, Batches, Curves, limit_threads, train
from wavelaw.observer import Observer
from wavelaw.settings import Settings
from wavelaw.threads import map_threads

#: Points evaluated at once, and so in a validation: a layer's activations then stay in the cache.
_CHUNK = 2048
#: SOAP's steps in the first layer, whose weights are frequencies, over those in the rest. By trial.
_FIRST_LAYER_GAIN = 2.0
#: The share of SOAP's steps over which its rate rises. By trial.
_WARM_UP = 0.05


class SineNetwork(nn.Module):
    """N(p), in several independent copies that train as one.

    Each layer is one (members, inputs + 1, outputs) tensor whose last row is the bias. Members
    share nothing; stacking them only turns several small matrix products into one.
    """

    def __init__(self, layers: Sequence[Tensor]) -> None:
        super().__init__()
        self.layers = nn.ParameterList([layer.detach().clone() for layer in layers])

    @classmethod
    def random(
        cls, bandwidth: Sequence[float], width: int, depth: int, members: int, seed: int
    ) -> "SineNetwork":
        """A new network whose first layer holds frequencies up to `bandwidth` on each axis.

        Hidden weights are uniform within half the ±sqrt(6 / width) of Sitzmann et al. (2020), and
        the output's within a tenth of that. Both shares are by trial.
        """
        generator = torch.Generator().manual_seed(seed)

        def draw(limits: Sequence[float], outputs: int) -> Tensor:
            draws = torch.rand(members, len(limits), outputs, generator=generator)
            return (2 * draws - 1) * torch.tensor(limits, dtype=torch.float32)[:, None]

        hidden = 0.5 * math.sqrt(6 / width)
        layers = [draw([*bandwidth, math.pi], width)]
        layers += [draw([hidden] * (width + 1), width) for _ in range(depth - 1)]
        return cls([*layers, draw([0.1 * hidden] * (width + 1), 1)])

    def copy_member(self, member: int) -> "SineNetwork":
        return SineNetwork([layer[[member]] for layer in self.layers])

    def forward(self, points: Tensor) -> Tensor:
        """(members, n) values at (members, n, axes) points."""
        *hidden, output = self.layers
        for layer in hidden:
            points = torch.sin(torch.baddbmm(layer[:, -1:], points, layer[:, :-1]))
        return torch.baddbmm(output[:, -1:], points, output[:, :-1])[..., 0]

    def measure_error(self, points: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
        """The MSE of a batch. Its (members, n) weights undo the samples' uneven chances."""
        return ((self(points) - targets).square() * weights).mean()


class FieldModule(pl.LightningModule):
    """Minimises the MSE."""

    def __init__(self, network: SineNetwork, schedule: Schedule, curves: Curves) -> None:
        super().__init__()
        self.network, self.schedule, self.curves = network, schedule, curves

    def training_step(self, batch: Batch) -> Tensor:
        [samples] = batch
        loss = self.network.measure_error(*samples)
        if self.curves.due:
            self.log("loss", loss, batch_size=1)
        return loss

    def validation_step(self, samples: Sequence[Tensor]) -> None:
        self.log("val_loss", self.network.measure_error(*samples), batch_size=1)

    def configure_optimizers(self) -> Any:
        return build_optimizer([self.network], self.schedule)


def build_optimizer(networks: Iterable[Any], plan: Schedule, *others: dict[str, Any]) -> Any:
    """The optimiser of sine networks and of `others` parameter groups, as Lightning takes it.

    Adam's rate halves at each milestone. SOAP's rises linearly, and then falls linearly to 0.
    """
    rate, decay, steps = plan.learning_rate, plan.weight_decay, plan.steps
    gain = _FIRST_LAYER_GAIN if plan.optimizer == "soap" else 1
    groups = []
    for first, *rest in (network.layers for network in networks):
        groups.append({"params": [first], "lr": rate * gain, "weight_decay": decay / gain})
        groups.append({"params": rest, "weight_decay": decay})

    def scale_rate(step: int) -> float:
        return min(1, (step + 1) / (_WARM_UP * steps), (1 - step / steps) / (1 - _WARM_UP))

    scheduler: LRScheduler
    if plan.optimizer == "adam":
        scheduler = MultiStepLR(torch.optim.AdamW([*groups, *others], rate), plan.milestones, 0.5)
    else:
        scheduler = LambdaLR(Soap([*groups, *others], rate), scale_rate)
    return [scheduler.optimizer], [{"scheduler": scheduler, "interval": "step"}]


def fit_network(
    split: Split, recipe: Recipe, settings: Settings, observer: Observer, checkpoint: Path | None
) -> SineNetwork:
    """Train a new network, with one member for each set of samples in the split."""
    members, schedule, seed = len(split.rows), recipe.schedule, settings.seed
    network = SineNetwork.random(
        recipe.bandwidth, recipe.width, settings.network.depth, members, seed
    )
    samples = split.draw_batches(split.rows, schedule, np.random.default_rng([seed, 2]))
    held_out = split.gather(np.tile(split.held_out[:_CHUNK], (1, members, 1)))
    batches, curves = Batches(schedule.steps, [samples], held_out), Curves(observer, "fit")
    train(FieldModule(network, schedule, curves), batches, curves, settings, checkpoint)
    return network


@dataclass(frozen=True, eq=False)
class NetworkField:
    """u = mean + amplitude * N(tile coordinates), for each member of the network."""

    network: SineNetwork
    tile: Tile
    mean: float
    amplitude: float

    @property
    def level(self) -> float:
        """The mean on the scale of the network's output."""
        return self.mean / self.amplitude

    def outputs(self, points: np.ndarray) -> np.ndarray:
        """(members, n) network outputs at (n, resolved axes) points, in the points' precision."""
        inputs = torch.from_numpy(np.ascontiguousarray(points))
        network = SineNetwork([layer.to(inputs.dtype) for layer in self.network.layers])
        members, _, width = network.layers[0].shape

        @torch.inference_mode()
        def evaluate(part: Tensor) -> Tensor:
            chunks = (chunk.expand(members, -1, -1) for chunk in part.split(_CHUNK))
            return torch.cat(list(map(network, chunks)), dim=1)

        with limit_threads(_CHUNK * width):
            return torch.cat(map_threads(evaluate, inputs.split(8 * _CHUNK)), dim=1).numpy()

    def targets(self) -> np.ndarray:
        """(samples,) observed values on the scale of the network's output."""
        return (self.tile.record.values - self.mean) / self.amplitude

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The members' mean at (n, all axes) points in SI; NaN outside the fitted box."""
        scaled = self.tile.from_si(np.asarray(points, dtype=float))
        # By convention, it reaches 1% of the box beyond the samples.
        inside = np.all(np.abs(scaled) <= 1.02, axis=1)
        values = np.full(len(scaled), np.nan)
        values[inside] = self.outputs(scaled[inside].astype(np.float32)).mean(axis=0)
        return self.mean + self.amplitude * values

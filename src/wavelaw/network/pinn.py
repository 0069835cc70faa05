"""The physics-informed network (PINN): PIC's physical loss, and the refinement of coefficients.

Both go on training a copy of the fitted network N, so that it also obeys an equation
u_T = Σ ξₖ θₖ(u), whose left side is u_t or u_tt. The loss adds the equation's residual at m
collocation points to the error at the n samples (Raissi et al. 2019):

    L = (1/n) Σᵢ (N(pᵢ) - uᵢ)² + λ (1/m) Σⱼ rⱼ²,    r = N_T - Σ ξₖ θₖ(N).

`Pinn.physical_loss` holds ξ fixed, and `Pinn.refine` learns it. These are the fourth and the fifth
stage of Cheng and Alkhalifah's method. `collocation.py` draws the points and evaluates the terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor, nn
from torch.utils.data import TensorDataset

from wavelaw.laws.equation import Equation
from wavelaw.laws.terms import Powers
from wavelaw.network.collocation import Collocation
from wavelaw.network.fitting import NetworkFit
from wavelaw.network.lattice import LatticeField
from wavelaw.network.recipe import Schedule
from wavelaw.network.sine import build_optimizer
from wavelaw.network.training import Batch, Batches, Curves, train
from wavelaw.observer import Observer
from wavelaw.settings import Settings

#: Collocation points in a batch, by trial; and in all, a limit on memory and time.
_POINTS, _MOST_POINTS = 384, 80_000
#: The most and the fewest steps of a refinement. By trial.
_STEPS, _FEWEST_STEPS = 500, 60
#: An estimate that is surer than this has less far to go, and gets fewer steps. By trial.
_SURE = 0.01
#: Coefficients step by this share of their uncertainty, and no more finely than this. By trial.
_RATE_OF_DOUBT, _FINEST_RATE = 0.15, 3e-4
#: λ for a record of at least so many radians per half of its duration. By trial.
_WEIGHT, _MANY_CYCLES = 5.0, 7.0
#: The network's learning rate in a refinement, and in PIC, where a false equation must drag the
#: field away within few steps. By trial.
_LEARNING_RATE, _PIC_RATE = 8e-3, 3e-3
#: The coefficients are averaged over this last share of the steps. By trial.
_AVERAGED = 0.35


class PinnModule(pl.LightningModule):
    """Minimises L, with the left side and each term scaled to an RMS of 1.

    Descending r² in the scaled coefficients c as well would shrink them, because that shrinks the
    terms' errors. So c descends mean(r²) / (1 + |c|²), as in total least squares.

    Args:
        weight: λ.
        uncertainty: The coefficients' relative uncertainty; 0 holds them fixed.

    Attributes:
        networks: A copy of the first member of each component's network.
        history: At each step, the coefficients ξ in SI and then mean(r²).
    """

    sizes: Tensor

    def __init__(
        self,
        collocation: Collocation,
        schedule: Schedule,
        weight: float,
        uncertainty: float,
        curves: Curves,
    ) -> None:
        super().__init__()
        self.collocation, self.schedule, self.curves = collocation, schedule, curves
        self.weight, self.uncertainty = weight, uncertainty
        fields = collocation.fields.values()
        self.networks: Any = nn.ModuleList(field.network.copy_member(0) for field in fields)
        with torch.no_grad():
            sides = collocation.evaluate_sides(self.networks, *collocation.rows[: 10 * _POINTS])
        self.register_buffer("sizes", sides.square().mean(dim=0).sqrt().clamp(min=1e-30))
        # Each learnt number is a term's RMS over the left side's, so one rate suits them all.
        self.units = collocation.to_si * (self.sizes[0] / self.sizes[1:]).double().numpy()
        start = np.array(collocation.equation.coefficients) / self.units
        self.shares = nn.Parameter(torch.tensor(start, dtype=torch.float32)[None, None])
        self.history: list[list[float]] = []

    def configure_optimizers(self) -> Any:
        # The cap is by trial.
        rate = min(max(_RATE_OF_DOUBT * self.uncertainty, _FINEST_RATE), 0.02)
        learnt = {"params": [self.shares], "lr": rate * bool(self.uncertainty), "weight_decay": 0.0}
        return build_optimizer(self.networks, self.schedule, learnt)

    def training_step(self, batch: Batch) -> Tensor:
        *samples, rows = batch
        sides = self.collocation.evaluate_sides(self.networks, *rows) / self.sizes
        shares, frozen = self.shares[0, 0], sides.detach()
        residuals = sides[:, 0] - sides[:, 1:] @ shares.detach()
        distance = (frozen[:, 0] - frozen[:, 1:] @ shares).square().mean() / (1 + shares @ shares)
        pairs = zip(self.networks, samples, strict=True)
        error = torch.stack([network.measure_error(*own) for network, own in pairs]).mean()
        residual = residuals.square().mean()

        coefficients = np.multiply(shares.tolist(), self.units).tolist()
        self.history.append([*coefficients, residual.item()])
        if self.curves.due:
            named = {f"coefficient_{i}": value for i, value in enumerate(coefficients)}
            self.log_dict({"misfit": error, "residual": residual, **named}, batch_size=1)
        # A light weight at first lets the samples move the field, and the coefficients with it. It
        # starts at a tenth, by trial.
        rise = min(1.0, 2 * self.global_step / self.schedule.steps) if self.uncertainty else 1.0
        return error + self.weight * 0.1 ** (1 - rise) * residual + distance


@dataclass(frozen=True, eq=False)
class Pinn:
    """Trains physics-informed copies of the networks of one tile.

    Attributes:
        fits: One for each component.
        field: Their first members on the lattice.
        divisor: The product of maps by which the equation is divided.
    """

    fits: Sequence[NetworkFit]
    field: LatticeField
    divisor: Powers
    settings: Settings

    def physical_loss(self, equation: Equation) -> float:
        """How far the equation drags the field from the fit, over the data's range.

            physical loss = RMS(PINN(pⱼ) - N(pⱼ)) / (max u - min u)

        after `ga.pic_steps` steps, at the collocation points. PIC is this times the redundancy
        (Xu et al. 2023).
        """
        module = self._train(equation, self.settings.ga.pic_steps, 0.0, Observer())
        squares, each = [], module.collocation.rows.tensors[0].unbind(1)
        for fit, network, points in zip(self.fits, module.networks, each, strict=True):
            moved = replace(fit.field, network=network)
            change = moved.outputs(points.numpy())[0] - fit.field.outputs(points.numpy())[0]
            squares.append(np.mean(change**2) / np.ptp(fit.field.targets()) ** 2)
        return float(np.sqrt(np.mean(squares)))

    def refine(
        self, equation: Equation, uncertainty: float, room: float, observer: Observer
    ) -> tuple[np.ndarray, float]:
        """Minimise L in the weights and in ξ, from the equation's own coefficients.

        Args:
            uncertainty: The networks' relative one of the surest coefficient.
            room: The largest that any estimator has left.

        Returns:
            The (terms,) coefficients ξ in SI, and mean(r²), both averaged over the last steps.
        """
        share = float(np.clip(room / _SURE, _FEWEST_STEPS / _STEPS, 1))
        steps = self.settings.refinement.steps or round(share * _STEPS)
        history = self._train(equation, steps, uncertainty, observer).history
        means = np.mean(history[int((1 - _AVERAGED) * len(history)) :], axis=0)
        return means[:-1], float(means[-1])

    def _train(
        self, equation: Equation, steps: int, uncertainty: float, observer: Observer
    ) -> PinnModule:
        clearest = max(self.fits, key=lambda fit: fit.quality.significance)
        fitted, settings = clearest.recipe.schedule, self.settings
        # A short refinement must not shake the network more than it can settle again.
        rate = _LEARNING_RATE * min(1, steps / _STEPS) if uncertainty else _PIC_RATE
        rate, decay = min(rate, fitted.learning_rate), fitted.weight_decay / 2
        schedule = replace(fitted, steps=steps, learning_rate=rate, weight_decay=decay)
        # A record of few cycles holds the coefficients weakly, and a stiff field would pin them.
        frequency = clearest.field.tile.spectrum.wavenumbers[-1]
        weight = settings.refinement.weight or _WEIGHT * min(1, (frequency / _MANY_CYCLES) ** 2)

        rng = np.random.default_rng([settings.seed, 3])
        splits, fields = [fit.split for fit in self.fits], [fit.field for fit in self.fits]
        samples = [one.draw_batches([np.concatenate(one.rows)], schedule, rng) for one in splits]
        count = _POINTS * min(steps, _MOST_POINTS // _POINTS)
        collocation = Collocation(equation, self.field, self.divisor, fields, count, rng)
        rows = TensorDataset(*(one.unflatten(0, (-1, _POINTS)) for one in collocation.rows.tensors))

        curves = Curves(observer, "refine")
        module = PinnModule(collocation, schedule, weight, uncertainty, curves)
        train(module, Batches(steps, [*samples, rows]), curves, settings)
        return module

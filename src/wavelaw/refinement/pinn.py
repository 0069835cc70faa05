"""A physics-informed network: the field must fit the samples and obey an equation."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from wavelaw.equations.equation import Equation
from wavelaw.field.field import Field
from wavelaw.field.fitting import Fit
from wavelaw.field.lattice import Powers, Sampled
from wavelaw.field.training import Samples, Schedule, SineModule
from wavelaw.observer import Observer
from wavelaw.refinement.collocation import Collocation
from wavelaw.settings import Settings

_POINTS = 384
_MOST_POINTS = 80_000
_STEPS = 500
_WEIGHT = 5.0
_LEARNING_RATE = 8e-3
#: The coefficients are averaged over this last share of the steps.
_SETTLED = 0.35
X = dict(tls=1.0, w0=0.1, cr=0.15, wd=0.5, cmin=3e-4)


class PinnModule(SineModule):
    """Minimises misfit + weight * mean(r²), with r = left - sum(c term) in units of the left's RMS.

    Descending r² in c as well would shrink c, because that shrinks the terms' errors. So c
    follows mean(z r) instead, where the instrument z is the term as the other twin sees it,
    tilted toward the left side as in total least squares.
    """

    sizes: Tensor
    instruments: Tensor

    def __init__(
        self,
        field: Field,
        samples: Samples,
        collocation: Collocation,
        schedule: Schedule,
        weight: float,
        looseness: float,
        observer: Observer,
    ) -> None:
        """`looseness` is the coefficients' relative uncertainty; 0 holds them fixed."""
        super().__init__(field.network.members([0]), schedule, observer, "refine")
        self.samples, self.collocation = samples, collocation
        self.weight, self.looseness = weight, looseness
        other = field.network.members([-1]).cpu()
        with torch.no_grad():
            starts = range(0, len(collocation.points), _POINTS)
            sides = torch.cat([collocation.sides(other, slice(i, i + _POINTS)) for i in starts])
        sizes = sides.square().mean(dim=0).sqrt().clamp(min=1e-30)
        self.register_buffer("sizes", sizes)
        self.register_buffer("instruments", sides / sizes)
        # Each learnt number is a term's RMS over the left side's, so one rate suits them all.
        self.units = collocation.to_si * (sizes[0] / sizes[1:]).double().numpy()
        start = np.array(collocation.equation.coefficients) / self.units
        self.shares = nn.Parameter(torch.tensor(start, dtype=torch.float32)[None, None])
        self.history: list[np.ndarray] = []

    def parameter_groups(self) -> list[dict[str, Any]]:
        rate = min(max(X["cr"] * self.looseness, X["cmin"]), 0.02) if self.looseness else 0.0
        learnt = {"params": [self.shares], "lr": rate, "weight_decay": 0.0}
        return [*super().parameter_groups(), learnt]

    def training_step(self, step: int) -> Tensor:
        first = step * _POINTS % len(self.instruments)
        rows, shares = slice(first, first + _POINTS), self.shares[0, 0]
        sides = self.collocation.sides(self.network, rows) / self.sizes
        fixed, other = shares.detach(), self.instruments[rows]
        residuals = sides[:, 0] - sides[:, 1:] @ fixed
        tilt = torch.outer(other[:, 0] - other[:, 1:] @ fixed, fixed) / (1 + fixed @ fixed)
        pull = ((other[:, 1:] + X["tls"] * tilt) @ shares * residuals.detach()).mean()
        misfit, residual = self.samples.misfit(self.network, step), residuals.square().mean()

        self.history.append(fixed.cpu().double().numpy() * self.units)
        if self.is_reported(step):
            values = {f"coefficient_{i}": float(c) for i, c in enumerate(self.history[-1])}
            self.report(step, misfit=misfit.item(), residual=residual.item(), **values)
        # A light weight at first lets the samples move the field, and the coefficients with it.
        rise = min(1.0, 2 * step / self.schedule.steps) if self.looseness else 1.0
        return misfit + self.weight * X["w0"] ** (1 - rise) * residual - pull


@dataclass(frozen=True, eq=False)
class Pinn:
    """Trains physics-informed copies of one fit.

    Attributes:
        sampled: The fit on its lattice, which says where the wave is.
        divisor: The product of parameters that the equation is divided by.
    """

    fit: Fit
    sampled: Sampled
    divisor: Powers
    settings: Settings

    def refine(self, equation: Equation, looseness: float, observer: Observer) -> Equation:
        """The equation with coefficients learnt together with the field."""
        module = self._train(
            equation, self.settings.refinement.steps or _STEPS, looseness, observer
        )
        settled = module.history[int((1 - _SETTLED) * len(module.history)) :]
        X["last"] = module
        return equation.with_coefficients(np.mean(settled, axis=0))

    def physical_loss(self, equation: Equation) -> float:
        """The RMS change of the field when it is held to the equation, over the data's range."""
        module = self._train(equation, self.settings.ga.pic_steps, 0.0, Observer())
        field = self.fit.field
        points = module.collocation.points.cpu().numpy()
        change = (
            replace(field, network=module.network).natural(points)[0] - field.natural(points)[0]
        )
        return float(np.sqrt(np.mean(change**2)) / np.ptp(field.targets()))

    def _train(
        self, equation: Equation, steps: int, looseness: float, observer: Observer
    ) -> PinnModule:
        field, split, settings = self.fit.field, self.fit.split, self.settings
        fitted = self.fit.recipe.schedule
        # A short run must not shake the network more than the equation moves it.
        rate = min(fitted.learning_rate, _LEARNING_RATE * min(1, steps / _STEPS))
        schedule = replace(
            fitted, steps=steps, learning_rate=rate, weight_decay=X["wd"] * fitted.weight_decay
        )
        rng = np.random.default_rng([settings.seed, 3])
        rows = [np.concatenate(split.rows)]
        samples = Samples(field.survey.points, split.targets, split.chances, rows, schedule, rng)
        count = _POINTS * min(steps, _MOST_POINTS // _POINTS)
        level = field.mean / field.amplitude
        collocation = Collocation(equation, self.sampled, self.divisor, level, count, settings.seed)
        weight = settings.refinement.weight or _WEIGHT
        module = PinnModule(field, samples, collocation, schedule, weight, looseness, observer)
        module.run(settings.accelerator)
        return module

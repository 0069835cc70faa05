"""The points at which a physics-informed network is held to its equation."""

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor, nn

from wavelaw.equations.equation import Equation
from wavelaw.equations.terms import Powers, Term
from wavelaw.field.batches import draw
from wavelaw.field.jets import derivatives
from wavelaw.field.network import SineNetwork
from wavelaw.regression.network.lattice import Sampled

#: The share of points spread evenly; the rest follow the wave's amplitude.
_EVEN = 0.3
#: Beyond this many times the mean amplitude a point weighs no more. The peak at a source, which
#: the network fits worst, would otherwise set the coefficients.
_LOUDEST = 3.0


class Collocation(nn.Module):
    """Random points where the data supports derivatives, with the medium at each."""

    points: Tensor
    factors: Tensor
    weights: Tensor
    offsets: Tensor

    def __init__(
        self,
        equation: Equation,
        sampled: Sampled,
        divisor: Powers,
        level: float,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        """`level` is the field's mean over its amplitude; the equation is divided by `divisor`."""
        super().__init__()
        lattice = sampled.lattice
        self.equation, self.level = equation, level
        self.axes, self.closure, self.scales = lattice.tile.axes, lattice.closure, lattice.scales
        self.to_si = np.array([self.scales.coefficient(equation.order, t) for t in equation.terms])
        self.terms = [Term.rate(equation.order), *equation.terms]

        slopes = sum(sampled.derivative(axis) ** 2 for axis in self.axes)
        amplitude = np.sqrt(ndimage.uniform_filter(slopes, 5).clip(0))
        wave = amplitude / np.average(amplitude, weights=lattice.support)
        density = _EVEN + (1 - _EVEN) * wave
        nodes = np.unravel_index(draw((lattice.support * density).ravel(), count, rng), wave.shape)
        columns = [
            n[i] + (n[1] - n[0]) * (rng.random(count) - 0.5)
            for n, i in zip(lattice.nodes, nodes, strict=True)
        ]
        points = np.stack(columns, axis=1)
        position = {
            a: lattice.tile.to_si(a, c) for a, c in zip(self.axes[:-1], columns, strict=False)
        }
        factors = [
            np.broadcast_to(lattice.factor(term.powers, part.gradients, divisor, position), count)
            for term in self.terms
            for part in term.products
        ]
        centre = self.closure.centre if self.closure else {}
        offsets = [(position[axis] - at) / self.scales.length for axis, at in centre.items()]
        buffers = {
            "points": points,
            "factors": np.array(factors),
            "weights": density[nodes] ** -0.5 / np.sqrt(1 + (wave[nodes] / _LOUDEST) ** 2),
            "offsets": np.reshape(offsets, (len(centre), count)),
        }
        for name, values in buffers.items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32))

    def sides(self, network: SineNetwork, rows: slice) -> Tensor:
        """(rows, 1 + terms) weighted values of the left side and each term, in natural units."""
        closure, wanted = self.closure, self.equation.letters
        needed = set().union(*map(closure.needs, wanted)) if closure else wanted
        jets = derivatives(network, self.points[rows], self.axes, needed)

        def measured(letters: str) -> Tensor:
            stretch = float(np.prod([self.scales.stretch[letter] for letter in letters]))
            return jets[letters] * stretch if letters else jets[""] + self.level

        if closure:
            offset = dict(zip(closure.centre, self.offsets[:, rows], strict=True))
            known = {n: closure.derivative(n, measured, offset, self.scales.length) for n in wanted}
        else:
            known = {name: measured(name) for name in wanted}
        factors, columns = iter(self.factors[:, rows]), []
        for term in self.terms:
            products = []
            for part in term.products:
                value = next(factors) * part.weight
                for letters in part.letters:
                    value = value * known[letters]
                products.append(value)
            columns.append(sum(products[1:], products[0]))
        return torch.stack(columns, dim=1) * self.weights[rows, None]

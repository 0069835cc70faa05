"""A fully connected sine network, in several independent copies that train as one."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn


class SineNetwork(nn.Module):
    """h <- sin(h W + b) for each hidden layer, then a linear output.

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
        """A new network whose first layer holds frequencies up to `bandwidth` on each axis."""
        generator = torch.Generator().manual_seed(seed)

        def uniform(limits: Sequence[float], outputs: int) -> Tensor:
            draws = torch.rand(members, len(limits), outputs, generator=generator)
            return (2 * draws - 1) * torch.tensor(limits, dtype=torch.float32)[:, None]

        hidden = 0.5 * math.sqrt(6 / width)
        layers = [uniform([*bandwidth, math.pi], width)]
        layers += [uniform([hidden] * (width + 1), width) for _ in range(depth - 1)]
        return cls([*layers, uniform([0.1 * hidden] * (width + 1), 1)])

    def members(self, chosen: Sequence[int]) -> "SineNetwork":
        """A copy that holds the chosen members."""
        return SineNetwork([layer[list(chosen)] for layer in self.layers])

    def forward(self, points: Tensor) -> Tensor:
        """(members, n) values at (members, n, axes) points."""
        *hidden, output = self.layers
        for layer in hidden:
            points = torch.sin(affine(points, layer))
        return affine(points, output)[..., 0]


def affine(inputs: Tensor, layer: Tensor) -> Tensor:
    return torch.baddbmm(layer[:, -1:], inputs, layer[:, :-1])

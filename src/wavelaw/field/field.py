"""A network together with the scaling that makes it a wavefield."""

from dataclasses import dataclass

import numpy as np
import torch

from wavelaw.field.network import SineNetwork
from wavelaw.field.threads import threads_for
from wavelaw.field.tile import Tile

#: Small enough for a layer's activations to stay in the cache.
_CHUNK = 2048


@dataclass(frozen=True, eq=False)
class Field:
    """u = mean + amplitude * network(tile coordinates), for each member of the network."""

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
        network = SineNetwork([layer.cpu().to(inputs.dtype) for layer in self.network.layers])
        members = len(network.layers[0])
        with torch.inference_mode(), threads_for(_CHUNK * network.layers[0].shape[-1]):
            chunks = [network(chunk.expand(members, -1, -1)) for chunk in inputs.split(_CHUNK)]
        return torch.cat(chunks, dim=1).numpy()

    def targets(self) -> np.ndarray:
        """(samples,) observed values on the scale of the network's output."""
        return (self.tile.record.values - self.mean) / self.amplitude

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The members' mean at (n, all axes) points in SI; NaN outside the fitted box."""
        scaled = self.tile.from_si(np.asarray(points, dtype=float))
        inside = np.all(np.abs(scaled) <= 1.02, axis=1)
        values = np.full(len(scaled), np.nan)
        values[inside] = self.outputs(scaled[inside].astype(np.float32)).mean(axis=0)
        return self.mean + self.amplitude * values

"""The window of the test functions: tapered at the edges, and zero in holes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from wavelaw.regression.spectral.taper import Taper, plateau, times

#: A box without data: (axes, 2) first and last node index along each axis. They may be infinite.
Hole = np.ndarray

#: The window takes at least this many nodes to recover from a hole, if the axis has room.
_RAMP_NODES = 16


@dataclass(frozen=True, eq=False)
class Window:
    """A signed sum of products of one profile an axis, so that each axis is transformed alone.

    Attributes:
        parts: For each product, its sign and its profiles, time last.
    """

    parts: tuple[tuple[int, tuple[np.ndarray, ...]], ...]

    @classmethod
    def of(
        cls,
        shape: Sequence[int],
        tapers: Sequence[Taper],
        holes: Sequence[Hole] = (),
        wavenumbers: Sequence[float] = (),
    ) -> "Window":
        """The tapers times (1 - plateau) for each hole, multiplied out.

        The window recovers from a hole over half a wavelength. `wavenumbers` are in radians per
        spacing.
        """
        parts = [(1, tuple(taper.profile(n) for taper, n in zip(tapers, shape, strict=True)))]
        for hole in holes:
            ramps = np.minimum(
                np.maximum(np.pi / np.array(wavenumbers), _RAMP_NODES), np.divide(shape, 2)
            )
            box = [
                plateau(n, low, high, ramp)
                for n, (low, high), ramp in zip(shape, hole, ramps, strict=True)
            ]
            cut = [(-sign, tuple(map(times, own, box))) for sign, own in parts]
            parts += [(sign, own) for sign, own in cut if all(p[0].any() for p in own)]
        return cls(tuple(parts))

    @cached_property
    def values(self) -> np.ndarray:
        products = (
            sign * reduce(np.multiply.outer, (p[0] for p in own)) for sign, own in self.parts
        )
        return reduce(np.add, products)

    @cached_property
    def energy(self) -> float:
        return float(np.vdot(self.values, self.values))

    @property
    def bandwidths(self) -> np.ndarray:
        """(axes,) the RMS width of each taper's spectrum, in radians per spacing."""
        return np.array([np.linalg.norm(p[1]) / np.linalg.norm(p[0]) for p in self.parts[0][1]])

"""Integrals of a twin's error, as sums over the samples that it has not seen."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np

from wavelaw.laws.terms import FIELD, Derivative, Powers, Term
from wavelaw.network.fitting import NetworkFit
from wavelaw.network.lattice import Lattice, LatticeField
from wavelaw.signal.differences import build_centred, multiply_along, multiply_each
from wavelaw.signal.filters import design_low_pass
from wavelaw.signal.grid import find_nearest_nodes
from wavelaw.signal.gridded import transform_adjoint

# Limits on time and memory.
#: Traces are cut into stretches until there are about this many pieces.
PIECES = 600

# Set by trial on the tuning problems, and not calibrated.
#: By number of axes: nodes to a radian of the RMS wave, on the coarse grid of these sums.
_DENSITY = {2: 3.0, 3: 0.8, 4: 0.8}
#: In such radians: the reach of a local mean, and the side of a patch whose error counts as
#: independent of its neighbours'.
REACH, _PATCH = 3.0, 4.0
#: Waves up to this multiple of the RMS wavenumber can be overlooked between the samples.
_BAND = 2.0


def choose_strides(lattice: Lattice) -> np.ndarray:
    """(axes,) how many nodes of the lattice make one of the coarse grid."""
    return (1 / lattice.radians / _DENSITY[len(lattice.nodes)]).astype(int).clip(1)


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The samples that one twin has not seen, in the lattice's units.

    Attributes:
        misses: (samples,) their values less the twin's.
    """

    twin: LatticeField
    points: np.ndarray
    misses: np.ndarray
    component: str = FIELD

    @classmethod
    def of(cls, fit: NetworkFit, member: int, twin: LatticeField) -> "HeldOut":
        field, rows = fit.field, fit.split.unseen[member]
        points = field.tile.points[rows]
        values = field.outputs(points.astype(twin.lattice.dtype))[member]
        tile, gain = twin.lattice.tile, field.amplitude / twin.lattice.scales.amplitude
        if field.tile.box != tile.box:
            points = tile.rescaled(points, field.tile).clip(-1, 1)
        misses = gain * (field.targets()[rows] - values)
        return cls(twin, points, misses, field.tile.record.component)

    def bin(self, values: np.ndarray) -> np.ndarray:
        """A coarse field, whose sum with a smooth weight is that of `values` over the lattice."""
        lattice = self.twin.lattice
        strides, last = choose_strides(lattice), np.array(lattice.support.shape) - 1
        shape = tuple(last // strides + 1)
        places = np.rint((self.points + 1) / 2 * last / strides).astype(int)
        cells = np.ravel_multi_index(tuple(places.T), shape, "clip")
        sums = np.bincount(cells, values / self._density, int(np.prod(shape)))
        return sums.reshape(shape).astype(lattice.dtype)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """The same on the lattice itself."""
        support = self.twin.lattice.support
        sums = np.bincount(self._nodes, values / self._density, support.size)
        return sums.reshape(support.shape).astype(np.float32)

    def measure_overlooked(self, error: np.ndarray) -> np.ndarray:
        """The same for the part of a field on the lattice that `binned` would not show."""
        lattice = self.twin.lattice
        strides = choose_strides(lattice)
        whole = coarsen(lattice, error) * int(strides.prod())
        filters = list(map(design_low_pass, whole.shape, _BAND * lattice.radians * strides))
        return multiply_each(filters, whole - self.bin(error.ravel()[self._nodes]))

    @cached_property
    def _nodes(self) -> np.ndarray:
        shape = self.twin.lattice.support.shape
        return np.ravel_multi_index(tuple(find_nearest_nodes(self.points, shape).T), shape)

    @cached_property
    def _density(self) -> np.ndarray:
        """(samples,) how many lie at a node of the lattice, around each."""
        lattice = self.twin.lattice
        counts = np.bincount(self._nodes, minlength=lattice.support.size).astype(np.float32)
        blurs = lattice.blurs([REACH] * len(lattice.nodes))
        return multiply_each(blurs, counts.reshape(lattice.support.shape)).ravel()[self._nodes]


class Corrections:
    """Gives ∫ ψ T'(û) (u - û) in independent pieces, with the derivatives of T moved onto ψ.

    The first `sampled` pieces are stretches of traces, and their sum is that integral. The rest are
    patches of a draw of what the samples overlook, and only show its size.
    """

    def __init__(self, unseen: HeldOut, tests: np.ndarray, error: np.ndarray, traces: int) -> None:
        """`tests` are (tests, *lattice), and `error` is a draw of the twin's on the lattice."""
        self._twin, lattice = unseen.twin, unseen.twin.lattice
        self._strides = choose_strides(lattice)
        self._tests = np.array([coarsen(lattice, one) for one in tests])
        self._misses, self._overlooked = unseen.bin(unseen.misses), unseen.measure_overlooked(error)
        *space, times = self._misses.shape
        lengths = np.rint(_PATCH / lattice.radians / self._strides).astype(int).clip(1)
        self._patches = list(map(_build_groups, self._misses.shape, lengths))
        self._stretches = _build_groups(times, max(lengths[-1], times * traces // PIECES))
        self.sampled = int(np.prod(space)) * len(self._stretches)
        self._pieces = self.sampled + math.prod(map(len, self._patches))
        self._component = unseen.component
        self._plain = cache(lambda factor: self._integrate(self._tests, factor))

    def __call__(self, term: Term, divisor: Powers) -> np.ndarray:
        """(pieces, tests), for a term of one equation."""
        twin, total = self._twin, np.zeros((self._pieces, len(self._tests)))
        for part in term.products:
            maps = part.weight * twin.lattice.on_nodes(term.powers, part.gradients, divisor)
            for factor, count in Counter(part.derivatives).items():
                if factor.measured != self._component:
                    continue
                others = list(part.derivatives)
                others.remove(factor)
                weight = reduce(np.multiply, map(twin.factor, others), count * maps)
                weight = weight * twin.slope(factor) if factor.function else weight
                for measured, share in twin.lattice.measured_parts(factor.plain).items():
                    total += self._integrate_weighted(weight * share, measured)
        return total

    def _integrate_weighted(self, weight: np.ndarray, factor: Derivative) -> np.ndarray:
        if weight.size == 1:
            return weight.item() * self._plain(factor)
        return self._integrate(self._tests * coarsen(self._twin.lattice, weight), factor)

    def _integrate(self, values: np.ndarray, factor: Derivative) -> np.ndarray:
        lattice, time = self._twin.lattice, values.ndim - 1
        for axis, order in Counter(factor.letters).items():
            index = lattice.tile.axes.index(axis)
            per_unit = lattice.nodes_per_unit(axis) / self._strides[index]
            matrix = build_centred(values.shape[1 + index], order).T * per_unit**order
            values = multiply_along(matrix, values, 1 + index)
        if factor.variant:
            values = transform_adjoint(factor.variant, values, lattice.tile.axes)
        sampled, patches = multiply_along(self._stretches, values * self._misses, time), values
        patches = patches * self._overlooked
        for index, groups in enumerate(self._patches, 1):
            patches = multiply_along(groups, patches, index)
        return np.hstack([one.reshape(len(one), -1) for one in (sampled, patches)]).T.astype(float)


def coarsen(lattice: Lattice, values: np.ndarray) -> np.ndarray:
    """Values that broadcast against the lattice, at the nodes of the coarse grid."""
    every = tuple(slice(None, None, stride) for stride in choose_strides(lattice))
    return np.broadcast_to(values, lattice.support.shape)[every].astype(lattice.dtype)


def _build_groups(nodes: int, length: int) -> np.ndarray:
    """The (groups, nodes) matrix that sums each `length` nodes in turn."""
    group = np.arange(nodes) // length
    return 1.0 * (group == np.arange(group[-1] + 1)[:, None])

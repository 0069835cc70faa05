"""A fitted field on a regular grid, where derivatives and window averages are cheap."""

from collections.abc import Mapping, Sequence
from functools import cache, partial, reduce
from itertools import product

import numpy as np
from scipy import ndimage, spatial

from wavelaw.data.closure import Closure
from wavelaw.data.medium import Medium
from wavelaw.laws.terms import Derivative, Powers
from wavelaw.network.sine import NetworkField
from wavelaw.network.tile import Tile
from wavelaw.signal.differences import STENCIL, build_wide_differences
from wavelaw.signal.grid import find_nearest_nodes, make_mesh
from wavelaw.signal.gridded import (
    Components,
    Gradients,
    GridField,
    NaturalUnits,
    multiply_maps,
)
from wavelaw.signal.taper import make_ramp, smooth_step

# Set by trial on the tuning problems, and not calibrated.
#: Nodes in the whole grid, by number of axes.
_NODES = {2: 80_000, 3: 500_000, 4: 900_000}
#: The widest window, as a share of the half extent; wider ones leave too few independent rows.
_WIDEST = 0.3
#: Windows treat a lower RMS wavenumber as this one, for the same reason.
_SMOOTHEST = 9.0
#: The changes of a derivative between which the slope of its function is taken.
_NUDGES = (1e-2, -1e-2)
#: Distances are in radians of the RMS wave: a gap starts this far from every sample,
_REACH = 1.3
#: and trust returns over this distance from a gap or an edge.
_TAPER = 3.0


class Lattice:
    """The grid over a tile's box, with the medium and the data's support on it.

    Everything is in the natural units of `scales`.
    """

    def __init__(
        self, tile: Tile, medium: Medium, closure: Closure | None, amplitude: float
    ) -> None:
        self.tile, self.medium, self.closure = tile, medium, closure
        *wavenumbers, frequency = np.array(tile.spectrum.wavenumbers) / tile.half_extents
        sizes = {name: float(np.sqrt(np.mean(p.values**2))) or 1.0 for name, p in medium.items()}
        length, time = float(1 / max(wavenumbers)), float(1 / frequency)
        self.scales = NaturalUnits(amplitude, length, time, sizes)
        #: For each resolved axis, the network's coordinate per natural unit.
        self.stretch = {
            axis: float((time if axis == "t" else length) / half)
            for axis, half in zip(tile.axes, tile.half_extents, strict=True)
        }
        # Every axis gets about the same number of nodes a wavelength.
        wanted = np.array(tile.spectrum.wavenumbers) + 3
        counts = wanted * (_NODES[len(wanted)] / wanted.prod()) ** (1 / len(wanted))
        self.nodes = [np.linspace(-1, 1, max(int(size), 2 * STENCIL)) for size in counts]
        self.support = _weigh_support(tile, self.nodes, closure)
        # Single precision would drown fourth differences on the finest grids.
        self.dtype = np.float64 if len(wanted) == 2 else np.float32
        self.position = {axis: at for axis, at in make_mesh(self.grid).items() if axis != "t"}
        self.across = {axis: tile.record.along(axis)[:1].squeeze() for axis in tile.unresolved}
        self.on_nodes = cache(partial(self.factor, position=self.position))

    @property
    def radians(self) -> np.ndarray:
        """(axes,) the spacing of the nodes, in radians of the RMS wave."""
        steps = [nodes[1] - nodes[0] for nodes in self.nodes]
        return np.array(steps) * np.maximum(self.tile.spectrum.wavenumbers, _SMOOTHEST)

    @property
    def grid(self) -> dict[str, np.ndarray]:
        """The nodes in SI along each resolved axis."""
        return {a: self.tile.to_si(a, n) for a, n in zip(self.tile.axes, self.nodes, strict=True)}

    def nodes_per_unit(self, axis: str) -> float:
        return (len(self.nodes[self.tile.axes.index(axis)]) - 1) / 2 * self.stretch[axis]

    def measured_parts(self, factor: Derivative) -> dict[Derivative, np.ndarray]:
        """Derivatives along the resolved axes, and what multiplies each to give this one."""
        closure, length = self.closure, self.scales.length
        if not closure or set(factor.letters) <= set(self.tile.axes):
            return {factor: np.ones((), self.dtype)}
        offset = closure.measure_offset(self.position, length)
        return {
            Derivative(own): closure.derivative(factor.letters, own.__eq__, offset, length).astype(
                self.dtype
            )
            for own in sorted(closure.needs(factor.letters))
        }

    def sample(self, fields: Sequence[NetworkField]) -> list["LatticeField"]:
        """Each member of the components' fields on the grid."""
        mesh = np.stack(np.meshgrid(*self.nodes, indexing="ij"), axis=-1)
        members: list[list[tuple[str, np.ndarray, float]]] = []
        for field in fields:
            points = self.seen_by(field.tile, mesh.reshape(-1, len(self.nodes))).astype(self.dtype)
            gain, name = field.amplitude / self.scales.amplitude, field.tile.record.component
            waves = gain * field.outputs(points).reshape(-1, *self.support.shape)
            members.append([(name, wave, gain * field.level) for wave in waves])
        return [
            LatticeField(
                self, {name: wave for name, wave, _ in own}, {n: level for n, _, level in own}
            )
            for own in zip(*members, strict=True)
        ]

    def seen_by(self, tile: Tile, points: np.ndarray) -> np.ndarray:
        """(n, axes) points of the lattice, in the coordinates of another component's tile."""
        return points if tile.box == self.tile.box else tile.rescaled(points, self.tile)

    def blurs(self, widths: Sequence[float]) -> list[np.ndarray]:
        """Matrices of local means under a Gaussian, whose widths are in radians of the RMS wave."""
        bells = []
        for nodes, k, width in zip(self.nodes, self.tile.spectrum.wavenumbers, widths, strict=True):
            weights = make_gaussians(nodes, nodes, max(scale_window(width, k), 1e-9))
            bells.append(weights / weights.sum(axis=1, keepdims=True))
        return bells

    def factor(
        self,
        powers: Powers,
        gradients: Gradients,
        divisor: Powers,
        position: Mapping[str, np.ndarray],
    ) -> np.ndarray:
        """A product of parameters and gradients over `divisor`, at SI positions.

        It is averaged over a cell: a map may be rougher than the field, and would alias.
        """
        steps = [np.ptp(along) / (along.size - 1) for along in self.position.values()]
        shifts = list(product((-0.29, 0.29), repeat=len(steps)))  # Two-point Gauss quadrature.
        total = np.zeros(())
        for shift in shifts:
            moved = zip(position.items(), shift, steps, strict=True)
            at = self.across | {axis: along + share * step for (axis, along), share, step in moved}
            total = total + multiply_maps(self.medium, at, powers, gradients, divisor, self.scales)
        return (total / len(shifts)).astype(self.dtype)


class LatticeField(GridField):
    """One network's field on a lattice, in the lattice's units."""

    def __init__(self, lattice: Lattice, waves: Components, means: Mapping[str, float]) -> None:
        tile, self.lattice = lattice.tile, lattice
        spacings = 2 * tile.half_extents / (np.array(lattice.support.shape) - 1)
        super().__init__(
            waves,
            dict(zip(tile.axes, spacings.tolist(), strict=True)),
            lattice.across | lattice.position,
            lattice.medium,
            lattice.closure,
            means,
            build_wide_differences,
            lattice.scales,
        )

    def multiply_maps(self, powers: Powers, gradients: Gradients, divisor: Powers) -> np.ndarray:
        return self.lattice.on_nodes(powers, gradients, divisor)

    def slope(self, factor: Derivative) -> np.ndarray:
        """Of a function, against its plain derivative."""
        above, below = (self.apply(factor, self.factor(factor.plain) + d) for d in _NUDGES)
        return (above - below) / np.ptp(_NUDGES).item()


def scale_window(width: float, wavenumber: float) -> float:
    """A window's standard deviation as a share of the half extent, from its width in radians."""
    return min(width / max(wavenumber, _SMOOTHEST), _WIDEST)


def make_gaussians(centres: np.ndarray, nodes: np.ndarray, sigma: float) -> np.ndarray:
    """(centres, nodes) Gaussian weights of height 1."""
    distance = np.abs(centres[:, None] - nodes) / sigma
    # Cut off, because denormal numbers slow matrix products a hundredfold.
    return np.where(distance < 6, np.exp(-0.5 * distance**2), 0)


def _weigh_support(tile: Tile, nodes: list[np.ndarray], closure: Closure | None) -> np.ndarray:
    """Smooth weights from 0 to 1 on a regular grid over [-1, 1] along each resolved axis.

    They vanish at the edges, in gaps and masks, and at the source where a closure is singular.
    """
    wavenumbers = np.array(tile.spectrum.wavenumbers)
    # The cap, by trial, leaves the middle of a smooth field untapered.
    widths = np.minimum(_TAPER / wavenumbers, 0.4)
    weights = reduce(np.multiply.outer, map(make_ramp, nodes, widths))
    steps = np.array([along[1] - along[0] for along in nodes])
    position = dict(zip(tile.axes, np.ix_(*nodes), strict=True))

    empty = _find_gaps(tile, weights.shape, steps * wavenumbers)
    for mask in tile.record.masks:
        inside = np.ones(weights.shape, dtype=bool)
        for axis, (low, high) in mask.items():
            if axis in position:
                along = tile.to_si(axis, position[axis])
                margin = np.ptp(along) / (along.size - 1) / 2
                inside &= (along >= low - margin) & (along <= high + margin)
            else:
                inside &= low <= tile.unresolved[axis] <= high
        empty |= inside
    if empty.any():
        weights = weights * smooth_step(ndimage.distance_transform_edt(~empty, steps / widths))
    if closure:
        length = (tile.half_extents / wavenumbers)[:-1].min()
        squared = sum((tile.to_si(a, position[a]) - at) ** 2 for a, at in closure.centre.items())
        weights = weights * (squared / (squared + (2 * length) ** 2)) ** 2
    return weights


def _find_gaps(tile: Tile, shape: tuple[int, ...], steps: np.ndarray) -> np.ndarray:
    """The nodes in holes that are wide both for the wave and for this density of samples."""
    occupied = np.zeros(shape, dtype=bool)
    occupied[tuple(find_nearest_nodes(tile.points, shape).T)] = True
    cells = np.argwhere(occupied) * steps
    probes = cells[:: max(1, len(cells) // 500)]
    neighbour = spatial.cKDTree(cells, balanced_tree=False).query(probes, k=2)[0][:, 1]
    # Receivers sampled densely in time have near neighbours, but the next trace is further.
    traces = np.unique(np.argwhere(occupied.any(axis=-1)), axis=0) * steps[:-1]
    next_trace = spatial.cKDTree(traces).query(traces, k=2)[0][:, 1]
    reach = max(_REACH, 3 * np.median(neighbour), 2 * np.median(next_trace))
    core = ndimage.distance_transform_edt(~occupied, steps) > reach
    return ndimage.distance_transform_edt(~core, steps) <= reach if core.any() else core

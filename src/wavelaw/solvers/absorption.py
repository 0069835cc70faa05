"""Layers round a grid that let waves leave.

Wave equations of second order get a perfectly matched layer (Bérenger 1994), in which each
derivative d/dx becomes d/dx - psi, with psi_t = sigma * (d/dx - psi). Other equations get a much
thicker sponge, in which u and u_t decay at the rate sigma.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from wavelaw.signal.grid import Grid, count_nodes, make_mesh, widen_grid
from wavelaw.solvers.dispersion import bound_rate
from wavelaw.solvers.model import ForwardModel
from wavelaw.solvers.stencils import build_operator

#: The thickness of a matched layer, and of a sponge by the number of axes. By trial.
_MATCHED_CELLS, _SPONGE_CELLS = 7, {1: 300, 2: 50, 3: 14}


@dataclass(frozen=True, eq=False)
class Layer:
    """The outer `cells` cells of `grid`, with sigma in 1/s at the nodes of each axis."""

    grid: Grid
    cells: int
    rates: dict[str, np.ndarray]
    matched: bool

    @property
    def peak_rate(self) -> float:
        peaks = [float(rate.max()) for rate in self.rates.values()]
        return max(peaks) if self.matched else sum(peaks)

    def build_matrix(self, fields: int, right_side: Mapping[str, Any]) -> sparse.csr_array:
        """What the layer adds to d/dt of (u, [u_t], its own unknowns), for so many fields in all.

        `right_side` holds the coefficients of u and its space derivatives in the equation.
        """
        if not self.matched:
            damping = sum(self._flatten(rate) for rate in self.rates.values())
            return sparse.csr_array(sparse.diags_array(np.tile(-damping, fields)), dtype=np.float32)
        size, count = len(self._flatten(0.0)), 2 + 2 * len(self.grid)
        blocks: list[list[sparse.sparray | None]] = [[None] * count for _ in range(count)]
        blocks[0][0], blocks[1][1] = (sparse.csr_array((size, size)) for _ in range(2))
        for i, (axis, rate) in enumerate(self.rates.items()):
            psi, zeta = 2 + 2 * i, 3 + 2 * i
            inside = np.flatnonzero(self._flatten(rate))
            pick = sparse.eye_array(size, format="csr")[inside]
            sigma = sparse.diags_array(self._flatten(rate)[inside])
            first, second = (
                build_operator({axis * n: 1}, self.grid, float).tocsr() for n in (1, 2)
            )
            once, twice = (
                sparse.diags_array(self._flatten(right_side.get(axis * n, 0.0))) for n in (1, 2)
            )
            # u_x becomes u_x - psi, and u_xx becomes u_xx - psi_x - zeta.
            blocks[1][psi], blocks[1][zeta] = -(twice @ first + once) @ pick.T, -twice @ pick.T
            blocks[psi][0], blocks[zeta][0] = sigma @ pick @ first, sigma @ pick @ second
            blocks[zeta][psi] = -sigma @ pick @ first @ pick.T
            blocks[psi][psi] = blocks[zeta][zeta] = -sigma
        return sparse.block_array(blocks, format="csr", dtype=np.float32)

    def _flatten(self, values: np.ndarray | float) -> np.ndarray:
        return np.broadcast_to(values, count_nodes(self.grid)).ravel()


def build_layer(model: ForwardModel, amplitude: float = 1) -> Layer:
    """The layer that suits the equation, outside the model's grid.

    sigma rises with the square of the depth, to 3 c log(1 / R) / 2d for a speed c, a thickness d
    and a reflection R.
    """
    equation, grid = model.equation.spelled(model.components), model.grid
    plain = {"", "t", "tt"}.union(*({axis, axis * 2, axis * 2 + "t"} for axis in grid))
    matched = equation.order == 2 and equation.is_linear and equation.letters <= plain
    matched = matched and not model.components
    cells = _MATCHED_CELLS if matched else _SPONGE_CELLS[len(grid)]
    # This is log(1 / R). A steep sponge itself reflects long waves, except at first order in time.
    loss = 8 if matched else 24 if model.order == 1 else 4
    outer, rates = widen_grid(grid, cells), {}
    for axis, nodes in make_mesh(outer).items():
        step = model.spacing[axis]
        k = 0.5 / step
        speed = bound_rate(equation, model.medium, make_mesh(grid), k, amplitude) / k
        outside = np.maximum(grid[axis][0] - nodes, nodes - grid[axis][-1])
        depth = np.maximum(np.rint(outside / step), 0) / cells
        # The profile's mean is a third, and a wave crosses the layer twice.
        rates[axis] = 1.5 * loss * speed / (cells * step) * depth**2
    return Layer(outer, cells, rates, matched)

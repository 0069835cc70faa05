"""Groups of cells that lie far enough apart for their errors to be independent."""

from dataclasses import dataclass

import numpy as np

from wavelaw.regression.spectral.rows import Rows

#: The fewest cells across a region, and from zero to the waves on either side of it.
_CELLS = 4


@dataclass(frozen=True)
class Regions:
    """Stretches of time, times the directions along some axes, times bands of frequency.

    Attributes:
        sided: The space axes along which the two directions are told apart.
        edges: The first cell of each band but the lowest.
    """

    stretches: int
    sided: tuple[int, ...]
    edges: tuple[int, ...]

    @classmethod
    def of(cls, rows: Rows, most: int) -> "Regions":
        """At most `most` regions, of about equal amplitude in these rows."""
        plan = rows.plan
        stretches = max(1, min(len(plan.starts) // 2, most // 2))
        cycles = np.multiply(plan.wavenumbers, plan.lengths)[:-1] / (2 * np.pi)
        sided = np.flatnonzero(cycles > _CELLS / 2)[: max(0, int(np.log2(most / stretches)) - 1)]
        bands = most // stretches // 2 ** len(sided)
        shares = np.cumsum(np.bincount(rows.cells[-1], rows.gate * np.sqrt(rows.strength)))
        edges = [0]
        for edge in np.searchsorted(shares, shares[-1] * np.arange(1, bands) / bands).tolist():
            if edge >= edges[-1] + _CELLS:
                edges.append(edge)
        return cls(stretches, tuple(sided.tolist()), tuple(edges[1:]))

    def __len__(self) -> int:
        return self.stretches * 2 ** len(self.sided) * (len(self.edges) + 1)

    def __call__(self, rows: Rows) -> np.ndarray:
        """(cells,) the region of each row."""
        region = np.searchsorted(self.edges, rows.cells[-1], "right")
        for axis in self.sided:
            region = 2 * region + (rows.wavenumbers[axis] < 0)
        stretch = self.stretches * rows.segment.start // (rows.plan.starts[-1] + 1)
        return region * self.stretches + stretch

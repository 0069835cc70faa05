"""Natural units, in which every term is of order one whatever the data's own units."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wavelaw.data.medium import Medium
from wavelaw.equations.terms import Derivative, Term
from wavelaw.field.tile import Tile


@dataclass(frozen=True)
class NaturalUnits:
    """The SI size of one natural unit: 1 / RMS wavenumber, 1 / RMS frequency, and RMS values.

    Attributes:
        stretch: For each resolved axis, the network's coordinate per natural unit.
    """

    field: float
    length: float
    time: float
    parameters: Mapping[str, float]
    stretch: Mapping[str, float]

    @classmethod
    def of(cls, tile: Tile, medium: Medium, field: float) -> "NaturalUnits":
        *wavenumbers, frequency = np.array(tile.spectrum.wavenumbers) / tile.half_extents
        length, time = float(1 / max(wavenumbers)), float(1 / frequency)
        stretch = {
            axis: float((time if axis == "t" else length) / half)
            for axis, half in zip(tile.axes, tile.half_extents, strict=True)
        }
        sizes = {name: float(np.sqrt(np.mean(p.values**2))) or 1.0 for name, p in medium.items()}
        return cls(field, length, time, sizes, stretch)

    def derivative(self, letters: str) -> float:
        in_time = letters.count("t")
        return self.field / self.time**in_time / self.length ** (len(letters) - in_time)

    def factor(self, factor: Derivative) -> float:
        """A function takes and gives SI."""
        return 1.0 if factor.function else self.derivative(factor.letters)

    def parameter(self, name: str, gradient: str) -> float:
        return self.parameters[name] / (self.length if gradient else 1)

    def coefficient(self, order: int, term: Term) -> float:
        """The SI size of a natural coefficient of `term`, with the `order`-th rate on the left."""
        first = Term(term.products[:1], term.powers)
        size = first.evaluate(self.factor, self.parameter)
        size /= first.products[0].weight
        return float(self.derivative("t" * order) / size)

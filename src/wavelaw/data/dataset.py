"""Everything that a run is given."""

from dataclasses import dataclass

from wavelaw.data.medium import Medium
from wavelaw.data.record import Record
from wavelaw.equations.equation import Equation


@dataclass(frozen=True, eq=False)
class Dataset:
    """Records of one medium. They share their axes and the field's dimension.

    Attributes:
        truth: The equation behind synthetic data. Only scoring may read it.
        notes: What was dropped or assumed while loading, one sentence each.
    """

    records: tuple[Record, ...]
    medium: Medium
    truth: Equation | None = None
    notes: tuple[str, ...] = ()

    @property
    def record(self) -> Record:
        """The record of a dataset that has only one."""
        [record] = self.records
        return record

    #: The released name of `record`.
    observations = record

    @property
    def extents(self) -> dict[str, tuple[float, float]]:
        """The (low, high) limits along each axis that hold every record."""
        each = [record.extents for record in self.records]
        return {
            axis: (min(own[axis][0] for own in each), max(own[axis][1] for own in each))
            for axis in each[0]
        }

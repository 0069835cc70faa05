"""How much of a dataset is held in memory, and each record's part of that."""

from dataclasses import dataclass

#: The most samples that are listed as points, over all records.
MAX_KEPT = 3_000_000
#: The most bytes of complete traces that are held beside the points, over all records.
MAX_WHOLE_BYTES = 1_000_000_000
MAX_RECORDS = 10_000


@dataclass(frozen=True)
class Allowance:
    """What one record, or one component of it, may hold.

    Attributes:
        points: The most samples to list.
        whole_bytes: The room left for complete traces.
        alone: It is the dataset's only record.
    """

    points: int
    whole_bytes: int
    alone: bool

    @classmethod
    def among(cls, records: int, used_bytes: int, components: int = 1) -> "Allowance":
        """An even part of the points, and all the room that earlier records have left.

        The components of a vector field share both evenly.
        """
        points = MAX_KEPT // min(records * components, MAX_RECORDS)
        return cls(points, (MAX_WHOLE_BYTES - used_bytes) // components, records == 1)

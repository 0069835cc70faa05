"""Everything that a run is given."""

from dataclasses import dataclass

from wavelaw.data.medium import Medium
from wavelaw.data.observations import Observations
from wavelaw.equations.equation import Equation


@dataclass(frozen=True, eq=False)
class Dataset:
    """Observations and their medium.

    Attributes:
        truth: The equation behind synthetic data. Only scoring may read it.
        notes: What was dropped or assumed while loading, one sentence each.
    """

    observations: Observations
    medium: Medium
    truth: Equation | None = None
    notes: tuple[str, ...] = ()

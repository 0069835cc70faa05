"""The dispersion curves of some records."""

from collections.abc import Sequence

from wavelaw.data.record import Record
from wavelaw.result.parts import Dispersion


def dispersion_of(records: Sequence[Record]) -> Dispersion:
    """The modes that stand out in the records' joint spectrum."""
    return Dispersion()

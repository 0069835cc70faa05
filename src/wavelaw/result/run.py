"""A discovery together with what its figures need."""

from dataclasses import dataclass

from wavelaw.data.record import Record
from wavelaw.data.wavefield import Wavefield
from wavelaw.result.discovery import Discovery
from wavelaw.signal.dispersion.spectrum import RadialSpectrum


@dataclass(frozen=True, eq=False)
class Run:
    """A discovery with the wavefields behind it, which figures need but files do not keep.

    Attributes:
        record: The record, or the part of one, that `fitted` and `simulated` describe. Data in
            frequency has none.
        fitted: The field without its noise, by the network or by the spectrum, if either ran.
        records: Every record of the dataset.
        others: For each further component of a vector field, its own three of these.
        spectrum: The one on which the dispersion curves were followed.
    """

    discovery: Discovery
    record: Record | None = None
    fitted: Wavefield | None = None
    simulated: Wavefield | None = None
    records: tuple[Record, ...] = ()
    others: tuple[tuple[Record, Wavefield, Wavefield | None], ...] = ()
    spectrum: RadialSpectrum | None = None

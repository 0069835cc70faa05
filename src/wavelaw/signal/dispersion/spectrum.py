"""The power of some records by frequency and by the size of the wavenumber."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from wavelaw.data.record import Record
from wavelaw.errors import InputError
from wavelaw.signal.dispersion.aperture import Aperture
from wavelaw.signal.dispersion.bands import FourierBins, choose_bands, transform_bands
from wavelaw.signal.dispersion.binning import MOST_VALUES, BinnedTraces, bin_traces
from wavelaw.signal.periodogram import multiply_spectra
from wavelaw.thresholds import ROUND_OFF

# Limits on time and memory.
#: Records of very unlike sizes would otherwise ask for more than the longest line does.
_MOST_WAVENUMBERS = 3072
#: More records than this add time, and little else.
_MOST_RECORDS = 24
#: The transforms in space of all looks may fill this many cells, which takes about 0.2 s.
_CELLS = 4_000_000
#: As many are held at once.
_CELLS_AT_ONCE = 500_000

# Set by trial on the tuning problems, and not calibrated.
#: Wavenumbers for each 2π / aperture, enough for a parabola to find a peak's top.
_OVERSAMPLING = 6


@dataclass(frozen=True, eq=False)
class RadialSpectrum:
    """Power, as a mean over directions and a sum over records that each count the same.

    Attributes:
        edges: (bands + 1,) in Hz.
        wavenumbers: (wavenumbers,) even steps from 0, in rad/m. On lines they reach 2 `nyquist`.
        power: (bands, wavenumbers).
        moment: The same, times the offset in Hz of the waves' frequency from the band's centre.
        averaged: (bands, wavenumbers) how many independent values of noise each power holds.
        imbalances: If every record is a line, (records, 2, bands, wavenumbers): what the waves
            toward greater x add to `power` and `moment`, and the opposite waves take away.
        aperture: That of the record with the widest lobe.
        blur: The RMS width in Hz of a steady tone.
        nyquist: π / spacing, in rad/m.
        limit: The wavenumber beyond which waves alias.
    """

    edges: np.ndarray
    wavenumbers: np.ndarray
    power: np.ndarray
    moment: np.ndarray
    averaged: np.ndarray
    imbalances: np.ndarray | None
    aperture: Aperture
    blur: float
    nyquist: float
    limit: float

    @property
    def frequencies(self) -> np.ndarray:
        """(bands,) centres in Hz."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def unaliased(self) -> np.ndarray:
        """(bands, wavenumbers up to the limit) power."""
        return self.power[:, self.wavenumbers <= self.limit]

    def keep_one_way(self, signs: np.ndarray) -> "RadialSpectrum":
        """That of the waves along each line's direction, +1 or -1, which alias twice as late."""
        assert self.imbalances is not None
        power, moment = np.tensordot(signs, self.imbalances, 1)
        # The floor keeps the power positive.
        return replace(
            self,
            power=np.maximum(self.power + power, self.power.min(axis=1, keepdims=True) * 1e-3),
            moment=self.moment + moment,
            averaged=np.broadcast_to(self.averaged[:, :1], self.averaged.shape),
            limit=2 * self.nyquist,
        )


def estimate_radial_spectrum(records: Sequence[Record]) -> RadialSpectrum | None:
    """None if the records have too few receivers or frequencies, or are constant."""
    gathers = _bin_records(records)
    if not gathers or len(edges := choose_bands(gathers, records[0].band)) < 2:
        return None
    lines = all(len(gather.shape) == 1 for gather in gathers)
    nyquist = np.pi / max(gather.spacing for gather in gathers)
    longest = max((gather.steps * gather.shape).max() for gather in gathers)
    step = max(2 * np.pi / (_OVERSAMPLING * longest), nyquist / _MOST_WAVENUMBERS)
    wavenumbers = np.arange(0, (1 + lines) * nyquist + step / 2, step)
    parts, variances, blurs = [], [], []
    widest: Aperture | None = None
    for gather in gathers:
        aperture = Aperture(gather, wavenumbers)
        widest = widest if widest and widest.lobe > aperture.lobe else aperture
        looks = transform_bands(
            gather, edges, max(1, _CELLS // (aperture.cells * len(edges) * len(gathers)))
        )
        part = _sum_beams(looks, aperture, (1 + lines, 2, len(edges) - 1, len(wavenumbers)))
        level = part[0, 0].mean(axis=1, dtype=float)
        variances.append(np.outer(level**2 / looks.independent, 1 / aperture.directions))
        parts.append(part)
        blurs.append(looks.blur)
    stacked = np.array(parts)
    power, moment = stacked[:, 0].sum(axis=0, dtype=float)
    if widest is None or not power.max() > 0:
        return None
    # Round-off leaves powers of either sign.
    power = np.maximum(
        power, ROUND_OFF * np.maximum(power.max(axis=1, keepdims=True), 1e-12 * power.max())
    )
    averaged = power.mean(axis=1, keepdims=True) ** 2 / np.maximum(sum(variances), 1e-300)
    averaged = averaged.clip(1, 1 / ROUND_OFF)
    return RadialSpectrum(
        edges, wavenumbers, power, moment, averaged, stacked[:, 1] if lines else None,
        widest, max(blurs), nyquist, nyquist,
    )  # fmt: skip


def _sum_beams(looks: FourierBins, aperture: Aperture, shape: tuple[int, ...]) -> np.ndarray:
    """(mean [and imbalance], power and moment, bands, wavenumbers) sums, for a total power of 1."""
    sums, count = np.zeros(shape, np.float32), max(1, _CELLS_AT_ONCE // aperture.cells)
    for first in range(0, len(looks.bands), count):
        rows = slice(first, first + count)
        beams, moments = (
            aperture.form_beams(looks.values[rows]),
            aperture.form_beams(looks.moments[rows]),
        )
        bands, starts = np.unique(looks.bands[rows], return_index=True)
        for which, other in enumerate((beams, moments)):
            product = multiply_spectra(beams, other)
            if len(bands) < len(product):
                product = np.stack([own.sum(axis=0) for own in np.split(product, starts[1:])])
            sums[0, which, bands] += aperture.mean(product)
            if len(sums) > 1:
                sums[1, which, bands] += aperture.measure_imbalance(product)
    return sums / (sums[0, 0].sum() or 1)


def _bin_records(records: Sequence[Record]) -> list[BinnedTraces]:
    """Those of records spread over the dataset, as many as fit in memory."""
    values = sum(record.whole.values.size if record.whole else len(record) for record in records)
    count = int(np.clip(MOST_VALUES * len(records) // max(values, 1), 1, _MOST_RECORDS))
    gathers: list[BinnedTraces] = []
    for number in np.unique(np.linspace(0, len(records) - 1, count).round().astype(int)):
        with suppress(InputError):  # Too few receivers or times.
            if (gather := bin_traces(records[number])).values.any():
                gathers.append(gather)
        if sum(gather.values.size for gather in gathers) >= MOST_VALUES:
            break
    return gathers

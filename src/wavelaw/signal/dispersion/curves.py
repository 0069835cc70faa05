"""The dispersion curves of some records."""

from collections.abc import Sequence

import numpy as np

from wavelaw.data.curves import Dispersion, Mode, build_mode
from wavelaw.data.record import Record
from wavelaw.signal.dispersion.peaks import find_peaks
from wavelaw.signal.dispersion.ridges import Ridge, link_ridges
from wavelaw.signal.dispersion.spectrum import RadialSpectrum, estimate_radial_spectrum

# Set by trial on the tuning problems, and not calibrated.
#: Waves go one way if the opposite ones have less than this share of a ridge's power.
_OPPOSITE = 0.1
#: Bands below this share of the loudest one's power have their edge set by noise.
_LOUD = 0.03
#: If the two largest ridges hold this share of the loud bands, the waves are modes and no fan.
_DOMINANT = 0.5
#: The fan's edge has this share of a band's power inside it.
_INSIDE = 0.985
#: Wavenumbers beyond this share of the limit must be outside it, and give the noise's level.
_OUTSIDE = 0.9
#: A fan is at least this many lobes wide, in at least this many bands.
_NARROWEST, _FEWEST_BANDS = 4, 8
#: The edge is one speed if its quartiles over the bands lie within this ratio.
_STRAIGHT = 1.25


def measure_dispersion(records: Sequence[Record]) -> tuple[Dispersion, RadialSpectrum | None]:
    """The modes that stand out in the records' joint spectrum, and that spectrum."""
    try:
        spectrum, ridges = _find_ridges(records)
        if spectrum and (slowest := find_fan_edge(spectrum, ridges)):
            return Dispersion(slowest=slowest), spectrum
        return Dispersion(tuple(map(_state_mode, ridges))), spectrum
    except Exception as error:  # The equation does not depend on the curves, and must not be lost.
        return Dispersion(failure=f"{type(error).__name__}: {error}"), None


def _find_ridges(records: Sequence[Record]) -> tuple[RadialSpectrum | None, list[Ridge]]:
    """The spectrum, of one direction if the waves along each line have only one, and its ridges."""
    # Of a vector field, the loudest component.
    parts = list(zip(*(record.parts() for record in records), strict=True))
    if len(parts) > 1:
        records = max(parts, key=lambda own: sum(one.values.var() for one in own))
    spectrum = estimate_radial_spectrum(records)
    if spectrum is None:
        return None, []
    ridges = link_ridges(find_peaks(spectrum), spectrum)
    if ridges and spectrum.imbalances is not None:
        # An alias seems to go the other way, so only the unaliased ridges can tell.
        bands, indices = np.array([(p.band, p.index) for ridge in ridges for p in ridge]).T
        weights = 1 / spectrum.power[bands, indices]
        forward = spectrum.imbalances[:, 0, bands, indices] @ weights
        if np.abs(forward).sum() > (1 - 2 * _OPPOSITE) * len(bands):
            spectrum = spectrum.keep_one_way(np.sign(forward))
            ridges = link_ridges(find_peaks(spectrum), spectrum)
    return spectrum, ridges


def _state_mode(ridge: Ridge) -> Mode:
    return build_mode(*np.array([(p.frequency, p.wavenumber, p.error) for p in ridge]).T)


def find_fan_edge(spectrum: RadialSpectrum, ridges: Sequence[Ridge]) -> float | None:
    """The speed in m/s at the straight edge of a fan, if a line's power forms one."""
    if spectrum.aperture.axes > 1:
        return None
    power, lobe = spectrum.unaliased, spectrum.aperture.lobe
    noise = np.median(power[:, int(_OUTSIDE * power.shape[1]) :], axis=1)
    summed = np.cumsum(power - noise[:, None], axis=1)
    energy = summed[:, -1]
    # Wider bands sum more bins, which must not make them count as louder.
    density = energy / np.diff(spectrum.edges)
    edges = spectrum.wavenumbers[np.argmax(summed > _INSIDE * energy[:, None], axis=1)]
    usable = (density > _LOUD * density.max()) & (edges < _OUTSIDE * spectrum.limit)
    usable &= edges > _NARROWEST * lobe
    held = sorted(sum(peak.share for peak in ridge if usable[peak.band]) for ridge in ridges)
    if usable.sum() < _FEWEST_BANDS or sum(held[-2:]) > _DOMINANT * usable.sum():
        return None
    speeds = 2 * np.pi * spectrum.frequencies[usable] / edges[usable]
    lower, middle, upper = np.quantile(speeds, [0.25, 0.5, 0.75])
    return float(middle) if upper / lower < _STRAIGHT else None

"""The fan of apparent speeds that waves from all angles leave on a line."""

from collections.abc import Sequence

import numpy as np

from wavelaw.dispersion.ridges import Ridge
from wavelaw.dispersion.spectrum import Spectrum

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


def slowest_speed(spectrum: Spectrum, ridges: Sequence[Ridge]) -> float | None:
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

"""Linking the peaks of neighbouring bands into modes."""

from collections.abc import Sequence
from functools import cmp_to_key

import numpy as np
from scipy import special

from wavelaw.signal.dispersion.peaks import Peak
from wavelaw.signal.dispersion.spectrum import RadialSpectrum
from wavelaw.signal.periodogram import estimate_floor

#: Peaks by ascending frequency.
Ridge = list[Peak]

# Conventions.
#: The chance that noise extends a ridge by one peak, and that it makes a whole one anywhere.
_STRAY, _FALSE_MODE = 0.02, 1e-4
#: A curve needs this many points.
_FEWEST = 4

# Set by trial on the tuning problems, and not calibrated.
#: A ridge's course is taken from this many of its last peaks.
_RECENT = 8
#: It may stray from that course by half a lobe, and this share of the predicted change.
_BEND = 0.3
#: It may cross a gap of this ratio in frequency, as from a string's first harmonic to its second.
_GAP = 2.1
#: A mode holds at least this share of its bands' power, as a median.
_FAINTEST = 0.05
#: Its typical peak is this surprising. Ridges in correlated noise were measured to reach 3.
_CONTRAST = 5.0
#: A ridge with less than this share of the largest one's summed shares is not the fundamental.
_SCRAP = 0.15


def link_ridges(peaks: Sequence[Peak], spectrum: RadialSpectrum) -> list[Ridge]:
    """The ridges that noise would not make, the slowest first."""
    lobe = spectrum.aperture.lobe
    free: dict[int, list[Peak]] = {}
    for peak in peaks:
        free.setdefault(peak.band, []).append(peak)
    places = len(spectrum.power) * spectrum.limit / lobe
    ridges = []
    for seed in sorted(peaks, key=lambda peak: -peak.surprise * peak.share):
        if seed not in free[seed.band]:
            continue
        ridge, evidence = [seed], seed.surprise
        for direction in (1, -1):
            evidence += _extend(ridge, direction, free, spectrum)
            ridge.reverse()
        for peak in ridge:
            free[peak.band].remove(peak)
        if evidence > np.log(places / _FALSE_MODE) and _is_mode(ridge, lobe):
            ridges.append(sorted(ridge, key=lambda peak: peak.frequency))
    ridges = [
        ridge
        for ridge in _join_pieces(ridges, lobe)
        if _measure_contrast(ridge, spectrum) > _CONTRAST
    ]
    return _cut_aliases(_order_modes(ridges), spectrum)


def _extend(
    ridge: Ridge, direction: int, free: dict[int, list[Peak]], spectrum: RadialSpectrum
) -> float:
    """Append peaks up or down in frequency. Returns their surprise, less that of the search."""
    lobe, frequencies = spectrum.aperture.lobe, spectrum.frequencies
    evidence = searched = 0.0
    slope, doubt = _estimate_slope(ridge, lobe)
    band = ridge[-1].band + direction
    while 0 <= band < len(frequencies):
        last = ridge[-1]
        searched += 1 + 2 * doubt * abs(slope * (frequencies[band] - last.frequency)) / lobe
        clear = (peak for peak in free.get(band, ()) if peak.surprise > np.log(searched / _STRAY))
        fitting = [peak for peak in clear if _continues(last, (slope, doubt), peak, lobe)]
        if fitting:
            ridge.append(max(fitting, key=lambda peak: peak.share))
            # The surprise of a peak that noise put there exceeds the threshold by 1 on average.
            evidence += ridge[-1].surprise - np.log(searched) - 2
            searched, (slope, doubt) = 0.0, _estimate_slope(ridge, lobe)
        band += direction
    return evidence


def _estimate_slope(ridge: Ridge, lobe: float) -> tuple[float, float]:
    """dk/df at a ridge's end, and the share by which that may be wrong."""
    end = ridge[-1]
    for start in ridge[-_RECENT::-1] or ridge[:1]:
        if abs(end.wavenumber - start.wavenumber) > lobe and end.frequency != start.frequency:
            return (end.wavenumber - start.wavenumber) / (end.frequency - start.frequency), _BEND
    # Too short to tell. From bending waves to deep water, k grows as f^0.5 to f^2. This spans both.
    return 1.25 * end.wavenumber / end.frequency, 0.6


def _is_mode(ridge: Ridge, lobe: float) -> bool:
    """Whether k rises with frequency. It falls for an alias, and stays put for a burst of noise."""
    if len(ridge) < _FEWEST or np.median([peak.share for peak in ridge]) < _FAINTEST:
        return False
    return ridge[-1].wavenumber - ridge[0].wavenumber > lobe / 2


def _measure_contrast(ridge: Ridge, spectrum: RadialSpectrum) -> float:
    """The median surprise of its peaks, against their wavenumbers in the ridge's other bands.

    Noise that neighbouring receivers share, and a fan of waves, have peaks above the floor too.
    But they fill the same wavenumbers at other frequencies, which a mode has left by then.
    """
    bands, indices = np.array([(peak.band, peak.index) for peak in ridge]).T
    power = spectrum.power[np.ix_(bands, indices)] / spectrum.power[bands].mean(axis=1)[:, None]
    apart = np.abs(indices - indices[:, None]) * spectrum.wavenumbers[1] > spectrum.aperture.lobe
    surprises = []
    for own in np.flatnonzero(apart.any(axis=0)):
        averaged = spectrum.averaged[bands[own], indices[own]]
        level = estimate_floor(power[apart[own], own], 0.5, averaged)
        # The level is itself uncertain, as the median of few values.
        chance = special.fdtrc(
            2 * averaged, 2 * averaged * apart[own].sum(), power[own, own] / level
        )
        surprises.append(-np.log(max(chance, 1e-300)))
    return float(np.median(surprises)) if surprises else 0.0


def _order_modes(ridges: list[Ridge]) -> list[Ridge]:
    """The ridges from the slowest, less the scraps that would pass for the fundamental."""
    ordered = sorted(ridges, key=cmp_to_key(_compare_speeds))
    sizes = [sum(peak.share for peak in ridge) for ridge in ordered]
    first = next((n for n, size in enumerate(sizes) if size >= _SCRAP * max(sizes)), 0)
    return ordered[first:]


def _join_pieces(ridges: list[Ridge], lobe: float) -> list[Ridge]:
    """The ridges, with each piece that lies on a longer one's course made part of it."""
    wholes: list[Ridge] = []
    for piece in sorted(ridges, key=len, reverse=True):
        for whole in wholes:
            if np.mean([_lies_on(whole, peak, lobe) for peak in piece]) > 0.5:
                low, high = whole[0].frequency, whole[-1].frequency
                whole[:0] = [peak for peak in piece if peak.frequency < low]
                whole += [peak for peak in piece if peak.frequency > high]
                break
        else:
            wholes.append(piece)
    return wholes


def _lies_on(ridge: Ridge, peak: Peak, lobe: float) -> bool:
    if peak.frequency > ridge[-1].frequency:
        return _continues(ridge[-1], _estimate_slope(ridge, lobe), peak, lobe)
    if peak.frequency < ridge[0].frequency:
        return _continues(ridge[0], _estimate_slope(ridge[::-1], lobe), peak, lobe)
    return abs(peak.wavenumber - _interpolate(ridge, peak.frequency)) < lobe / 2


def _continues(end: Peak, course: tuple[float, float], peak: Peak, lobe: float) -> bool:
    slope, doubt = course
    change = slope * (peak.frequency - end.frequency)
    near = abs(peak.wavenumber - end.wavenumber - change) < lobe / 2 + doubt * abs(change)
    return near and 1 / _GAP < peak.frequency / end.frequency < _GAP


def _interpolate(ridge: Ridge, frequency: float) -> float:
    frequencies, wavenumbers = np.array([(p.frequency, p.wavenumber) for p in ridge]).T
    return float(np.interp(frequency, frequencies, wavenumbers))


def _cut_aliases(ridges: list[Ridge], spectrum: RadialSpectrum) -> list[Ridge]:
    """The ridges below the frequency at which one would pass the limit and return as a ghost."""
    ends = [ridge[-1] for ridge in ridges]
    top = min((end.frequency * spectrum.limit / end.wavenumber for end in ends), default=np.inf)
    cut = ([peak for peak in ridge if peak.frequency < top] for ridge in ridges)
    return [ridge for ridge in cut if _is_mode(ridge, spectrum.aperture.lobe)]


def _compare_speeds(one: Ridge, other: Ridge) -> int:
    """Compares at the frequencies they share. Without any, the one that begins lower is first."""
    low = max(one[0].frequency, other[0].frequency)
    high = min(one[-1].frequency, other[-1].frequency)
    if low > high:
        return -1 if one[0].frequency < other[0].frequency else 1
    middle = (low + high) / 2
    return -1 if _interpolate(one, middle) > _interpolate(other, middle) else 1

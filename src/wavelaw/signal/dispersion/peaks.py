"""The peaks over wavenumber in each band of a spectrum, and how well each is located."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from wavelaw.signal.dispersion.spectrum import RadialSpectrum
from wavelaw.signal.periodogram import estimate_floor

# Definitions, and what follows from mathematics or round-off.
#: That quantile is as precise as the mean of this share of the values, for exponential noise.
_FLOOR_EFFICIENCY = 0.3
#: Side lobes double in amplitude where those of two waves add in phase.
_LEAKAGE = 4
#: Independent values of the power in one half-width of a lobe, under a sine taper.
_CELLS_PER_LOBE = 1.2

# Limits on time and memory.
#: No more peaks than this stand out in one band.
_MOST_TOPS = 5

# Set by trial on the tuning problems, and not calibrated.
#: The floor around a peak is this quantile of the power, so other modes may fill most of it.
_FLOOR_QUANTILE = 0.3
#: It is taken within this many lobes on either side.
_SURROUNDINGS = 6
#: A peak that noise would reach more often than this is not considered.
_CHANCE = 0.05
#: Weaker peaks, against their band's strongest, may come from uneven amplitudes alone.
_WEAKEST = 0.03
#: Bands this far below the loudest hold the taper's leakage and rounding.
_DYNAMIC_RANGE = 1e-6


@dataclass(frozen=True)
class Peak:
    """One wave in one band.

    Attributes:
        band, index: Its place in the spectrum.
        frequency, wavenumber: In Hz and rad/m.
        error: The half-width of the 95% interval of its speed, as a share of that.
        surprise: -ln of the chance that noise stands as high above the floor.
        share: Its part of the band's power above the floor.
    """

    band: int
    index: int
    frequency: float
    wavenumber: float
    error: float
    surprise: float
    share: float


def find_peaks(spectrum: RadialSpectrum) -> list[Peak]:
    """The peaks that are resolved, unaliased, and no side lobe of a stronger one."""
    power = spectrum.unaliased
    lobe = max(2, round(spectrum.aperture.lobe / spectrum.wavenumbers[1]))
    loud = power.max(axis=1) > _DYNAMIC_RANGE * power.max()
    peaks: list[Peak | None] = []
    for band in np.flatnonzero(loud).tolist():
        tops = _find_maxima(spectrum, band, power[band], lobe)
        vacant = np.ones(power.shape[1], dtype=bool)
        for index in tops:
            vacant[max(0, index - lobe) : index + lobe + 1] = False
        for index, (floor, surprise) in tops.items():
            # Nearer to either end, a peak merges with its mirror image.
            if lobe <= index < power.shape[1] - lobe:
                peaks.append(_locate_peak(spectrum, band, index, lobe, vacant, floor, surprise))
    return [peak for peak in peaks if peak]


def _surround(index: int, lobe: int) -> slice:
    return slice(max(0, index - _SURROUNDINGS * lobe), index + _SURROUNDINGS * lobe + 1)


def _find_maxima(
    spectrum: RadialSpectrum, band: int, power: np.ndarray, lobe: int
) -> dict[int, tuple[float, float]]:
    """The floor and the surprise at each top of (wavenumbers,) power that stands out."""
    beside = np.r_[0, power, 0]
    is_top = (power > beside[:-2]) & (power >= beside[2:])
    # A wave's power spreads over a ring, whose size grows with |k|.
    whole = power * (np.arange(len(power)) + lobe / 2) ** (spectrum.aperture.axes - 1)
    indices = np.flatnonzero(is_top & (whole >= _WEAKEST * whole[is_top].max()))
    tops, leakage = {}, np.zeros(len(power))
    for index in indices[np.argsort(-power[indices])][:_MOST_TOPS]:
        near, averaged = power[_surround(index, lobe)], spectrum.averaged[band, index]
        floor = float(estimate_floor(near, _FLOOR_QUANTILE, averaged))
        leaked = _LEAKAGE * leakage[max(0, index - lobe // 4) : index + lobe // 4 + 1].max()
        freedom = 2 * averaged * max(1, _FLOOR_EFFICIENCY * _CELLS_PER_LOBE * len(near) / lobe)
        chance = special.fdtrc(2 * averaged, freedom, power[index] / floor)
        if chance < _CHANCE and power[index] > leaked:
            tops[int(index)] = floor, -np.log(max(chance, 1e-300))
            response = spectrum.aperture.compute_response(index)[: len(power)]
            if spectrum.limit > spectrum.nyquist:  # One-way power has no mirror image.
                response = spectrum.aperture.compute_response(0)[
                    np.abs(np.arange(len(power)) - index)
                ]
            leakage += (power[index] - floor) * response
    return tops


def _locate_peak(
    spectrum: RadialSpectrum,
    band: int,
    index: int,
    lobe: int,
    vacant: np.ndarray,
    floor: float,
    surprise: float,
) -> Peak | None:
    """The peak at a top, unless it is a broad hump or has leaked in from another band.

    Noise of power N, averaged over M values, tilts a peak of power P by a slope of variance
    2 N P lever / M, and so moves it by that slope over the curvature P''. N is the mean power
    beside the peaks, which holds all that the receivers scatter about the waves. A lobe of RMS
    width w also shifts a peak by up to about w²/k, as the wavefronts curve or opposite waves mix.
    """
    power, step = spectrum.power[band, : len(vacant)], spectrum.wavenumbers[1]
    height, reach = power[index] - floor, 3 * lobe // 2
    valleys = power[max(0, index - reach) : index].min(), power[index : index + reach + 1].min()
    if max(valleys) - floor > height / 2:
        return None
    before, top, after = np.log(power[index - 1 : index + 2])
    bend = 2 * top - before - after
    shift = (after - before) / (2 * bend)
    offsets = spectrum.moment[band, index - 1 : index + 2] / power[index - 1 : index + 2]
    offset = np.interp(shift, [-1, 0, 1], offsets)
    width = spectrum.edges[band + 1] - spectrum.edges[band]
    if abs(offset) > width / 2 + spectrum.blur:
        return None
    frequency, wavenumber = spectrum.frequencies[band] + offset, (index + shift) * step
    curvature = bend / step**2 * power[index]
    spread = height / curvature
    # The mean over a ring falls as k^-(axes - 1) for circular waves, and half as fast for plane.
    # This is midway.
    wavenumber += 0.75 * (spectrum.aperture.axes - 1) * spread / wavenumber

    beside = power[_surround(index, lobe)][vacant[_surround(index, lobe)]]
    noise, averaged = (
        max(floor, beside.mean()) if len(beside) else floor,
        spectrum.averaged[band, index],
    )
    tilt = 2 * noise * power[index] / averaged
    variance = tilt * spectrum.aperture.lever / (curvature * wavenumber) ** 2
    variance += tilt * (spectrum.blur**2 + width**2 / 12) / (2 * height * frequency) ** 2
    freedom = 2 * averaged * max(1, _CELLS_PER_LOBE * len(beside) / lobe)
    random = special.stdtrit(freedom, 0.975) * np.sqrt(variance)
    systematic = spread / wavenumber**2 + (spectrum.blur / frequency) ** 2
    excess = np.maximum(power - floor, 0) * spectrum.wavenumbers[: len(power)] ** (
        spectrum.aperture.axes - 1
    )
    share = excess[index - lobe : index + lobe + 1].sum() / excess.sum()
    return Peak(
        int(band),
        index,
        frequency,
        wavenumber,
        float(np.hypot(random, systematic)),
        surprise,
        share,
    )

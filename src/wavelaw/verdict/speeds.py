"""What a line of receivers shows even when no equation holds: apparent speeds by frequency."""

import numpy as np
from scipy import fft, ndimage

from wavelaw.data.record import Record
from wavelaw.field.spectrum import on_grid

#: A frequency has one speed if this share of its power lies in the peak over wavenumber.
_RIDGE = 0.55
_PADDING = 8


def describe_speeds(record: Record, axis: str) -> list[str]:
    """At most one finding from the whole record's frequency-wavenumber spectrum along `axis`."""
    points = np.stack([record.along(axis), record.along("t")], axis=1)
    length, duration = np.ptp(points, axis=0)
    scaled = (points - points.min(axis=0)) / (length, duration) * 2 - 1
    gather = on_grid(scaled, record.values - record.values.mean())[0]
    traces, times = gather.shape
    spectra = fft.rfft(gather * np.hanning(traces + 2)[1:-1, None] ** 0.5, axis=1)
    power = np.abs(fft.fft(spectra, _PADDING * traces, axis=0)) ** 2
    frequencies = fft.rfftfreq(times, duration / (times - 1))
    wavenumbers = np.abs(fft.fftfreq(len(power), length / (traces - 1)))
    # Waves in both directions share a speed.
    folded = (power + np.roll(power[::-1], 1, axis=0))[: len(power) // 2]
    wavenumbers = wavenumbers[: len(folded)]
    energy = ndimage.uniform_filter1d(folded.sum(axis=0), 5)
    band = np.flatnonzero((energy > 0.03 * energy[3:].max()) & (frequencies * duration > 3))
    if len(band) < 8 or folded[:, band].max() < 30 * np.median(power):
        return []
    folded, frequencies = folded[:, band], frequencies[band]
    speed, hertz = ("", "cycles per unit time") if record.dimensionless else (" m/s", "Hz")
    peaks = folded.argmax(axis=0)
    near = np.abs(np.arange(len(folded))[:, None] - peaks) <= 1.5 * _PADDING
    # Peaks at either end are unresolved or aliased.
    resolved = (peaks > 1.5 * _PADDING) & (peaks < len(folded) - _PADDING)
    aliased = np.flatnonzero(ndimage.median_filter(peaks, 5) >= len(folded) - _PADDING)
    if len(aliased):
        resolved[aliased[0] :] = False
    sharp = np.sum(folded * near, axis=0) > _RIDGE * folded.sum(axis=0)
    ridge = np.flatnonzero(resolved & sharp)
    if len(ridge) >= max(6, 0.5 * resolved.sum()):
        speeds = frequencies[ridge] / wavenumbers[peaks[ridge]]
        low, high = slice(max(2, len(ridge) // 6)), slice(-max(2, len(ridge) // 6), None)
        (f1, c1), (f2, c2) = (
            (np.median(frequencies[ridge][s]), np.median(speeds[s])) for s in (low, high)
        )
        if abs(c1 / c2 - 1) < 0.05:
            return [f"The waves pass along {axis} at about {_rounded(np.median(speeds))}{speed}."]
        return [
            f"The waves are dispersive: their phase speed along {axis} goes from "
            f"{_rounded(c1)}{speed} at {_rounded(f1)} {hertz} to "
            f"{_rounded(c2)}{speed} at {_rounded(f2)} {hertz}, so no single speed "
            "describes them. Surface and guided waves do this, and are studied through their "
            "dispersion curve."
        ]
    slowest = _slowest(folded, wavenumbers, frequencies, length)
    if slowest is None:
        return []
    return [
        f"Each frequency holds many apparent speeds along {axis}, from about "
        f"{_rounded(slowest)}{speed} upward. Waves that cross the line at all angles do this, and "
        "the slowest is then the medium's own speed. A 1-D equation cannot hold; record over an "
        "area or a volume."
    ]


def _slowest(
    power: np.ndarray, wavenumbers: np.ndarray, frequencies: np.ndarray, length: float
) -> float | None:
    """The speed at the edge of the fan that (wavenumbers, frequencies) power fills, if any."""
    shares = np.cumsum(power, axis=0) / power.sum(axis=0)
    edges = wavenumbers[np.argmax(shares > 0.985, axis=0)]
    usable = (edges * length > 6) & (edges < 0.9 * wavenumbers[-1])
    if usable.sum() < 8:
        return None
    lower, middle, upper = np.quantile(frequencies[usable] / edges[usable], [0.25, 0.5, 0.75])
    return float(middle) if upper / lower < 1.25 else None


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"

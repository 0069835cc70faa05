"""A segment without its noise, as a wavefield that has not seen some samples."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from wavelaw.data.record import Record
from wavelaw.regression.estimator import Denoised, robust_noise
from wavelaw.regression.spectral.gaps import Filler
from wavelaw.regression.spectral.plan import Plan
from wavelaw.regression.spectral.power import in_waves, smoothed

#: The share of the samples that is held out, and the most.
_HELD_OUT, _MOST_HELD_OUT = 0.02, 5000
#: Power up to this multiple of the noise is removed whole.
_THRESHOLD = 1.5
#: Nodes that continue the field beyond each edge, for the spline.
_MARGIN = 6
#: Times at each end, where a hidden sample of noisy data takes its neighbour's value.
_UNBRIDGED = 2


def all_denoised(plan: Plan, place: int) -> Denoised:
    """With every component."""
    first, *others = (denoised(plan, place, component=name) for name in plan.loudest.parts)
    return replace(first, others=tuple(others))


def denoised(plan: Plan, place: int, unseen: Record | None = None, component: str = "") -> Denoised:
    """The loudest segment after a Wiener filter; by default its first component.

    The samples at the points of `unseen`, or else some at random, are bridged in time first.
    """
    segment = plan.loudest.parts.get(component, plan.loudest)
    gather, floor = segment.gather, plan.noise[segment.gather.geometry.record.component]
    record, axes = gather.geometry.record.parts()[0], tuple(gather.nodes)
    origin, steps = (
        np.array(list(own))
        for own in ((n[0] for n in gather.nodes.values()), gather.steps.values())
    )
    origin[-1] += segment.start * steps[-1]
    columns, last = [record.axes.index(axis) for axis in axes], np.array(segment.wave.shape) - 1

    def indices(points: np.ndarray) -> np.ndarray:
        return (points[:, columns] - origin) / steps

    if segment.wave.shape != gather.shape:
        time = indices(record.points)[:, -1]
        record = record.take((time > -0.5) & (time < last[-1] + 0.5))
    count = min(int(_HELD_OUT * len(record)) + 1, _MOST_HELD_OUT)
    held_out = np.sort(np.random.default_rng(0).choice(len(record), count, replace=False))
    points = (unseen or record.take(held_out)).points
    points = points[np.abs(indices(points)[:, -1] - last[-1] / 2) < (last[-1] + 1) / 2]
    nearest = np.rint(indices(points)).astype(int).clip(0, last)
    if gather.kriging:
        nearest = np.column_stack(
            [gather.kriging.receiver_at(points[:, columns[:-1]]), nearest[:, -1]]
        )
    hidden = np.zeros(segment.filled.shape, bool)
    hidden[tuple(nearest.T)] = True

    samples = Filler(hidden, (), on_grid=False)(segment.filled)
    # At the ends a bridge would extrapolate, and magnify the noise thirtyfold.
    for end, inward in ((0, 1), (-1, -1)) * (not plan.noise_free):
        for step in reversed(range(_UNBRIDGED)):
            here, next_ = end + step * inward, end + (step + 1) * inward
            samples[..., here] = np.where(
                hidden[..., here], samples[..., next_], samples[..., here]
            )
    wave = segment.gridded(samples) if gather.kriging else samples
    if not plan.noise_free:
        wave = wiener(wave, floor)
        if not gather.kriging:  # The bridged values are noisier than what the filter makes of them.
            wave = wiener(np.where(hidden, wave, samples), floor)
    spline = ndimage.spline_filter(np.pad(wave, _MARGIN, "reflect", reflect_type="odd"), 5)

    def field(at: np.ndarray) -> np.ndarray:
        index = indices(np.asarray(at, dtype=float))
        values = ndimage.map_coordinates(spline, index.T + _MARGIN, order=5, prefilter=False)
        return np.where(
            np.all((index >= -1) & (index <= last + 1), axis=1), segment.mean + values, np.nan
        )

    noise = robust_noise(field, record.take(held_out))
    wavenumbers = dict(zip(axes, plan.wavenumbers / steps, strict=True))
    return Denoised(record, field, held_out, noise, place, wavenumbers)


def wiener(
    wave: np.ndarray, noise: np.ndarray, band: tuple[float, float] = (0, np.inf)
) -> np.ndarray:
    """`noise` is its power at even frequencies up to the Nyquist limit.

    Only the `band`, in radians per time step, is kept.
    """
    frequencies = np.arange(wave.shape[-1]) / wave.shape[-1]
    noise = np.interp(frequencies, np.linspace(0, 1, len(noise)), noise)
    cosines = fft.dctn(wave, norm="ortho")
    ratio = smoothed(cosines**2, "mirror") / (noise + 1e-300) + 1e-300
    wanted = (band[0] <= np.pi * frequencies) & (np.pi * frequencies <= band[1])
    kept = cosines * (1 - _THRESHOLD / ratio) * (in_waves(ratio, _THRESHOLD) & wanted)
    return fft.idctn(kept.astype(wave.dtype), norm="ortho")

"""Views of complete traces. A draw n of the noise splits u into the independent u + n and u - n."""

from collections.abc import Iterator

import numpy as np

from wavelaw.regression.spectral.columns import Setting
from wavelaw.regression.spectral.denoising import wiener
from wavelaw.regression.spectral.noise import noises_of
from wavelaw.regression.spectral.plan import Plan
from wavelaw.regression.spectral.segment import Segment
from wavelaw.regression.spectral.taper import BELL, Taper
from wavelaw.regression.spectral.window import Window
from wavelaw.regression.view import View

#: In space a map wants every receiver. In time, steep ends would only let in noise.
_IN_SPACE, _IN_TIME = Taper(6, 3), Taper(4, 3)
#: Instruments are filtered as for this much more noise. Derivatives would magnify what is left.
_CLEANER = 2.0


def views_of(plan: Plan, setting: Setting, rng: np.random.Generator) -> Iterator[View]:
    """Of each segment, the loudest first."""
    yield _view(plan, setting, plan.loudest, rng)
    for segment in plan.segments():
        if segment is not plan.loudest:
            yield _view(plan, setting, segment, rng)


def _view(plan: Plan, setting: Setting, segment: Segment, rng: np.random.Generator) -> View:
    wave, gather = segment.wave, segment.gather
    power, amplitude = segment.power(plan.window(segment), plan.lengths), wave.std() + 1e-150

    def errors(count: int) -> Iterator[np.ndarray]:
        noises = noises_of(segment, power, plan.noise_limited, count, rng)
        return ((noise / amplitude).astype(np.float32) for noise in noises)

    scaled, [noise] = (wave / amplitude).astype(np.float32), errors(1)
    halves, band = (scaled + noise, scaled - noise), gather.band(wave.shape[-1])
    floor = 2 * _CLEANER * power.at_receivers / amplitude**2
    tapers = (*[BELL if gather.kriging else _IN_SPACE] * (wave.ndim - 1), _IN_TIME)
    return View(
        {**setting.nodes, "t": gather.nodes["t"][segment.start :][: wave.shape[-1]]},
        {axis: np.asarray(at) for axis, at in setting.across.items()},
        Window.of(wave.shape, tapers, segment.holes, plan.wavenumbers).values.astype(np.float32),
        # Each is filtered by its own gains, which would otherwise carry the other's noise.
        tuple(wiener(half, floor, band) for half in halves),
        halves[::-1],
        errors,
        segment.mean / amplitude,
        amplitude,
        np.divide(plan.wavenumbers, list(setting.steps.values())),
    )

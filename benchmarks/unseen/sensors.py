"""What sensors do to traces. Times are scaled, so that the main wave has a w of about 1."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray as Array
from numpy.random import Generator
from scipy import fft, signal
from scipy.interpolate import make_interp_spline

from unseen.plans import Plan, draw_log


def record(
    plan: Plan, u: Array, step: float, edges: Array, rng: Generator, noise: Generator
) -> Array:
    """(receivers, times) as measured. An error of position is already in `u`."""
    level = u.std()
    for kind in plan.sensors:
        if kind not in ("position", "quantisation"):
            u = spoil(kind, u, step, edges, rng)
    u = u + plan.noise * level * _draw_noise(
        u.shape, rng.uniform(0.5, 0.9) * plan.is_coloured, noise
    )
    return spoil("quantisation", u, step, edges, rng) if "quantisation" in plan.sensors else u


def spoil(kind: str, u: Array, step: float, edges: Array, rng: Generator) -> Array:
    """(receivers, times) with one kind of error, for a band of w between the (2,) `edges`."""
    size, each = draw_log(rng, 0.005, 0.05), rng.normal(size=(len(u), 1))
    t = step * np.arange(u.shape[1])
    match kind:
        case "gain":
            return u * (1 + size * (each - each.mean()))
        case "phase":
            return _retime(u, t, t + size * each)
        case "offset":
            return u + 4 * size * u.std() * each
        case "crosstalk":
            beside = np.pad(u, ((1, 1), (0, 0)))
            return u + 0.5 * size * (1 + 0.3 * each) * (beside[2:] + beside[:-2])
        case "resonance":
            own = edges[1] * rng.uniform(3, 6) * np.exp(0.08 * each)
            # The floor keeps harmonics above the band from ringing.
            return _filter(
                u, step, lambda w: 1 / (np.maximum(1 - (w / own) ** 2, 0.7) + 0.3j * w / own)
            )
        case "clock drift":
            return _retime(u, t, t + 2 * size * each * t / t[-1])
        case "quantisation":
            unit = np.abs(u).max() / 2 ** rng.integers(5, 9)
            return unit * np.round(u / unit)
        case "distortion":
            share = u / np.abs(u).max()
            return u * (1 + size * (each * share - share**2))
        case "common-mode noise":
            return u + 2 * size * u.std() * _draw_noise((1, len(t)), 0.8, rng)
        case "signal-borne noise":
            return u * (1 + 2 * size * rng.normal(size=u.shape))
        case "jitter":  # One clock serves all receivers.
            return _retime(u, t, t + size * rng.normal(size=len(t)))
        case "gain drift":
            turns, phase = rng.uniform(0.3, 1.5, each.shape), rng.uniform(0, 1, each.shape)
            return u * (1 + size * each * np.sin(2 * np.pi * (turns * t / t[-1] + phase)))
        case "low cut":
            corner = size * edges[0] * np.exp(0.3 * each)
            return u - np.array(
                [
                    signal.lfilter([rate / 2, rate / 2], [1 + rate / 2, rate / 2 - 1], trace)
                    for rate, trace in zip(step * corner[:, 0], u, strict=True)
                ]
            )
        case "spikes":
            return u + 3 * u.std() * rng.normal(size=u.shape) * (rng.random(u.shape) < size / 50)
        case "high cut":
            lag = 4 * size * np.exp(0.3 * each)
            return _filter(u, step, lambda w: 1 / (1 + 1j * w * lag))
        case "ghost":  # Each mount returns a faint echo.
            delay = rng.uniform(0.5, 3, each.shape)
            return _filter(u, step, lambda w: 1 + size * each * np.exp(-1j * w * delay))
        case "dead zone":
            return np.sign(u) * np.maximum(np.abs(u) - size * u.std(), 0)
        case "dropouts":  # A lost sample repeats the one before.
            return np.where(rng.random(u.shape) < size / 5, np.c_[u[:, :1], u[:, :-1]], u)
    raise ValueError(f"No sensor error is called {kind!r}.")


def _draw_noise(shape: tuple[int, ...], memory: float, rng: Generator) -> Array:
    """Of unit RMS. `memory` is the correlation of successive samples."""
    noise = signal.lfilter([1], [1, -memory], rng.normal(size=(shape[0], shape[1] + 50)))[:, 50:]
    return noise / noise.std()


def _retime(u: Array, t: Array, wanted: Array) -> Array:
    """Each trace at its own times."""
    spline = make_interp_spline(t, u, k=5, axis=1)
    shift = wanted - t
    return u + shift * spline(t, 1) + shift**2 / 2 * spline(t, 2) + shift**3 / 6 * spline(t, 3)


def _filter(u: Array, step: float, respond: Callable[[Array], Array]) -> Array:
    """Each trace is continued by its odd reflection, so that its ends do not ring."""
    count = u.shape[1]
    longer = np.pad(u, ((0, 0), (count, count)), "reflect", reflect_type="odd")
    w = 2 * np.pi * fft.rfftfreq(3 * count, step)
    return fft.irfft(fft.rfft(longer) * respond(w), 3 * count)[:, count : 2 * count]

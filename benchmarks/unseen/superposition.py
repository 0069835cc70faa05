"""Fields that are sums of exact waves at each frequency, cut from a far longer period.

Two plain modes would obey a short relation of fourth order in time, and so would one lossless
resonance. A search can evolve those. So of `two modes` one follows a fractional power, `three
speeds` need the sixth order, and `band gaps` has two lossy resonances.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy import ndarray as Array
from numpy.random import Generator
from scipy import fft, special
from scipy.interpolate import make_interp_spline

from unseen.media import Medium
from unseen.plans import Plan
from unseen.signals import draw_spectrum
from unseen.surveys import Field, Survey

#: The period of the sum, in records.
_PADDING = 4

#: A (receivers, w) spectrum, with its (w,) wavenumbers along x and y. A cylindrical wave counts as
#: one along x, which is exact for every term that is alike in all directions.
Wave = tuple[Array, Array, Array | float]


def superpose(plan: Plan, medium: Medium, survey: Survey, rng: Generator) -> Field:
    count = fft.next_fast_len(_PADDING * max(survey.samples, 128), real=True)
    every, edges = 2 * np.pi * fft.rfftfreq(count, survey.step), medium.edges
    on = (every > edges[0]) & (every < edges[1])
    w, waves = every[on], []
    emit = partial(draw_spectrum, plan.waves, w, edges, survey.end, rng)
    if plan.kind == "unrelated signals":
        waves = [(np.array([emit() for _ in survey.places]), w, 0.0)]
    elif plan.kind == "fading coherence":
        waves = [(_convect(survey.places[:, 0], w, emit, rng), w, 0.0)]
    else:
        if plan.kind == "undulating speed":  # Each receiver lies where its travel time puts it.
            turn = 2 * np.pi * rng.uniform(0.7, 1.5) / survey.span
            detour = rng.uniform(0.2, 0.4) / turn * np.sin(turn * survey.places)
            survey = replace(survey, places=survey.places + detour)
        spread = _fill_line if plan.axes == 1 else _fill_plane
        for solve in _list_modes(plan, medium, w, rng):
            own = list(spread(plan.geometry, solve, w, survey, emit, rng))
            scale = rng.uniform(0.6, 1) / np.linalg.norm(sum(wave[0] for wave in own))
            waves += [(scale * spectrum, kx, ky) for spectrum, kx, ky in own]
    slowing = rng.uniform(0.2, 0.4)

    @cache
    def derive(letters: str) -> Array:
        x, y, t = (letters.count(axis) for axis in "xyt")
        total = np.zeros((len(survey.places), len(every)), complex)
        total[:, on] = sum(
            own * ((-1j * kx) ** x * (-1j * ky) ** y * (1j * w) ** t) for own, kx, ky in waves
        )
        u, times = fft.irfft(total, count)[:, : survey.samples].copy(), survey.times
        if plan.kind == "changing speed":  # The medium's own clock runs ever slower.
            warped = times - slowing * times**2 / (2 * times[-1])
            return make_interp_spline(times, u, k=7, axis=1)(warped)
        return u

    return derive


def _list_modes(plan: Plan, medium: Medium, w: Array, rng: Generator) -> list[Callable]:
    """For each type of wave, its (w,) wavenumbers as a function of the heading."""
    if plan.kind == "two modes":
        modes = [w, rng.uniform(0.4, 0.65) * w ** rng.uniform(0.6, 0.85)]
    elif plan.kind == "three speeds":
        modes = [w, rng.uniform(0.6, 0.75) * w, rng.uniform(0.3, 0.45) * w]
    elif plan.kind == "spread of speeds":
        modes = list(np.outer(np.linspace(rng.uniform(0.4, 0.65), 1, 7), w))
    elif plan.kind == "band gaps":
        low, high = medium.edges
        resonances = low * (high / low) ** rng.uniform([[0.35], [0.58]], [[0.47], [0.7]])
        ratio, width = w / resonances, rng.uniform(0.04, 0.08) * np.log(high / low)
        added = rng.uniform(0.6, 1.2, (2, 1)) * width / (1 - ratio**2 + 1j * width * ratio)
        modes = [w * np.sqrt(1 + added.sum(axis=0))]
    elif "anisotropy" in plan.terms:
        return [partial(medium.solve, w)]
    else:
        modes = [medium.solve(w)]
    return [lambda _, k=k: k for k in modes]


def _fill_line(
    geometry: str, solve: Callable, w: Array, survey: Survey, emit: Callable, rng: Generator
) -> Iterator[Wave]:
    k, x = solve((1, 0)), survey.places
    end = survey.span * rng.uniform(1.02, 1.4)
    forward, backward = emit(), 0 * w
    if geometry == "opposed sources":
        backward = rng.uniform(0.4, 1) * emit()
    elif geometry == "echo":
        backward = rng.choice([-1, 1]) * rng.uniform(0.3, 1) * forward * np.exp(-1j * k * end)
    elif geometry == "cavity":  # Each end turns the phase, as a mass on a dashpot does.
        turn = 1j * w * rng.uniform(0.3, 2, (2, 1))
        near, far = rng.uniform(0.75, 0.95, (2, 1)) * (1 - turn) / (1 + turn)
        forward = forward / (1 - near * far * np.exp(-2j * k * end))
        backward = far * forward * np.exp(-1j * k * end)
    yield forward * np.exp(-1j * k * x), k, 0.0
    yield backward * np.exp(-1j * k * (end - x)), -k, 0.0


def _fill_plane(
    geometry: str, solve: Callable, w: Array, survey: Survey, emit: Callable, rng: Generator
) -> Iterator[Wave]:
    about, radius = survey.places - survey.span / 2, survey.span / 2**0.5
    if geometry == "two sources":
        for _ in range(2):
            yield from _fill_plane("point source", solve, w, survey, emit, rng)
        return
    if geometry == "crossing waves":
        for angle in rng.uniform(0, 2 * np.pi, rng.integers(3, 11)):
            heading = np.cos(angle), np.sin(angle)
            k, path = solve(heading), radius + about @ heading
            spectrum = rng.uniform(0.4, 1) * emit() * np.exp(-1j * np.outer(path, k))
            yield spectrum, k * heading[0], k * heading[1]
        return
    angle, k, signal = rng.uniform(0, 2 * np.pi), solve((1, 0)), emit()
    source = (radius + rng.uniform(1, 4)) * np.array([np.cos(angle), np.sin(angle)])
    images = [source]
    if geometry == "corner":  # Two rigid walls stand behind the source.
        walls = np.sign(source) * (np.maximum(np.abs(source), survey.span / 2) + rng.uniform(1, 3))
        images = [walls + (source - walls) * (a, b) for a in (1, -1) for b in (1, -1)]
    for image in images:
        r = np.linalg.norm(about - image, axis=1)
        yield signal * special.hankel2(0, np.outer(r, k)), k, 0.0


def _convect(x: Array, w: Array, emit: Callable, rng: Generator) -> Array:
    """(receivers, w) of Corcos's wall pressure, whose coherence is exp(-rate k distance)."""
    rate, rows = rng.uniform(0.08, 0.25), [emit()]
    for gap in np.abs(np.diff(x)):
        kept = np.exp(-rate * w * gap)
        rows.append(kept * np.exp(-1j * w * gap) * rows[-1] + np.sqrt(1 - kept**2) * emit())
    return np.array(rows)

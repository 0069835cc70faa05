"""Where an equation's residual lies, in space, time and frequency."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import fft

from wavelaw.result.parts import Profile

_BINS = 24
#: The frequencies shown hold this share of the power.
_SHOWN = 0.995


def profiles_of(
    nodes: Mapping[str, np.ndarray], residual: np.ndarray, left: np.ndarray
) -> tuple[Profile, ...]:
    """Along each axis of a grid, time last, and along frequency.

    `residual` and `left` are (2, *grid): two estimates each, whose errors cancel in their product.
    """
    found, axes = [], set(range(len(nodes)))
    for index, (axis, along) in enumerate(nodes.items()):
        powers = [np.sum(a * b, tuple(axes - {index}), float) for a, b in (residual, left)]
        found.append(_binned(axis, along, powers))
    times = nodes["t"]
    spectra = [
        np.sum((a * b.conj()).real, tuple(axes)[:-1], float)
        for a, b in map(fft.rfft, (residual, left))
    ]
    shown = max(np.searchsorted(np.cumsum(_shares(one)), _SHOWN) for one in spectra) + 2
    frequencies = fft.rfftfreq(len(times), times[1] - times[0])[:shown]
    return (*found, _binned("frequency", frequencies, [one[:shown] for one in spectra]))


def worst_of(
    components: Iterable[tuple[np.ndarray, np.ndarray]],
) -> tuple[np.ndarray, np.ndarray]:
    """Among each component's residual and left side, those with the largest residual."""
    return max(components, key=lambda pair: float(np.vdot(*pair[0])))


def _binned(axis: str, along: np.ndarray, powers: list[np.ndarray]) -> Profile:
    firsts = np.arange(0, len(along), -(-len(along) // _BINS))
    edges = np.interp([*firsts, len(along)], np.arange(len(along)) + 0.5, along)
    residual, left = (tuple(_shares(np.add.reduceat(one, firsts)).tolist()) for one in powers)
    return Profile(axis, tuple(edges.tolist()), residual, left)


def _shares(power: np.ndarray) -> np.ndarray:
    return power.clip(0) / (power.clip(0).sum() + 1e-300)

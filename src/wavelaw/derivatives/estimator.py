"""What every estimator of the derivatives gives the later stages."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import fft

from wavelaw.data.wavefield import Denoised
from wavelaw.derivatives.matrix import Subset, TermMatrix
from wavelaw.derivatives.regression import TermFit
from wavelaw.errors import InputError
from wavelaw.laws.equation import Equation
from wavelaw.result.parts import Profile
from wavelaw.signal.grid import Grid, measure_spacing

# Set by trial on the tuning problems, and not calibrated.
#: Of a profile.
_BINS = 24
#: The frequencies shown hold this share of the power.
_SHOWN = 0.995


class NoSupportError(InputError):
    """No region of the samples is wide enough for a derivative."""


@dataclass(frozen=True, eq=False)
class View:
    """Two estimates of a scalar field that are smooth, and two that have no bias.

    The error of `raw[i]` is independent of `smooth[i]`, which can therefore be its instrument.
    Arrays are (*space, times) in single precision and in units of `amplitude`, without the mean.

    Attributes:
        nodes: Even coordinates in SI along each resolved axis, time last.
        across: The coordinate along each unresolved axis.
        weight: From 0 at edges and masks to 1.
        errors: Gives so many new draws of the error of the mean of `raw`.
        wavenumbers: The field's RMS ones along each axis, in rad/m and rad/s.
    """

    nodes: Mapping[str, np.ndarray]
    across: Mapping[str, np.ndarray]
    weight: np.ndarray
    smooth: tuple[np.ndarray, ...]
    raw: tuple[np.ndarray, ...]
    errors: Callable[[int], Iterator[np.ndarray]]
    mean: float
    amplitude: float
    wavenumbers: np.ndarray

    @property
    def steps(self) -> dict[str, float]:
        return measure_spacing(self.nodes)


class Estimator(Protocol):
    """The term matrices of a dataset, and what is known of how they were made."""

    @property
    def name(self) -> str:
        """`network` or `spectral`."""

    @property
    def matrices(self) -> Mapping[int, TermMatrix]:
        """By the order of the left side."""

    @property
    def near_nyquist(self) -> Mapping[str, float]:
        """For each resolved axis, the share of the waves' power in the top fifth of the band."""

    @property
    def choices(self) -> Mapping[str, float | str]:
        """What was chosen from the data, under the key that overrides it where there is one."""

    @property
    def diagnostics(self) -> Mapping[str, float]: ...

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out, and why."""

    def measure_noise(self, matrix: TermMatrix, shortlist: Subset, pilot: Subset) -> TermMatrix:
        """A matrix with measured noise that holds at least these terms of one of `matrices`.

        `pilot` is the likeliest equation among them.
        """

    def sharpen(self, fit: TermFit) -> TermFit:
        """A fit on a tested matrix, made again on the rows that suit its terms best."""

    def profile_residual(self, equation: Equation) -> tuple[Profile, ...]:
        """Where the equation fails, in the clearest part of the clearest record."""

    def list_views(self) -> Iterator[View]:
        """Of every part of every record of a scalar field, the clearest first."""

    def denoise(self) -> Iterator[Denoised]:
        """One for each record, the clearest first."""


def profile_residual(
    nodes: Grid, components: Iterable[tuple[np.ndarray, np.ndarray]]
) -> tuple[Profile, ...]:
    """Along each axis of a grid, time last, and along frequency, in the worst component.

    Each component gives its residual and its left side as (2, *grid): two estimates each, whose
    errors cancel in their product.
    """
    residual, left = max(components, key=lambda pair: float(np.vdot(*pair[0])))
    found, axes = [], set(range(len(nodes)))
    for index, (axis, along) in enumerate(nodes.items()):
        powers = [np.sum(a * b, tuple(axes - {index}), float) for a, b in (residual, left)]
        found.append(_bin_profile(axis, along, powers))
    times = nodes["t"]
    spectra = [
        np.sum((a * b.conj()).real, tuple(axes)[:-1], float)
        for a, b in map(fft.rfft, (residual, left))
    ]
    shown = max(np.searchsorted(np.cumsum(_normalize(one)), _SHOWN) for one in spectra) + 2
    frequencies = fft.rfftfreq(len(times), times[1] - times[0])[:shown]
    return (*found, _bin_profile("frequency", frequencies, [one[:shown] for one in spectra]))


def _bin_profile(axis: str, along: np.ndarray, powers: list[np.ndarray]) -> Profile:
    firsts = np.arange(0, len(along), -(-len(along) // _BINS))
    edges = np.interp([*firsts, len(along)], np.arange(len(along)) + 0.5, along)
    residual, left = (tuple(_normalize(np.add.reduceat(one, firsts)).tolist()) for one in powers)
    return Profile(axis, tuple(edges.tolist()), residual, left)


def _normalize(power: np.ndarray) -> np.ndarray:
    return power.clip(0) / (power.clip(0).sum() + 1e-300)

"""The map m in b(x) = a(x) m(x) + noise, as smooth at each place as the data there asks.

From one uniform value, each finer Gaussian K adds g K(b - a m) / K a. The gain g is Wiener's, the
share of that local mean which is not noise, and is zero where an F test finds nothing above it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from wavelaw.signal.differences import multiply_each
from wavelaw.signal.grid import Grid, count_nodes, measure_spacing
from wavelaw.thresholds import FALSE_ALARM, NOISE_MARGIN, ROUND_OFF, SURE

# Set by trial on the tuning problems, and not calibrated.
#: Each Gaussian is this many times as narrow as the last, down to this share of a spacing.
_FINER, _FINEST = 2**0.5, 0.35
#: The detail's power is pooled over this many of its own widths.
_POOLED = 3.0
#: Intervals allow for detail at the next scale, with this share of the gain of the last. They
#: then held 92% to 99% of the truth on tuning lenses in 1-D and 2-D, from 10% to 300% noise.
_UNSEEN = 0.7


@dataclass(frozen=True, eq=False)
class SmoothingScale:
    """One Gaussian of `width` m, and what is done with its local means.

    Attributes:
        kernels: Its matrix along each axis.
        energy: The local mean of a.
        variance: What noise gives the local mean of m.
        gain: From 0 to 1.
    """

    width: float
    kernels: Sequence[np.ndarray]
    energy: np.ndarray
    variance: np.ndarray
    gain: np.ndarray


@dataclass(frozen=True, eq=False)
class Smoother:
    """A linear map from (..., *grid) sums b to maps m. `energy` is a."""

    energy: np.ndarray
    scales: Sequence[SmoothingScale]

    @classmethod
    def of(
        cls, grid: Grid, energy: np.ndarray, energy_noise: np.ndarray, sums: np.ndarray
    ) -> "Smoother":
        """The gains that suit b = sums[0]. The other sums are draws of the noise in b - a m."""
        maps, scales = _fit_uniform(sums, energy), []
        width = max(np.ptp(nodes) for nodes in grid.values()) / 4
        while width > _FINEST * min(measure_spacing(grid).values()):
            kernels = build_kernels(grid, width)
            # Where no wave came, the energy is only noise, and may be near zero.
            least = (
                SURE * _rms(multiply_each(kernels, energy_noise))
                + ROUND_OFF * np.abs(energy).mean()
            )
            local = np.maximum(multiply_each(kernels, energy), least)
            left = multiply_each(kernels, sums - energy * maps)
            # By trial, a variance rests on at least the next nodes.
            near = build_kernels(grid, max(width, 1.5 * min(measure_spacing(grid).values())))
            variance = _average_locally(near, _rms(left[1:]) ** 2) / local**2 + 1e-300
            gain = _estimate_gain(grid, width, left[0] / local, variance, len(sums) - 1)
            scales.append(SmoothingScale(width, kernels, local, variance, gain))
            maps, width = maps + gain * left / local, width / _FINER
        return cls(energy, scales)

    def __call__(self, sums: np.ndarray) -> np.ndarray:
        return self._smooth(sums, [scale.gain for scale in self.scales])

    def deviation(self, sums: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The RMS error of m, from b and (draws, *grid) draws of the noise in b - a m.

        A gain g leaves g² of the noise's variance, and (1 - g)² of the detail's: g of the former.
        What higher gains would add to the map stands for the bias of smoothing.
        """
        gains, last = [], np.ones(())
        for scale in self.scales:
            gains.append(np.maximum(np.sqrt(scale.gain), _UNSEEN * last))
            last = scale.gain
        squares = _rms(self._smooth(noise, gains)) ** 2
        squares += (self._smooth(sums, gains) - self(sums)) ** 2
        return np.sqrt(_average_locally(self.scales[max(len(self.scales) - 6, 0)].kernels, squares))

    def _smooth(self, sums: np.ndarray, gains: Sequence[np.ndarray]) -> np.ndarray:
        maps = _fit_uniform(sums, self.energy)
        for scale, gain in zip(self.scales, gains, strict=True):
            if gain.any():
                maps = (
                    maps
                    + gain * multiply_each(scale.kernels, sums - self.energy * maps) / scale.energy
                )
        return maps


def build_kernels(grid: Grid, width: float) -> list[np.ndarray]:
    """A Gaussian's matrix along each axis. Beyond the grid there is nothing."""
    bells = (
        np.exp(-0.5 * (np.subtract.outer(n, n) / width).clip(-9, 9) ** 2) for n in grid.values()
    )
    return [bell / bell.sum(axis=1).max() for bell in bells]


def _average_locally(kernels: Sequence[np.ndarray], values: np.ndarray) -> np.ndarray:
    return multiply_each(kernels, values) / multiply_each(kernels, np.ones_like(values))


def _rms(draws: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(draws**2, axis=0))


def _fit_uniform(sums: np.ndarray, energy: np.ndarray) -> np.ndarray:
    total = sums.sum(axis=tuple(range(-energy.ndim, 0)), keepdims=True)
    return np.broadcast_to(total / (energy.sum() + 1e-300), sums.shape)


def _estimate_gain(
    grid: Grid, width: float, detail: np.ndarray, variance: np.ndarray, draws: int
) -> np.ndarray:
    """Wiener's, from the detail's local power; zero unless it passes a test somewhere."""
    # A Gaussian's area is √(2π) widths.
    spans = np.maximum(2.5 * width / np.array(list(measure_spacing(grid).values())), 1)
    patches = np.maximum(np.divide(count_nodes(grid), spans), 1).prod()
    pool = build_kernels(grid, _POOLED * max(width, min(measure_spacing(grid).values())))
    ratio = detail**2 / variance
    tests = ((ratio.mean(), patches, 1), (ratio.max(), 1, patches))
    if not any(
        found > NOISE_MARGIN * special.fdtri(count, draws * max(count, 3), 1 - FALSE_ALARM / tries)
        for found, count, tries in tests
    ):
        return np.zeros_like(detail)
    power = np.median(variance)
    for _ in range(3):
        weights = (np.min(variance) / (variance + power)) ** 2
        power = (
            multiply_each(pool, weights * (detail**2 - variance)) / multiply_each(pool, weights)
        ).clip(0)
    return power / (power + variance)

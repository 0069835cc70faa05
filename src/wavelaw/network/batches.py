"""Which network sees which samples, in batches that carry as much information as they can."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from scipy import ndimage
from torch.utils.data import TensorDataset

from wavelaw.network.recipe import Schedule
from wavelaw.network.tile import Tile
from wavelaw.signal.cosines import transform_cosines
from wavelaw.signal.grid import bin_points
from wavelaw.signal.taper import smooth_step
from wavelaw.thresholds import ROUND_OFF

#: The share of the samples that no training sees, by trial; and their most, a limit on time.
_HELD_OUT_SHARE, _MOST_HELD_OUT = 0.04, 20_000
#: The samples in all of a member's batches, after which they repeat. A limit on memory.
_POOL = 1_000_000
#: The edges of the band that a field is taken to fill, in units of its RMS wavenumbers. By trial.
_PASS, _STOP = 3.2, 4.2


@dataclass(frozen=True, eq=False)
class Split:
    """A tile's samples, shared out among the members of a network.

    Attributes:
        rows: The samples of each member.
        held_out: The samples that no training ever sees.
        points: (samples, axes) the tile's.
        targets: (samples,) what to fit, on the network's scale. Under heavy noise, each member's
            are the other's samples with everything beyond the field's band removed.
        chances: (samples,) relative chances of entering a batch.
        unseen: For each member, samples whose values its training did not use.
    """

    rows: list[np.ndarray]
    held_out: np.ndarray
    points: np.ndarray
    targets: np.ndarray
    chances: np.ndarray
    unseen: list[np.ndarray]

    def draw_batches(
        self, rows: Sequence[np.ndarray], schedule: Schedule, rng: np.random.Generator
    ) -> TensorDataset:
        """Batches by importance sampling, from equally many `rows` for each member.

        A sample's weight is 1 / its chance, so a batch's MSE is unbiased for that of all.
        """
        if not 0 < schedule.batch < len(rows[0]):
            return self.gather(np.stack(rows)[None])
        count = max(1, min(schedule.steps, _POOL // schedule.batch))
        drawn = [own[draw(self.chances[own], count * schedule.batch, rng)] for own in rows]
        order = np.stack([own.reshape(count, -1) for own in drawn], axis=1)
        return self.gather(order, 1 / self.chances)

    def gather(self, order: np.ndarray, weights: np.ndarray | float = 1.0) -> TensorDataset:
        """The points, targets and weights of (batches, members, n) samples."""
        columns = (self.points, self.targets, weights * np.ones(len(self.targets)))
        taken = (one.astype(np.float32).take(order, axis=0) for one in columns)
        return TensorDataset(*map(torch.from_numpy, taken))


def split_samples(tile: Tile, twins: bool, seed: int) -> Split:
    """Hold out a few samples, and give each twin half of the rest."""
    order = np.random.default_rng([seed, 1]).permutation(len(tile.points))
    members = 2 if twins else 1
    each = (len(order) - int(min(_HELD_OUT_SHARE * len(order) + 2, _MOST_HELD_OUT))) // members
    *rows, held_out = np.split(order, each * np.arange(1, members + 1))
    mean, amplitude = measure_scale(tile)
    points, targets = tile.points, (tile.record.values - mean) / amplitude
    wavenumbers, unseen = tile.spectrum.wavenumbers, rows[::-1] if twins else [held_out]
    # By trial, filtering pays under this much noise, if there are far fewer modes than samples.
    if twins and 0 < tile.spectrum.signal < 0.1 and _count_modes(wavenumbers) < each / 3:
        # Evaluated at the other half's points: at its own, a sample would count itself twice.
        raw, targets, unseen = targets, targets.copy(), rows
        for own, other in (rows, rows[::-1]):
            targets[own] = limit_band(points[other], raw[other], wavenumbers, points[own])
    chances = _weigh_importance(points, targets, wavenumbers)
    return Split(rows, held_out, points, targets, chances, unseen)


def measure_scale(tile: Tile) -> tuple[float, float]:
    """The samples' mean, and the RMS of the wave without the noise."""
    values, signal = tile.record.values, tile.spectrum.signal
    if signal:
        # The floor, and the share that is clipped below, are by trial.
        return float(values.mean()), float(values.std() * np.sqrt(max(signal, 0.01)))
    # Among so few samples, one that hit the source would set the scale.
    sizes = np.abs(values - values.mean())
    return float(values.mean()), float(np.mean(sizes.clip(0, np.quantile(sizes, 0.99)) ** 2) ** 0.5)


def limit_band(
    points: np.ndarray, values: np.ndarray, wavenumbers: Sequence[float], at: np.ndarray
) -> np.ndarray:
    """(n,) values with everything beyond the field's band removed, `at` (n, axes) points.

    This is a normalised convolution: the low-passed sums of the samples in the cells of a grid,
    over their smoothed counts. A field inside the band has the same least-squares fit to these as
    to the raw values, but each now averages its neighbours, so a gradient is far less noisy.
    """
    k = np.array(wavenumbers)
    distinct = [len(np.unique(column.round(6))) for column in points.T]
    # The grid's margin beyond the band is by trial.
    shape = np.minimum(distinct, (1.3 * _STOP * k).astype(int) + 8)
    _, sums, counts = bin_points(points, values, shape)
    modes = np.ix_(*(np.pi / 2 * np.arange(n) / own for n, own in zip(shape, k, strict=True)))
    gains = smooth_step((_STOP - np.sqrt(sum(mode**2 for mode in modes))) / (_STOP - _PASS))
    passed = transform_cosines(transform_cosines(sums.astype(np.float32)) * gains, inverse=True)
    density = ndimage.gaussian_filter(counts.astype(np.float32), shape / k)
    indices = (at.T + 1) / 2 * (shape[:, None] - 1)
    return ndimage.map_coordinates(
        passed / density.clip(ROUND_OFF), indices, order=1, mode="nearest"
    )


def _count_modes(wavenumbers: Sequence[float]) -> float:
    """Those of the cosine transform in the band: an ellipsoid's share of the box round it."""
    ball = {2: np.pi / 4, 3: np.pi / 6, 4: np.pi**2 / 32}[len(wavenumbers)]
    return float(ball * np.prod(np.array(wavenumbers) * (_PASS + _STOP) / np.pi))


def _weigh_importance(
    points: np.ndarray, values: np.ndarray, wavenumbers: Sequence[float]
) -> np.ndarray:
    """(n,) chances of mean 1 that follow the wave's local RMS above the noise.

    The cells, the quantile that stands for the noise and the chance of silence are by trial.
    """
    cells, *binned = bin_points(points, values**2, [int(0.7 * k + 4) for k in wavenumbers])
    sums, counts = (ndimage.gaussian_filter(one, 0.7).ravel()[cells] for one in binned)
    energy = (sums / counts - np.quantile(sums / counts, 0.2)).clip(0)
    chances = np.sqrt(energy / max(energy.mean(), 1e-30) + 0.1)
    return chances / chances.mean()


def draw(chances: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` indices in random order, by systematic sampling.

    Each comes as often as its chance asks, give or take one.
    """
    edges = np.cumsum(chances)
    marks = (np.arange(count) + rng.random()) / count * edges[-1]
    return rng.permutation(np.searchsorted(edges, marks).clip(0, len(chances) - 1))

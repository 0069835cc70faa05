"""A blind search for smooth curves k(w) along which the receivers agree.

Each frequency alone fits many wavenumbers, since the receivers alias. A curve that is smooth in
log k against log w passes through only one at each. It is scored on a table of the generalised
cross-validation of each frequency and wavenumber, so no law is preferred.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np

from wavelaw.data.geometry import count_axes
from wavelaw.evidence.waves.basis import WaveBasis, measure_aperture, orthonormalize
from wavelaw.evidence.waves.spectra import TraceSpectra
from wavelaw.thresholds import ROUND_OFF

#: Gives complex wavenumbers at complex angular frequencies.
Curve = Callable[[np.ndarray], np.ndarray]

# Limits on time and memory.
#: The rows of the table, the curves that are improved, and those that are kept.
_FREQUENCIES, _STARTS, _MOST_CURVES = 72, 24, 3

# Set by trial on the tuning problems, and not calibrated.
#: The table's step, in radians across the aperture.
_STEP, _LOSSY = 0.4, 16
#: A share of the power that a first guess is not expected to explain.
_FLOOR = 0.02
#: d log k / d log w, which is the phase speed over the group speed.
_SLOPES = np.geomspace(0.25, 4, 97)


def cross_validate(values: np.ndarray, projector: np.ndarray, floor: float = 0.0) -> np.ndarray:
    """The log of the power over its cross-validated residual (Golub, Heath and Wahba 1979).

    Args:
        values: (..., frequencies, receivers).
        projector: (..., receivers, waves) from `orthonormalize`.
    """
    power = np.sum(np.abs(values) ** 2, axis=-1) + np.finfo(float).tiny
    left = 1 - np.sum(np.abs(values.conj() @ projector) ** 2, axis=-1) / power
    spare = 1 - np.sum(np.abs(projector) ** 2, axis=(-2, -1))[..., None] / values.shape[-1]
    # The small terms keep it finite where the waves outnumber the receivers.
    return -np.log((np.maximum(left, 0) + 1e-4 * floor) / np.maximum(spare, 1e-4) ** 2 + floor)


def scan_curves(
    gathers: Sequence[TraceSpectra], options: Sequence[Sequence[WaveBasis]]
) -> list[Curve]:
    """The best distinct curves, the best first. `options` are each gather's sets of waves."""
    size = max(measure_aperture(one.receivers) for one in gathers)
    picks = [_pick(one, max(_FREQUENCIES // len(gathers), 8)) for one in gathers]
    w = np.concatenate(
        [one.reassign()[rows].real for one, (rows, _) in zip(gathers, picks, strict=True)]
    )
    weights = np.concatenate([shares for _, shares in picks]) / len(gathers)
    middle = np.exp(np.average(np.log(w), weights=weights))
    level = np.log(w / middle)
    # A wave slower than this would not cross the receivers within the record.
    reach = min(4 * np.pi * middle / min(one.step for one in gathers), _limit_phase(gathers))
    phases = np.arange(0.5, 3 * reach / _STEP + 8) * _STEP
    table = np.vstack([
        _tabulate(one.taper(one.values)[rows], sets, phases / size)
        for one, sets, (rows, _) in zip(gathers, options, picks, strict=True)
    ])  # fmt: skip
    table = table.astype(np.float32)
    powers = np.vander(level, 4, increasing=True).T
    # The numbers of this search are by trial. Gauss-Newton steps follow, so they set only its
    # start.
    span = max(np.abs(level).max(), 0.05)

    def score(shapes: np.ndarray, weights: np.ndarray = weights) -> np.ndarray:
        cells = (np.exp(np.minimum(shapes @ powers, 12)) / _STEP).astype(np.intp)
        total = table[np.arange(len(w)), np.minimum(cells, len(phases) - 1)] @ weights.astype(
            np.float32
        )
        # Among equals, prefer the longest waves and the straightest curve.
        bends = np.abs(shapes[..., 2]) + np.abs(shapes[..., 3])
        wild = (shapes[..., 1] < _SLOPES[0]) | (shapes[..., 1] > _SLOPES[-1])
        return (
            total - 0.01 * (shapes[..., 0] + np.abs(np.log(np.abs(shapes[..., 1]))) + bends) - wild
        )

    centres = np.log(np.r_[np.geomspace(0.02, 2, 24), np.arange(2.2, reach + 3, _STEP)])
    shapes = np.zeros((len(centres), len(_SLOPES), 4))
    shapes[..., 0], shapes[..., 1] = centres[:, None], _SLOPES
    scores = np.array([score(row) for row in shapes])
    best = shapes[np.arange(len(centres)), scores.argmax(axis=1)]
    starts = _drop_repeats(best[np.argsort(-scores.max(axis=1))], powers, weights, _STARTS)
    # A cubic cannot follow a wide band, so also fit the middle of the band alone. Measured Lamb
    # waves and heat need that.
    core = weights * (np.abs(level - np.average(level, weights=weights**2)) < 0.7) + 1e-9
    core /= core.sum()
    inner = _climb(starts, partial(score, weights=core), min(span, 0.7))
    inner = inner[score(inner, core).argmax()]
    shapes = _climb(starts, score, span)
    shapes = shapes[np.argsort(-score(shapes))]
    inside = level[core > ROUND_OFF]
    low, high = inside.min(initial=0), inside.max(initial=0)
    return [_extrapolate(inner, middle, size, low, high)] + [
        _extrapolate(shape, middle, size, level.min(), level.max())
        for shape in _drop_repeats(shapes, powers, weights, _MOST_CURVES)
    ]


def _limit_phase(gathers: Sequence[TraceSpectra]) -> float:
    """The most radians across the receivers that are tried: fewer on a plane, which costs more."""
    count = max(len(one.receivers) for one in gathers)
    rank = max(count_axes(one.receivers) for one in gathers)
    planar = rank > 1 and any(one.source is None for one in gathers)
    # Limits on time.
    return 7 * count ** (1 / rank) if planar else 400.0


def _pick(gather: TraceSpectra, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows of the gather at even steps of its weights, and the share that each stands for."""
    steps = (np.arange(count) + 0.5) / count
    rows, times = np.unique(np.searchsorted(np.cumsum(gather.weigh()), steps), return_counts=True)
    return rows, times / count


def _tabulate(values: np.ndarray, sets: Sequence[WaveBasis], k: np.ndarray) -> np.ndarray:
    """(frequencies, wavenumbers) scores of the best set of waves."""
    table = np.full((len(k), len(values)), -np.inf)
    # Under a heavy loss, only a few radians reach the receivers. The losses are by trial.
    for waves, (count, loss) in product(sets, ((len(k), 0), (_LOSSY, 1), (3 * _LOSSY, 0.3))):
        if loss and waves.has_near_field:
            continue
        projector = orthonormalize(waves.evaluate(k[:count] * (1 - 1j * loss)))[0]
        table[:count] = np.maximum(table[:count], cross_validate(values, projector, _FLOOR))
    return table.T


def _drop_repeats(
    shapes: np.ndarray, powers: np.ndarray, weights: np.ndarray, most: int
) -> np.ndarray:
    """The first few curves that differ from all before them by radians across the aperture."""
    phases, kept = np.exp(np.minimum(shapes @ powers, 12)), [0]
    for i in range(1, len(shapes)):
        if len(kept) < most and np.all(np.abs(phases[kept] - phases[i]) @ weights > 2):
            kept.append(i)
    return shapes[kept]


def _climb(
    shapes: np.ndarray, score: Callable[[np.ndarray], np.ndarray], span: float
) -> np.ndarray:
    """An evolution strategy from each of the (starts, 4) cubics, with steps of all sizes."""
    rng, rows = np.random.default_rng(0), np.arange(len(shapes))
    # Chebyshev's polynomials change the curve by like amounts, and independently.
    mixing = (
        np.array([[1, 0, 0, 0], [0, 1, 0, 0], [-1, 0, 2, 0], [0, -3, 0, 4]]) / span ** np.r_[:4]
    )
    mixing = np.vstack([mixing, np.diag(span ** -np.r_[:4.0])[2:]])
    for _ in range(40):
        sizes = np.minimum(
            np.exp(rng.uniform(-2, 3, (len(shapes), 64, 1)) - shapes[:, None, :1]), 1
        )
        steps = rng.standard_normal((len(shapes), 64, 6)) * (rng.random((len(shapes), 64, 6)) < 0.5)
        trials = shapes[:, None] + sizes * steps @ mixing
        trials[:, 0] = shapes
        shapes = trials[rows, score(trials).argmax(axis=1)]
    return shapes


def _extrapolate(shape: np.ndarray, middle: float, size: float, low: float, high: float) -> Curve:
    """The cubic as a function, continued beyond its data by a power law."""
    cubic = np.polynomial.Polynomial(shape)

    def curve(w: np.ndarray) -> np.ndarray:
        level = np.log(w / middle)
        inside = np.clip(level.real, low, high)
        slope = np.clip(cubic.deriv()(inside), 0.5, 2)
        return np.exp(cubic(inside) + slope * (level - inside)) / size

    return curve

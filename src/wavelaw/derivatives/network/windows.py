"""From a fitted field to term matrices, by averaging every term over the same smooth windows.

Averaging both sides with one weight keeps any equation exact, and removes the fine-scale errors
that differentiation amplifies.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from wavelaw.derivatives.matrix import Accuracy, TermMatrix
from wavelaw.derivatives.network.twins import TwinBlock
from wavelaw.derivatives.regression import bound_by_regions
from wavelaw.derivatives.subsets import find_short_equation
from wavelaw.laws.terms import Powers, Term
from wavelaw.network.lattice import Lattice, LatticeField, make_gaussians, scale_window
from wavelaw.signal.differences import multiply_each
from wavelaw.signal.grid import list_points
from wavelaw.signal.taper import make_ramp
from wavelaw.threads import map_threads

# Limits on time and memory.
#: Rows over all tiles, and the fewest that are kept of one.
_ROWS, _FEWEST_ROWS = 30_000, 3000

# Set by trial on the tuning problems, and not calibrated.
#: Standard deviations of the window to try, in units of 1 / RMS wavenumber; the first is a start.
_WIDTHS = (0.7, 0.15, 0.35, 1.2)
#: A wider window hides detail that tells terms apart, so its cost rises as this power.
_PREFERENCE = 0.2
#: Only a misfit above this justifies windows wider than those.
_POOR = 0.04


@dataclass(frozen=True)
class AveragingWindow:
    """A Gaussian of `widths` / RMS wavenumber, applied to the equation divided by `divisor`.

    Dividing by the leading term's map moves a rough medium off the highest space derivative,
    whose jumps no smooth network can follow.
    """

    widths: tuple[float, ...]
    divisor: Powers = ()


def build_twin_blocks(
    twins: Sequence[LatticeField],
    terms: Mapping[int, Sequence[Term]],
    window: AveragingWindow,
    tiles: int = 1,
) -> dict[int, TwinBlock]:
    """For each order of the left side, the rows of its terms. The left side has unit length."""
    lattice = twins[0].lattice
    filters, centres = zip(*_design_windows(lattice, window.widths), strict=True)
    support = lattice.support.astype(lattice.dtype)
    positions = list_points(dict(zip(lattice.tile.axes, centres, strict=True)))

    targets = list(twins[0].waves)
    columns = {*map(Term.rate, terms)}.union(*terms.values())

    @np.errstate(all="ignore")
    def average(twin: LatticeField) -> dict[Term, list[np.ndarray]]:
        """(equations, *centres) of each term."""
        return {
            term: [
                multiply_each(filters, twin.term(term, window.divisor, t) * support)
                for t in targets
            ]
            for term in columns
        }

    averaged = map_threads(average, twins)

    def column(term: Term) -> np.ndarray:
        return np.array([own[term] for own in averaged])

    lefts = {order: column(Term.rate(order)) for order in terms}
    weights = _weigh_rows(lefts[max(lefts)], lattice, centres)
    # Rows where nothing happens add only cost.
    activity = sum(
        np.sum((left.mean(axis=0) * weights) ** 2, axis=0) / np.sum(left**2)
        for left in lefts.values()
    )
    activity = ndimage.uniform_filter(activity, 3).ravel()
    rows = np.sort(np.argsort(-activity, kind="stable")[: max(_ROWS // tiles, _FEWEST_ROWS)])

    def unit_length(values: np.ndarray) -> tuple[np.ndarray, float]:
        kept = values.reshape(len(twins), len(targets), -1)[..., rows].astype(float)
        kept = (kept * weights.ravel()[rows]).reshape(len(twins), -1)
        length = float(np.linalg.norm(kept.mean(axis=0)))
        if not 0 < length < np.inf:
            return np.zeros(kept.shape, np.float32), 0.0
        return (kept / length).astype(np.float32), length

    found = {term: unit_length(column(term)) for term in set().union(*terms.values())}
    blocks = {}
    for order, side in terms.items():
        left, size = unit_length(lefts[order])
        values = np.stack([left, *(found[term][0] for term in side)], axis=-1)
        sizes = [found[t][1] / size / lattice.scales.coefficient(order, t) for t in side]
        blocks[order] = TwinBlock(
            values, np.array([1, *sizes]), np.tile(positions[rows], (len(targets), 1))
        )
    return blocks


def build_twin_matrices(
    twins: Sequence[LatticeField], terms: Mapping[int, Sequence[Term]], window: AveragingWindow
) -> dict[int, TermMatrix]:
    """For each order of the left side that has a usable term, the matrix of one tile."""
    blocks = build_twin_blocks(twins, terms, window)
    matrices = {
        order: TermMatrix.stack(order, terms[order], [blocks[order]], Accuracy()) for order in terms
    }
    return {order: matrix for order, matrix in matrices.items() if matrix.terms}


def choose_window(
    twins: Sequence[LatticeField], terms: Mapping[int, Sequence[Term]], width: float | None
) -> AveragingWindow:
    """The window that gives a short equation the best fit and the tightest coefficients.

    A given `width` is kept.
    """
    axes = len(twins[0].lattice.nodes)
    trial = AveragingWindow((_WIDTHS[0] if width is None else width,) * axes)
    pilot = find_short_equation(*build_twin_matrices(twins, terms, trial).values()).equation
    order, leading = pilot.order, pilot.terms

    @cache
    def try_window(window: AveragingWindow) -> tuple[float, float]:
        matrix = build_twin_matrices(twins, {order: leading}, window)[order]
        chosen = tuple(range(len(matrix.terms)))
        plain = matrix.least_squares(chosen)
        widths = bound_by_regions(matrix, chosen, plain, matrix.invert(chosen))
        return matrix.misfit(chosen), float(np.max(widths / (np.abs(plain) + 1e-30)))

    def cost(window: AveragingWindow) -> float:
        misfit, uncertainty = try_window(window)
        breadth = float(np.prod(window.widths)) ** (_PREFERENCE / axes)
        return (misfit + 1e-9) ** 0.5 * uncertainty * breadth

    medium = twins[0].lattice.medium
    maps = [name for name, p in medium.items() if p.varying_axes and np.all(p.values > 0)]
    divisors = dict.fromkeys(tuple(pair for pair in t.powers if pair[0] in maps) for t in leading)
    if any(divisors):
        trial = min(
            (AveragingWindow(trial.widths, d) for d in dict.fromkeys([(), *divisors])), key=cost
        )
    if width is not None:
        return trial

    best = min((AveragingWindow((other,) * axes, trial.divisor) for other in _WIDTHS), key=cost)
    # A slow drift along one axis may need a far wider window there.
    while try_window(best)[0] > _POOR and max(best.widths) < 4:
        doubled = (tuple((np.array(best.widths) * (1 + row)).tolist()) for row in np.eye(axes))
        wider = min((AveragingWindow(widths, trial.divisor) for widths in doubled), key=cost)
        # By trial, it must clearly pay.
        if cost(wider) > 0.7 * cost(best):
            break
        best = wider
    return best


def _design_windows(
    lattice: Lattice, widths: Sequence[float]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each axis, the (centres, nodes) weights of its windows, and their centres."""
    filters = []
    wavenumbers = lattice.tile.spectrum.wavenumbers
    for nodes, k, width in zip(lattice.nodes, wavenumbers, widths, strict=True):
        step = nodes[1] - nodes[0]
        # By trial, centres lie a window or a radian apart, and at least 40 along the axis.
        sigma = max(scale_window(width, k), 1e-3 * step)
        centres = nodes[1 : -1 : max(1, round(min(max(sigma, 0.9 / k), 0.05) / step))]
        filters.append(
            (make_gaussians(centres, nodes, sigma) * make_ramp(nodes, min(4 * sigma, 1)), centres)
        )
    return filters


def _weigh_rows(left: np.ndarray, lattice: Lattice, centres: Sequence[np.ndarray]) -> np.ndarray:
    """Weights that favour rows where the twins agree on a wave; no equation enters them.

    weight² = signal / (signal + noise) / noise, from local means of the twins' product and
    squared difference.
    """
    if len(left) == 1:
        return np.ones(left.shape[2:])
    first, second = left.astype(float)
    wavenumbers = lattice.tile.spectrum.wavenumbers
    # The reach in radians, its cap, and the weight that silence keeps are by trial.
    reach = [min(1.5 / k, 0.3) / (c[1] - c[0]) for k, c in zip(wavenumbers, centres, strict=True)]
    signal = ndimage.gaussian_filter(np.sum(first * second, axis=0), reach).clip(0)
    noise = ndimage.gaussian_filter(np.sum((first - second) ** 2, axis=0) / 2, reach)
    noise += noise.mean() + 1e-300
    return np.sqrt((signal + 0.01 * noise) / (signal + noise) / noise * noise.mean())

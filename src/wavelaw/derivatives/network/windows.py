"""From a fitted field to term matrices, by averaging every term over the same smooth windows.

Averaging both sides with one weight keeps any equation exact, and removes the fine-scale errors
that differentiation amplifies.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wavelaw.derivatives.matrix import Accuracy, TermMatrix
from wavelaw.derivatives.network.twins import TwinBlock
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
#: The window's standard deviation, in units of 1 / RMS wavenumber.
_WIDTH = 0.7


@dataclass(frozen=True)
class AveragingWindow:
    """A Gaussian of `width` / RMS wavenumber, applied to the equation divided by `divisor`.

    Dividing by the leading term's map moves a rough medium off the highest space derivative,
    whose jumps no smooth network can follow.
    """

    width: float
    divisor: Powers = ()


def build_twin_blocks(
    twins: Sequence[LatticeField],
    terms: Mapping[int, Sequence[Term]],
    window: AveragingWindow,
    tiles: int = 1,
) -> dict[int, TwinBlock]:
    """For each order of the left side, the rows of its terms. The left side has unit length."""
    lattice = twins[0].lattice
    filters, centres = zip(*_design_windows(lattice, window.width), strict=True)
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
    # Rows where nothing happens add only cost.
    activity = sum(
        np.sum(left.mean(axis=0) ** 2, axis=0) / np.sum(left**2) for left in lefts.values()
    )
    activity = ndimage.uniform_filter(activity, 3).ravel()
    rows = np.sort(np.argsort(-activity, kind="stable")[: max(_ROWS // tiles, _FEWEST_ROWS)])

    def unit_length(values: np.ndarray) -> tuple[np.ndarray, float]:
        kept = values.reshape(len(twins), len(targets), -1)[..., rows].astype(float)
        kept = kept.reshape(len(twins), -1)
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
    """Of this `width` or the usual one, with the divisor under which a short equation fits best."""
    medium, plain = twins[0].lattice.medium, AveragingWindow(_WIDTH if width is None else width)
    maps = [name for name, p in medium.items() if p.varying_axes and np.all(p.values > 0)]
    if not maps:
        return plain
    pilot = find_short_equation(*build_twin_matrices(twins, terms, plain).values()).equation
    divisors = (tuple(pair for pair in term.powers if pair[0] in maps) for term in pilot.terms)

    def measure_misfit(window: AveragingWindow) -> float:
        [matrix] = build_twin_matrices(twins, {pilot.order: pilot.terms}, window).values()
        return matrix.misfit(tuple(range(len(matrix.terms))))

    windows = (AveragingWindow(plain.width, one) for one in dict.fromkeys([(), *divisors]))
    return min(windows, key=measure_misfit)


def _design_windows(lattice: Lattice, width: float) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each axis, the (centres, nodes) weights of its windows, and their centres."""
    filters = []
    for nodes, k in zip(lattice.nodes, lattice.tile.spectrum.wavenumbers, strict=True):
        step = nodes[1] - nodes[0]
        # By trial, centres lie a window or a radian apart, and at least 40 along the axis.
        sigma = max(scale_window(width, k), 1e-3 * step)
        centres = nodes[1 : -1 : max(1, round(min(max(sigma, 0.9 / k), 0.05) / step))]
        filters.append(
            (make_gaussians(centres, nodes, sigma) * make_ramp(nodes, min(4 * sigma, 1)), centres)
        )
    return filters

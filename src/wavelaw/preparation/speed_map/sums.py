"""At each place, the sums over time and records of the products of some terms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import make_interp_spline

from wavelaw.data.dataset import Dataset
from wavelaw.data.medium import Medium
from wavelaw.data.record import Record
from wavelaw.derivatives.estimator import View
from wavelaw.errors import InputError
from wavelaw.laws.terms import FIELD, Term
from wavelaw.signal.cosines import from_cosines, to_cosines
from wavelaw.signal.differences import build_differences, build_wide_differences, multiply_along
from wavelaw.signal.grid import Grid, count_nodes, make_mesh
from wavelaw.signal.gridded import GridField, NaturalUnits
from wavelaw.thresholds import FEWEST_NODES

# Limits on time and memory.
#: Beyond this many nodes a dense stencil is slow.
_DENSE = 600
#: A map's nodes in all and along one axis, where its kernels are dense.
_MOST_NODES, _MOST_ALONG = 150_000, 2000

# Set by trial on the tuning problems, and not calibrated.
#: Noise of this share of the field is always allowed for, since no stencil is exact.
_LEAST_NOISE = 3e-3


@dataclass(frozen=True, eq=False)
class LocalSums:
    """With zᵢ an instrument for the i-th term Tᵢ, and each record weighted by its precision.

    Attributes:
        cross: (terms, terms, *grid) Σ zᵢ Tⱼ, in SI but for one common factor.
        noise: (draws, terms, *grid) what draws of the noise add to the first row.
        seen: The nodes at which some record is tested.
        wavelength: The field's RMS one, in m.
    """

    grid: Grid
    cross: np.ndarray
    noise: np.ndarray
    seen: np.ndarray
    wavelength: float

    def square(self, weights: Sequence[np.ndarray | float]) -> float:
        """The sum of squares of Σ weightᵢ Tᵢ without the noise. A weight may be a map."""
        maps = np.array([np.broadcast_to(one, count_nodes(self.grid)) for one in weights])
        return float(np.sum(maps[:, None] * self.cross * maps))


def require_room(records: Sequence[Record]) -> None:
    """Raises an `InputError` if the records lie so far apart that no map could resolve them."""
    whole = Dataset(tuple(records), {}).extents
    own = np.max([[np.ptp(one.extents[axis]) for axis in one.space] for one in records], axis=0)
    spans = np.array([np.ptp(whole[axis]) for axis in records[0].space])
    counts = FEWEST_NODES * spans[own > 0] / own[own > 0]
    if counts.max(initial=0) > _MOST_ALONG or counts.prod() > _MOST_NODES:
        raise InputError(
            f"The records lie too far apart for one map of v: together they span "
            f"{counts.max() / FEWEST_NODES:,.0f} times the longest, and a map has at most "
            f"{_MOST_ALONG:,} nodes along an axis and {_MOST_NODES:,} in all. Run each group of "
            "neighbouring records by itself."
        )


def choose_map_grid(view: View, extents: dict[str, tuple[float, float]]) -> Grid:
    """Nodes about as far apart as the view's, over the extents of all records."""
    steps = {axis: step for axis, step in view.steps.items() if axis != "t"}
    counts = np.array([np.ptp(extents[axis]) / step for axis, step in steps.items()])
    counts = counts.clip(0, _MOST_ALONG)
    counts *= min(1, (_MOST_NODES / counts.prod()) ** (1 / len(counts)))
    pairs = zip(steps, np.rint(counts).astype(int) + 1, strict=True)
    return {axis: np.linspace(*extents[axis], count) for axis, count in pairs}


def sum_locally(
    views: Iterable[View], terms: Sequence[Term], medium: Medium, grid: Grid, draws: int
) -> LocalSums:
    """Without `draws`, they are the quicker sums of one smooth field with the other."""
    cross = np.zeros((len(terms), len(terms), *count_nodes(grid)))
    noise, lengths = np.zeros((draws, len(terms), *count_nodes(grid))), []
    seen = np.zeros(count_nodes(grid), bool)
    for view in views:
        seen |= _find_seen(grid, view)
        own, drawn = _sum_view(view, terms, medium, draws)
        cross += _project(grid, view, own)
        noise += _project(grid, view, drawn) if draws else 0
        lengths.append(2 * np.pi / np.linalg.norm(view.wavenumbers[:-1]))
    return LocalSums(grid, cross, noise, seen, float(np.median(lengths)))


def _find_seen(grid: Grid, view: View) -> np.ndarray:
    """(*grid,) the nodes that lie within a spacing of one which the view tests."""
    seen = view.weight.any(axis=-1).astype(float)
    for place, (axis, nodes) in enumerate(grid.items()):
        near = np.abs(np.subtract.outer(nodes, view.nodes[axis])) < 1.5 * view.steps[axis]
        seen = multiply_along(near.astype(float), seen, place)
    return seen > 0


def _sum_view(
    view: View, terms: Sequence[Term], medium: Medium, draws: int
) -> tuple[np.ndarray, np.ndarray]:
    # Sizes of one keep single precision in range, whatever the units.
    *space, frequency = view.wavenumbers
    typical = {name: float(np.abs(one.values).mean()) or 1.0 for name, one in medium.items()}
    units = NaturalUnits(view.amplitude, float(1 / np.linalg.norm(space)), 1 / frequency, typical)
    position, step = {**view.across, **make_mesh(view.nodes)}, view.steps["t"] * frequency

    def place(wave: np.ndarray, mean: float) -> GridField:
        return GridField(
            {FIELD: wave},
            view.steps,
            position,
            medium,
            None,
            {FIELD: mean},
            _choose_stencils,
            units,
        )

    def columns(wave: np.ndarray, smooth: np.ndarray | None = None) -> list[np.ndarray]:
        """Products are formed from `smooth`, or are zero."""
        fields = place(wave, 0.0), None if smooth is None else place(smooth, view.mean)
        return [
            own.term(term) if (own := fields[term.degree > 1]) else np.zeros_like(wave)
            for term in terms
        ]

    sizes = np.abs(list(map(units.term, terms)))
    cross, firsts = np.zeros(()), []
    for own, other in ((0, 1), (1, 0))[: 2 if draws else 1]:
        tested = view.raw[own] if draws else view.smooth[other]
        slow = _damp_high_frequencies(view.smooth[own], step)
        tests = np.stack(columns(slow, view.smooth[own]), axis=-2)
        products = [i for i, term in enumerate(terms) if term.degree > 1]
        tests[..., products, :] = _damp_high_frequencies(tests[..., products, :], step)
        tests *= view.weight[..., None, :]
        values = np.stack(columns(tested, view.smooth[other]), axis=-2)
        cross = cross + np.moveaxis(tests @ values.swapaxes(-1, -2), (-2, -1), (0, 1))
        firsts.append(tests[..., 0, :].copy())
    # The instruments' own errors meet the noise twice, and once more in each one's correction.
    test = np.sum(firsts, axis=0) + 3**0.5 * (firsts[0] - firsts[-1])
    rng, noise, variance = np.random.default_rng(0), [], _LEAST_NOISE**2
    for error in view.errors(max(draws, 1)):
        variance += error.var() / max(draws, 1)
        if draws:
            error = error + _LEAST_NOISE * rng.standard_normal(error.shape, np.float32)
            noise.append([np.einsum("...t,...t", test, one) for one in columns(error)])
    upright = (-1, *[1] * len(space))
    to_si = (sizes / view.amplitude / variance**0.5).reshape(upright)
    drawn = np.reshape(noise, (draws, *cross.shape[1:]))
    return cross * to_si[:, None] * to_si, drawn * to_si[0] * to_si


def _damp_high_frequencies(wave: np.ndarray, step: float) -> np.ndarray:
    """Over 1 + ω², in RMS frequencies. Noise enters a sum through the waves' slopes."""
    frequencies = np.pi * np.arange(wave.shape[-1], dtype=np.float32) / wave.shape[-1] / step
    return from_cosines(to_cosines(wave) / (1 + frequencies**2)).astype(np.float32)


def _choose_stencils(size: int, order: int) -> np.ndarray | sparse.csr_array:
    return build_wide_differences(size, order) if size <= _DENSE else build_differences(size, order)


def _project(grid: Grid, view: View, sums: np.ndarray) -> np.ndarray:
    """(..., *view's nodes) sums, shared out by the transpose of a spline through the grid.

    So a smooth weight on the grid stays smooth on the view, and its noise still cancels.
    """
    for place, (axis, nodes) in enumerate(grid.items(), sums.ndim - len(grid)):
        spline = make_interp_spline(nodes, np.eye(len(nodes)), 3)
        sums = multiply_along(spline(view.nodes[axis].clip(nodes[0], nodes[-1])).T, sums, place)
    return sums

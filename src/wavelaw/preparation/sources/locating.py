"""The places where an equation's residual does what a source does: it gives the waves their energy.

With f = left side - right side, the work at a place is W = ∫ f u_t dt, or ∫ f u dt under a u_t
equation. A missing term, a scatterer or a bad receiver leaves a residual too, but does no net work.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wavelaw.data.record import Region
from wavelaw.laws.equation import Equation
from wavelaw.laws.terms import Term
from wavelaw.preparation.sources.patch import Patch
from wavelaw.result.parts import ActingSource
from wavelaw.thresholds import (
    SOURCE_ALIGNMENT,
    SOURCE_CONTRAST,
    SOURCE_SIZE,
    SOURCE_VOLUME,
    SOURCE_WIDTH,
    SOURCE_WORK,
)

# Limits on time and memory.
#: In one record.
_MOST_SOURCES = 3

# Set by trial on the tuning problems, and not calibrated.
#: A source ends where its force is below this share of its peak. The window adds a wide margin.
_FADED = 0.04
#: It also ends in time where it is within this many deviations of the force elsewhere.
_SILENT = 4.0


@dataclass(frozen=True, eq=False)
class SourceCandidate:
    """A place where a force does work.

    Attributes:
        work: Over the most energy that the patch holds at one time.
        alignment: The correlation of the force with the motion that it drives.
        size: The force's RMS over the left side's, at its centre.
        contrast: Its RMS there over that of a typical place at the same times.
        width: The region's largest extent in space, in wavelengths.
        volume: Its share of the record.
    """

    source: ActingSource
    work: float
    alignment: float
    size: float
    contrast: float
    width: float
    volume: float

    @property
    def is_source(self) -> bool:
        drives = self.alignment > SOURCE_ALIGNMENT and self.size > SOURCE_SIZE
        small = self.width < SOURCE_WIDTH and self.volume < SOURCE_VOLUME
        return drives and small and self.contrast > SOURCE_CONTRAST


def fit_robustly(patch: Patch, candidates: Sequence[tuple[int, Term]]) -> Equation:
    """The one term, with its left side, that fits most places best. A source is at few of them."""
    fits = []
    for order, term in candidates:
        left, right = patch.evaluate(Term.rate(order)), patch.evaluate(term)
        pairs = ((left, left), (left, right), (right, right))
        squares, cross, own = (np.einsum("...t,...t", *pair).ravel() + 1e-300 for pair in pairs)
        # The share of places is by trial.
        loud = squares >= np.quantile(squares, 0.7)
        value = float(np.median(cross[loud] / own[loud]))
        misfit = np.median((1 + value * (value * own - 2 * cross) / squares)[loud])
        fits.append((misfit, Equation(order, (term,), (value,))))
    return min(fits, key=lambda fit: fit[0])[1]


def find_candidates(
    patch: Patch, equation: Equation, given: Mapping[str, float], extents: Region
) -> list[SourceCandidate]:
    """Those that each do a fair part of the work, the strongest first; none unless they do most.

    Args:
        given: Where the user says that a source is. That place is tried first.
        extents: Of the whole record.
    """
    each = (_search_component(part, equation, given, extents) for part in patch.parts())
    # Of a vector field, the component whose force stands out most.
    return max(each, key=lambda found: max((one.contrast for one in found), default=0))


def _search_component(
    patch: Patch, equation: Equation, given: Mapping[str, float], extents: Region
) -> list[SourceCandidate]:
    force, left = patch.compute_force(equation), patch.evaluate(Term.rate(equation.order))
    motion = patch.evaluate(Term.rate(equation.order - 1))
    # Waves hold as much potential energy as kinetic. Under a u_t equation the energy is u² / 2.
    held = np.sum(motion**2, axis=tuple(range(motion.ndim - 1))) * equation.order / 2
    energy = ndimage.uniform_filter1d(held, int(patch.waves[-1] / 2) + 1).max() + 1e-300
    work = (force * motion) @ patch.settled * patch.steps["t"] / energy
    free, found = ndimage.gaussian_filter(work, patch.waves[:-1] / 12, mode="constant"), []
    space = list(patch.nodes)[:-1]
    for attempt in range(_MOST_SOURCES):
        near = np.ones(free.shape, bool)
        if known := not attempt and set(space) <= set(given):
            box = {axis: (given[axis],) * 2 for axis in space}
            near = patch.select(box, int(patch.waves[:-1].max() / 4) + 1)[..., 0]
        peak = tuple(map(int, np.unravel_index(np.where(near, free, -np.inf).argmax(), free.shape)))
        core = _surround(peak, patch.waves[:-1] / 3)
        if near.any() and free[peak] > 0 and (share := work[core].sum()) > SOURCE_WORK / 3:
            position = {axis: given[axis] for axis in space} if known else None
            found.append(_examine(patch, (force, left, motion), peak, share, position, extents))
            free[_surround(peak, patch.waves[:-1])] = 0
        elif not known:
            break
    return found if sum(one.work for one in found) > SOURCE_WORK else []


def _surround(peak: Sequence[int], reach: np.ndarray) -> tuple[slice, ...]:
    ends = zip(peak, np.ceil(reach).astype(int), strict=True)
    return tuple(slice(max(at - nodes, 0), at + nodes + 1) for at, nodes in ends)


def _examine(
    patch: Patch,
    fields: Sequence[np.ndarray],
    peak: Sequence[int],
    work: float,
    position: dict[str, float] | None,
    extents: Region,
) -> SourceCandidate:
    """The force is taken for a footprint in space times a wavelet, its best fit near the peak."""
    force, (*space, times) = fields[0], patch.nodes.values()
    near = _surround(peak, patch.waves[:-1] / 5)
    wavelet = np.linalg.svd(force[near].reshape(-1, len(times)), full_matrices=False)[2][0]
    footprint = force @ wavelet
    local = np.unravel_index(np.abs(footprint[near]).argmax(), footprint[near].shape)
    peak = tuple(own.start + int(at) for own, at in zip(near, local, strict=True))
    wavelet, footprint = wavelet * footprint[peak], footprint / footprint[peak]

    ends = [
        _find_extent(footprint[(*peak[:i], slice(None), *peak[i + 1 :])], at)
        for i, at in enumerate(peak)
    ]
    box = tuple(slice(low, high + 1) for low, high in ends)
    # The cut is by trial.
    weights = np.where(footprint[box] > 0.3, footprint[box] ** 2, 0)
    centre = np.add(ndimage.center_of_mass(weights), [low for low, _ in ends])
    region = {
        a: (n[low], n[high]) for (a, n), (low, high) in zip(patch.nodes.items(), ends, strict=False)
    }

    elsewhere = np.median(np.abs(force.reshape(-1, len(times))), axis=0) * 1.4826
    loud = np.abs(wavelet) > np.maximum(_FADED * np.abs(wavelet).max(), _SILENT * elsewhere)
    loud[np.abs(wavelet).argmax()] = True
    first, last = np.flatnonzero(loud)[[0, -1]] + (-1, 1)
    # A force that lasts nearly to an end of the patch may go on beyond it.
    slack = patch.waves[-1] / 2 + 2
    region["t"] = (
        times[first] if first > slack else extents["t"][0],
        times[last] if last < len(times) - 1 - slack else extents["t"][1],
    )
    during = slice(max(first, 0), last + 1)
    pushes, lefts, motions = (one[peak][during] for one in fields)
    strength = np.linalg.norm(pushes)
    found = {
        a: float(np.interp(c, np.arange(len(n)), n))
        for a, n, c in zip(patch.nodes, space, centre, strict=False)
    }
    source = ActingSource(
        position or found,
        {axis: (float(low), float(high)) for axis, (low, high) in region.items()},
        tuple(times.tolist()),
        tuple((wavelet / np.abs(wavelet).max()).tolist()),
    )
    return SourceCandidate(
        source,
        float(work),
        float(pushes @ motions / (strength * np.linalg.norm(motions) + 1e-300)),
        float(strength / (np.linalg.norm(lefts) + 1e-300)),
        float(strength / (np.linalg.norm(elsewhere[during]) + 1e-300)),
        float(np.max(np.ptp(ends, axis=1) / patch.waves[:-1])),
        float(np.prod([np.ptp(ends) / np.ptp(extents[axis]) for axis, ends in region.items()])),
    )


def _find_extent(profile: np.ndarray, peak: int) -> tuple[int, int]:
    """The nodes on either side at which a peak of height 1 has faded, or has met the noise."""

    def reach(tail: np.ndarray) -> int:
        # By trial, a tail that rises again below a quarter has met the noise.
        over = np.append((tail[:-1] < _FADED) | ((tail[:-1] < 0.25) & (np.diff(tail) > 0)), True)
        return int(over.argmax())

    return peak - reach(profile[peak::-1]), peak + reach(profile[peak:])

"""Trying rounder tapers where noise leaves the effects poorly bounded.

On the dispersion curve noise enters a row only through the taper's slopes. A flat taper uses more
of the record, but its steep ends let in more noise, most of all when that lies in the waves' band.
"""

from collections.abc import Sequence

import numpy as np

from wavelaw.derivatives.matrix import Subset, TermMatrix
from wavelaw.derivatives.regression import regress
from wavelaw.derivatives.spectral.columns import Placement
from wavelaw.derivatives.spectral.plan import SegmentPlan
from wavelaw.derivatives.spectral.stacking import Stacked, Terms, list_columns, stack_segments
from wavelaw.derivatives.subsets import find_short_equation
from wavelaw.laws.effects import find_effects
from wavelaw.signal.taper import POINTED, ROUNDED, TAPERS
from wavelaw.thresholds import LARGEST, MATTERS

#: The families of tapers to try in space and in time.
_TRIALS = ((TAPERS, ROUNDED), (ROUNDED, ROUNDED), (ROUNDED, POINTED))

# Limits on time and memory.
#: The most values that are worth several passes.
_MOST_VALUES = 3_000_000

# Set by trial on the tuning problems, and not calibrated.
#: A trial must narrow the bounds by this factor, since they are themselves estimates.
_NARROWER = 0.9


def try_rounder_tapers(
    made: Stacked,
    plans: Sequence[SegmentPlan],
    settings: Sequence[Placement],
    terms: Terms,
    seed: int,
) -> Sequence[SegmentPlan] | None:
    """Those that bound the effects best; None if `plans` do, or if noise is not the limit.

    Only the bounds' widths count, so no outcome is favoured.
    """
    values = sum(plan.values for plan in plans)
    if values > _MOST_VALUES or not made.matrices or not any(p.noise_limited for p in plans):
        return None
    fit = find_short_equation(*made.matrices.values())
    matrix, pilot = fit.matrix, fit.chosen
    effects = [matrix.terms[i] for i in find_effects(matrix.terms, matrix.order) if i not in pilot]
    own = [matrix.terms[i] for i in pilot]
    widths = _measure_widths(matrix, pilot, matrix.find(effects) or ())
    if not len(widths) or widths.max() < MATTERS or np.median(widths) > LARGEST / 2:
        return None
    if fit.excess and not any(plan.loudest.gather.uneven for plan in plans):
        return None
    # The effects that are already sharp need no trial.
    wide = np.array(matrix.find(effects))[widths > MATTERS / 2]
    effects, every = [matrix.terms[i] for i in wide], list_columns(terms)
    best, least = None, _NARROWER * _average_widths(widths[widths > MATTERS / 2])
    tried = {tuple(plan.tapers for plan in plans)}
    for families in _TRIALS:
        others = [plan.choose_tapers(every, families=families) for plan in plans]
        if (tapers := tuple(plan.tapers for plan in others)) in tried:
            continue
        tried.add(tapers)
        order = matrix.order
        trial = stack_segments(
            others, settings, {order: own + effects}, seed + 1, library={order: own}
        )
        for one in trial.matrices.values():
            chosen, places = one.find(own), one.find(effects)
            if (
                chosen
                and places
                and (width := _average_widths(_measure_widths(one, chosen, places))) < least
            ):
                best, least = others, width
    return best


def _measure_widths(matrix: TermMatrix, chosen: Subset, effects: Subset) -> np.ndarray:
    """(effects,) half the 95% interval of each one's size."""
    widths = [regress(matrix, (*chosen, place)).half_widths[-1] for place in effects]
    return np.array(widths) * matrix.to_size[list(effects)]


def _average_widths(widths: np.ndarray) -> float:
    """The geometric mean, since an effect that only restates the terms has any width."""
    return float(np.exp(np.mean(np.log(widths.clip(MATTERS / 4, LARGEST)))))

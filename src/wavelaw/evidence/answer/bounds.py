"""Bounds on the plausible terms that the first law leaves out, from its own posterior."""

from collections.abc import Mapping

import numpy as np

from wavelaw.evidence.moments.ranking import RankedEquation
from wavelaw.evidence.waves.effects import derive_effects
from wavelaw.evidence.waves.evidence import WaveEvidence
from wavelaw.evidence.waves.fitting import bound_changes
from wavelaw.laws.dimensions import Quantities
from wavelaw.laws.fit import Fit
from wavelaw.laws.terms import Term
from wavelaw.result.laws import FittedLaw
from wavelaw.result.parts import Absent


def bound_terms(
    answer: RankedEquation, kept: Mapping[Term, float], quantities: Quantities, dimensionless: bool
) -> list[Absent]:
    """By the term matrix. Of each term, a free map has left only the share that is `kept`."""
    matrix, found = answer.model.matrix, []
    for place, (value, error) in answer.averaging.bound_effects(answer.model).items():
        term, ends = matrix.terms[place], value + np.array([-1.96, 1.96]) * error
        name = answer.averaging.names.get(term, "")
        interval = ends * matrix.to_si[place] / kept.get(term, 1.0)
        share = np.abs(ends).max() * matrix.to_size[place]
        found.append(_state(term, name, matrix.order, interval, share, quantities, dimensionless))
    return found


def bound_waves(
    fit: Fit, law: FittedLaw, waves: WaveEvidence, quantities: Quantities
) -> list[Absent]:
    """By the exact waves, which show only the linear effects that are alike in every direction."""
    if waves.may_be_solitary:
        return []
    branch, bare, order = waves.ranking.branch, waves.first.dimensionless, law.equation.order
    effects = derive_effects(law, branch, waves.medium, quantities.space)
    means, errors = bound_changes(fit, waves.ranking.model, effects.changes)
    ends = means[:, None] + np.outer(errors, [-1.96, 1.96])
    return [
        _state(term, name, order, own / size, np.abs(own).max(), quantities, bare)
        for (term, name), own, size in zip(effects.names.items(), ends, effects.sizes, strict=True)
    ]


def _state(
    term: Term,
    name: str,
    order: int,
    interval: np.ndarray,
    share: float,
    quantities: Quantities,
    dimensionless: bool,
) -> Absent:
    unit = "1" if dimensionless else str(term.lacks(order, quantities))
    return Absent(str(term), name, (float(interval[0]), float(interval[1])), unit, float(share))

"""How large products of derivatives are over a whole segment.

They gather where the waves are strongest, often at the start, and the taper hides just that.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from wavelaw.equations.terms import Derivative, Term
from wavelaw.regression.differences import applied, differences
from wavelaw.regression.spectral.columns import Setting
from wavelaw.regression.spectral.denoising import wiener
from wavelaw.regression.spectral.plan import Plan

#: Nodes at each edge, where the filter and the stencils are poor.
_EDGE = 2


def untapered_sizes(plan: Plan, setting: Setting, order: int, terms: Sequence[Term]) -> np.ndarray:
    """(terms,) RMS in SI over the left side's, in the loudest segment without its noise.

    Maps count by their mean, and derivatives along an unresolved axis as zero.
    """
    segment, axes = plan.loudest, list(setting.steps)
    wave = segment.wave if plan.noise_free else wiener(segment.wave, plan.noise)
    inside = (slice(_EDGE, -_EDGE),) * wave.ndim

    @cache
    def derivative(factor: Derivative) -> np.ndarray:
        if not factor.letters or factor.letters[0] not in axes:
            return (wave[inside] + segment.mean) * (not factor.letters)
        [axis], count = set(factor.letters), len(factor.letters)
        matrix = differences(wave.shape[axes.index(axis)], count) / setting.steps[axis] ** count
        return applied(matrix, wave, axes.index(axis))[inside]

    def size(term: Term) -> float:
        values = term.evaluate(derivative, lambda name, _: np.mean(setting.medium[name].values))
        return float(np.linalg.norm(values))

    return np.array(list(map(size, terms))) / (size(Term.rate(order)) + 1e-300)

"""What is believed of an equation before the data is seen.

These are statements of belief in round numbers, but for the calibrated odds on a nonlinear effect.
No term, sign or value of a coefficient is preferred but by its kind. A term's size is its RMS over
the left side's.
"""

from collections import Counter
from collections.abc import Collection

import numpy as np

from wavelaw.derivatives.matrix import TermMatrix
from wavelaw.evidence.moments.likelihood import MODEL_ERRORS
from wavelaw.laws.effects import find_effects
from wavelaw.laws.terms import Term
from wavelaw.thresholds import EXCUSED, FREEDOM, MATTERS, NONLINEAR_ODDS, TOLERATED

#: The odds on a term: one that the user names, a common linear effect, any other linear one, and
#: one of the library's many further terms.
_NAMED, _COMMON, _RARE, _OTHER = 1.0, 0.4, 0.15, 0.001
#: The weight of an equation under which some waves grow, or break.
UNSTABLE = 0.1
#: The weight of a smooth curve that is no short equation, beside that of one common term.
FREE_CURVE = 0.03 * _COMMON
#: Beside the largest term, sizes are even in their logarithm between these.
_LEAST, _MOST = 0.003, 1.0
#: A common effect below this size is put down to sampling or simulation, however clear it is.
ARTEFACT = 0.005
#: The weight of an equation that fails, beside one that holds.
_LAWLESS = 0.25


def weigh_terms(matrix: TermMatrix) -> np.ndarray:
    """(terms,) the log of each one's odds. Terms that differ only in parameters share them."""
    names = name_effects(matrix)
    forms = Counter(term.products for term in matrix.terms)

    def weigh(term: Term) -> float:
        if term.has_function:
            return _NAMED
        if term.is_directed and len(term.products) > 1 and not matrix.components:
            return 0.0  # Such a sum only stands for waves that happen to travel diagonally.
        if term not in names:
            return _OTHER
        if term.degree > 1:
            return NONLINEAR_ODDS
        return _COMMON if _is_common(term, names[term], matrix.order) else _RARE

    with np.errstate(divide="ignore"):
        return np.log([weigh(term) / forms[term.products] for term in matrix.terms])


def name_effects(matrix: TermMatrix) -> dict[Term, str]:
    """The effect of each term that stands for one, whatever its parameters."""
    named = {
        matrix.terms[i].products: n for i, n in find_effects(matrix.terms, matrix.order).items()
    }
    return {term: named[term.products] for term in matrix.terms if term.products in named}


def _is_common(term: Term, name: str, order: int) -> bool:
    special = term.variants or name.startswith("anisotropy") or term.order > order + 2
    return term.degree == 1 and not special


def limit_sizes(matrix: TermMatrix, library: Collection[Term]) -> np.ndarray:
    """(terms,) the size below which each is left out of an answer, even if the data shows it."""
    names, accuracy = name_effects(matrix), matrix.accuracy

    def limit(term: Term) -> float:
        admitted = term in library
        # A simulation's grid adds a linear term two orders above the left side.
        if term.degree == 1 and term.order >= matrix.order + 2 and accuracy.noise_free >= admitted:
            return max(3 * accuracy.truncation**0.5, ARTEFACT if admitted else MATTERS)
        # Damping adds up over a long record, and no grid feigns it.
        if admitted and names.get(term) == "damping":
            return ARTEFACT / 5
        # A product is largest at the loudest moments, as at a pulse's start, which tapers hide.
        if admitted and term.degree > 1 and not term.has_function:
            return MATTERS / 2
        common = term in names and _is_common(term, names[term], matrix.order)
        return ARTEFACT if admitted and (common or term.has_function) else MATTERS

    return np.array(list(map(limit, matrix.terms)))


def weigh_shocks(matrix: TermMatrix, sets: np.ndarray) -> np.ndarray:
    """(equations,) log weights, which are lower where waves steepen and nothing holds them."""
    steepens = np.array([term.degree > 1 and term.order >= matrix.order for term in matrix.terms])
    holds = np.array([term.degree == 1 and term.order > matrix.order for term in matrix.terms])
    return np.log(UNSTABLE) * (steepens[sets].any(axis=1) & ~holds[sets].any(axis=1))


def weigh_sizes(sizes: np.ndarray) -> np.ndarray:
    """The (...) prior density of (..., terms) signed sizes. The largest only sets the scale."""
    densities = 1 / (2 * np.log(_MOST / _LEAST) * np.hypot(sizes, _LEAST))
    np.put_along_axis(densities, np.abs(sizes).argmax(axis=-1)[..., None], 1.0, -1)
    return densities.prod(axis=-1)


def weigh_excess(excess: float) -> float:
    """The probability that an equation holds, although it leaves this misfit along no column."""
    return 1 / (1 + excess / EXCUSED)


def weigh_model_errors() -> np.ndarray:
    """(2, grid) the prior of v where the equation holds, and where it does not.

    Where it holds, v is 0 in half of all records.
    """
    # The two overlap, since sensors' faults and a missing law can leave the same.
    small = 1 / (1 + FREEDOM * MODEL_ERRORS[1:] / TOLERATED)
    holds, fails = (np.append(0, one / one.sum()) for one in (small, 1 - small))
    return np.array([(holds + (MODEL_ERRORS == 0)) / 2, _LAWLESS * fails])

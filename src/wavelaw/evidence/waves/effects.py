"""How each linear effect that a law lacks would change its wavenumber.

A term c T added to an equation D = 0 changes log k by -c T / (k dD/dk).
"""

from dataclasses import dataclass

import numpy as np

from wavelaw.data.medium import Medium, list_typical_values
from wavelaw.laws.effects import list_effects
from wavelaw.laws.equation import Equation
from wavelaw.laws.terms import Term
from wavelaw.result.laws import FittedLaw
from wavelaw.signal.branch import Branch
from wavelaw.solvers.symbols import expand_symbol
from wavelaw.thresholds import NUDGE


@dataclass(frozen=True, eq=False)
class Effects:
    """The further terms that are alike in every direction.

    Attributes:
        names: The effect of each.
        sizes: (terms,) the size of each for a coefficient of 1.
        changes: (terms, rows) of log k, for a size of 1.
    """

    names: dict[Term, str]
    sizes: np.ndarray
    changes: np.ndarray


def derive_effects(
    law: FittedLaw, branch: Branch, medium: Medium, space: tuple[str, ...]
) -> Effects:
    """At the rows of the branch, for waves along the first axis of `space`."""
    equation, constants = law.equation, list_typical_values(medium)
    # Under an operator, as in Dt**0.02 u_xx, a derivative still stands for its effect.
    present = {term.products for term in equation.terms if term.order or not term.operator}
    names = {
        term: name
        for term, name in list_effects(space, equation.order).items()
        if term.degree == 1 and not term.variants and term.products not in present
        if "anisotropy" not in name and (not term.is_directed or len(space) == 1)
    }
    s, k = 1j * branch.frequencies, branch.wavenumbers
    left = s**equation.order

    def evaluate(own: Equation, k: np.ndarray) -> np.ndarray:
        """Its right side."""
        vectors = np.outer(-branch.signs * k, np.eye(3)["xyz".index(space[0])])
        symbol = expand_symbol(own, constants, vectors)[..., 0, 0]
        symbol[own.order] += 1
        return np.polynomial.polynomial.polyval(s, symbol, tensor=False)

    alone = (Equation(equation.order, (term,), (1.0,)) for term in names)
    values = np.reshape([evaluate(one, k) for one in alone], (len(names), len(k)))
    sizes = np.sqrt(np.abs(values / left) ** 2 @ branch.weights[0])
    with np.errstate(all="ignore"):
        if any(term.operator for term in equation.terms):
            # If the left side alone changes with frequency, k dD/dk follows from the law's slope.
            ratio = law.solve(branch.frequencies * (1 + NUDGE)) / law.solve(branch.frequencies)
            slopes = equation.order * left * NUDGE / (ratio - 1)
        else:
            slopes = (evaluate(equation, k * (1 + NUDGE)) - evaluate(equation, k)) / NUDGE
        changes = np.nan_to_num(-values / sizes[:, None] / slopes, posinf=0, neginf=0)
    return Effects(names, sizes, changes)

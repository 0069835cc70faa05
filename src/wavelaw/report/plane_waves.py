"""The frequencies at which a discovered equation lets small plane waves travel."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wavelaw.errors import SimulationError
from wavelaw.laws.equation import Equation
from wavelaw.laws.terms import Product, Term
from wavelaw.result.discovery import Discovery
from wavelaw.solvers.model import ForwardModel
from wavelaw.thresholds import ROUND_OFF

#: The functions that are 1 at zero. Each of the others is 0 there, and but for abs has slope 1.
_ONE_AT_REST = ("cos", "cosh", "exp")


def compute_frequencies(discovery: Discovery, wavenumbers: np.ndarray) -> np.ndarray:
    """(branches, wavenumbers) in Hz, the distinct ones along each sampled axis.

    They are those of small waves in the middle of the records; NaN where nothing travels.
    """
    space = [axis for axis, ends in discovery.extents.items() if axis != "t" and np.ptp(ends)]
    middle = {axis: np.mean(ends, keepdims=True) for axis, ends in discovery.extents.items()}
    branches: list[np.ndarray] = []
    try:
        equation = _linearise(discovery.whole.equation)
        model = ForwardModel(equation, discovery.medium, middle, discovery.quantities.components)
        for axis in space:
            along = {other: wavenumbers * (other == axis) for other in "xyz"}
            roots = model.find_waves(along).exponents.reshape(-1, len(wavenumbers))
            turning = np.abs(roots.imag)
            turning[turning < ROUND_OFF * np.abs(roots).max(axis=0)] = 0
            for rate in np.sort(turning, axis=0):
                if rate.any() and not any(np.allclose(rate, one, atol=0) for one in branches):
                    branches.append(rate)
    except (SimulationError, np.linalg.LinAlgError):
        branches = []
    curves = np.reshape(branches, (-1, len(wavenumbers))) / (2 * np.pi)
    return np.where(curves > 0, curves, np.nan)


def _linearise(equation: Equation) -> Equation:
    """About u = 0, where sin(u) is u and u³ is nothing. The medium's gradients are left out."""
    pairs = [
        (value, small)
        for value, term in equation.pairs
        for product in term.products
        if not product.gradients
        for small in _keep_first_order(product, dict(term.powers))
    ]
    values, terms = tuple(value for value, _ in pairs), tuple(term for _, term in pairs)
    return replace(equation, terms=terms, coefficients=values)


def _keep_first_order(product: Product, powers: dict[str, int]) -> Iterator[Term]:
    vanishing = [one for one in product.derivatives if one.function not in _ONE_AT_REST]
    if len(vanishing) > 1:
        return
    if not vanishing or vanishing[0].function == "abs":
        raise SimulationError(f"{product} is not linear in waves however small.")
    [factor] = vanishing
    inside = {name: powers.get(name, 0) + power for name, power in factor.powers}
    linear = replace(product, derivatives=(factor.plain,), weight=product.weight * factor.scale)
    yield Term.of([linear], powers | inside)

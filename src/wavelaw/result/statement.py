"""A fit of exact waves, or an equation of the library, as a law in the user's quantities.

A fit has its relation, and is given an equation. An equation is given a relation, and the
catalogue's name if it has one. Both routes then state the same law alike.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from wavelaw.data.medium import Medium, list_typical_values
from wavelaw.laws.catalogue import list_laws
from wavelaw.laws.dimensions import Quantities
from wavelaw.laws.effects import list_effects
from wavelaw.laws.equation import Equation, pretty
from wavelaw.laws.fit import Fit
from wavelaw.laws.law import Law
from wavelaw.laws.terms import Term
from wavelaw.result.law_equation import Notation, Samples, multiply_out, write_equation
from wavelaw.result.laws import FittedLaw, LawParameter
from wavelaw.result.parameters import state_parameters
from wavelaw.result.parts import Band, Estimate
from wavelaw.signal.branch import Branch
from wavelaw.solvers.symbols import expand_symbol

#: The catalogue's laws that are equations with one term for each parameter.
_EQUATIONS = {
    *("wave", "cutoff", "beam", "stiff_string", "love_rod", "timoshenko", "diffusion", "cable"),
    *("wave+damped", "cutoff+damped", "beam+damped", "stiff_string+damped"),
    *("wave+kelvin_voigt", "love_rod+kelvin_voigt"),
}
#: For each such parameter p: its term's effect, and the factor and power in coefficient = factor *
#: p**power. The coefficient of viscosity also holds that of tension.
_EFFECTS = {
    "c": ("tension", 1, 2),
    "f_c": ("cutoff", -((2 * np.pi) ** 2), 2),
    "a": ("stiffness", -1, 2),
    "r": ("lateral inertia", 1, 2),
    "b": ("damping", -1, 1),
    "leak": ("damping", -1, 1),
    "tau": ("viscosity", 1, 1),
    "D": ("diffusion", 1, 1),
}
#: The families whose equations may stand for a Lamb wave, the shorter first.
_SHORT = {"A0": ("beam", "timoshenko"), "S0": ("wave", "love_rod")}
#: An equation that follows a wavenumber to this share needs no more terms.
_CLOSE = 1e-3
#: The draws of an equation's coefficients, and the frequencies at which a branch is stored.
_DRAWS, _NODES = 2000, 16
_PARTIAL = "Its wavenumber is that of small waves along {}, in the medium's mean values."


def state_law(
    fit: Fit, branch: Branch, quantities: Quantities, medium: Medium, dimensionless: bool
) -> FittedLaw:
    """One fit with its parameters, its equation, and what it says of the medium."""
    notation = Notation(quantities, medium, dimensionless)
    law, best, draws = fit.law, fit.values, fit.draw()
    count = max(map(np.size, draws.values()), default=1)
    samples = {name: np.append(best[name], np.broadcast_to(draws[name], count)) for name in best}
    direction = -1 if branch.errors[0] ** -2.0 @ branch.directions < 0 else 1
    span = np.abs(branch.frequencies.real)
    w = np.geomspace(span.min() / 1.01, span.max() * 1.01, _NODES)

    short, own, error = (law, samples, 0.0) if law.relation else _approximate(fit, samples, w)
    assumptions = []
    if not law.relation:
        assumptions.append(
            f"The {law.title} has no differential equation. The one given is that of {short.title}"
            f", whose wavenumber is within {100 * error:.2g}% of it in the band."
        )
    if "Dx" in short.relation and len(quantities.space) > 1:
        assumptions.append(f"In the equation, {quantities.space[0]} runs along the receivers.")
    estimate = write_equation(short.relation, own, notation, fit.misfit**2)
    parameters, more = state_parameters(law, samples, estimate, notation)
    curve = _tabulate_branch(law, best, w, branch.interpolate(w), direction)
    return FittedLaw(
        law.name, law.title, float(fit.probability), parameters, law.relation, estimate,
        float(fit.misfit), law.variant, (*assumptions, *more), direction, curve,
    )  # fmt: skip


def state_equation(
    estimate: Estimate,
    probability: float,
    band: Band | None,
    quantities: Quantities,
    medium: Medium,
    dimensionless: bool,
) -> FittedLaw:
    """`estimate` holds all components of a vector field, and the law then the first one's."""
    notation = Notation(quantities, medium, dimensionless)
    equation, constants = estimate.equation, list_typical_values(medium)
    factors = np.array([multiply_out(term, constants) for term in equation.terms])
    normal = np.random.default_rng(0).standard_normal((_DRAWS // 2, len(factors)))
    steps = np.vstack([0 * normal[:1], normal, -normal]) * np.ptp(estimate.intervals, axis=1) / 3.92
    draws = ((equation.coefficients + steps) * factors).T
    is_uniform = not any(medium[name].varying_axes for name in equation.parameters)
    if is_uniform and (listed := _match_catalogue(equation, draws, quantities)):
        law, samples = listed
        parameters, assumptions = state_parameters(law, samples, estimate, notation)
    else:
        law, parameters = _state_unlisted(estimate, factors, notation)
        is_whole = is_uniform and equation.is_linear and len(quantities.space) == 1
        is_partial = law.relation and not is_whole
        assumptions = [_PARTIAL.format(quantities.space[0])] if is_partial else []
    direction = 1
    branch: tuple[tuple[float, float, float], ...] = ()
    if band and law.relation and min(band.frequency[1], band.wavenumber[1]) > 0:
        spans = band.frequency, band.wavenumber
        f, k = (np.geomspace(max(low, high / 100), high, _NODES) for low, high in spans)
        if equation.order == 1:
            turning = expand_symbol(equation, constants, np.array([[k.mean(), 0, 0]]))[0].imag
            direction = -1 if turning.sum() > 0 else 1
        values = {name: one.value for name, one in parameters.items()}
        branch = _tabulate_branch(law, values, 2 * np.pi * f, k * (1 - 0.1j), direction)
    own = estimate.part(quantities.components[0]) if quantities.components else estimate
    return FittedLaw(
        law.name, law.title, probability, parameters, law.relation, own,
        estimate.misfit**0.5 / 2, law.variant, tuple(assumptions), direction, branch,
    )  # fmt: skip


def _tabulate_branch(
    law: Law, values: Mapping[str, float], w: np.ndarray, near: np.ndarray, direction: int
) -> tuple[tuple[float, float, float], ...]:
    """Rows of (f, Re k, Im k) on the root that lies `near` these wavenumbers."""
    k = law.solve(w, values, near, direction)
    k = np.where(np.isfinite(k) & (k != 0), k, near)
    return tuple(zip((w / (2 * np.pi)).tolist(), k.real.tolist(), k.imag.tolist(), strict=True))


def _match_catalogue(
    equation: Equation, draws: np.ndarray, quantities: Quantities
) -> tuple[Law, Samples] | None:
    """The law with these effects, and its parameters, from (terms, draws) of bare coefficients.

    None if there is none, or if a coefficient has a sign that no passive medium gives it.
    """
    known = list_effects(quantities.space, equation.order)
    effects = [known.get(Term(term.products), "") for term in equation.terms]
    named = (law for law in list_laws(1.0) if law.name in _EQUATIONS)
    simple = (law for law in named if all(one.name in _EFFECTS for one in law.constants))
    laws = {tuple(sorted(_EFFECTS[one.name][0] for one in law.constants)): law for law in simple}
    if quantities.components or not (law := laws.get(tuple(sorted(effects)))):
        return None
    samples = {}
    for one in law.constants:
        effect, factor, power = _EFFECTS[one.name]
        size = draws[effects.index(effect)] / factor
        if size[0] <= 0:
            return None
        # A draw beyond zero is as good as none.
        samples[one.name] = np.maximum(size, 1e-6 * size[0]) ** (1 / power)
    if "tau" in samples:
        samples["tau"] /= samples["c"] ** 2
    return law, samples


def _state_unlisted(
    estimate: Estimate, factors: np.ndarray, notation: Notation
) -> tuple[Law, dict[str, LawParameter]]:
    """With a positive parameter for each term, and the relation of its linear part along x."""
    equation, quantities = estimate.equation, notation.quantities
    axis, parameters, title, relation = quantities.space[0], {}, "", ""
    for i, (value, term) in enumerate(equation.pairs):
        name, scale, bare = f"c{i + 1}", np.copysign(factors[i], value), replace(term, powers=())
        low, high = sorted(float(scale * end) for end in estimate.intervals[i])
        unit = notation.write_unit(bare.lacks(equation.order, quantities))
        parameters[name] = LawParameter(float(scale * value), (low, high), unit)
        sign = "-" if value * factors[i] < 0 else "+"
        title += f" {sign} {name} {pretty(bare)}"
        for one in term.products if not quantities.components else ():
            letters = one.letters[0]
            if one.degree == 1 and not one.gradients and set(letters) <= {axis, "t"}:
                powers = f"Dt**{letters.count('t')}*Dx**{letters.count(axis)}"
                relation += f" {sign} {one.weight:g}*{name}*{powers}"
    has_waves = any(f"Dx**{power}" in relation for power in range(1, 5))
    relation = f"Dt**{equation.order} ={relation}" * has_waves
    for idle, short in (("= +", "="), (" 1*", " "), ("*Dt**0", ""), ("*Dx**0", ""), ("**1", "")):
        relation = relation.replace(idle, short)
    title = f"{equation.lhs} ={title}".replace("= +", "=").replace("= - ", "= -")
    return Law(None, title, relation, ()), parameters


def _approximate(fit: Fit, samples: Samples, w: np.ndarray) -> tuple[Law, Samples, float]:
    """The short law that follows a Lamb wave best at `w`, its samples, and its largest error.

    It keeps the loss. Each draw of its other parameters is one Gauss-Newton step from the best.
    """
    columns = {name: own[::4, None] for name, own in samples.items()}
    best = {name: own[0] for name, own in samples.items()}
    targets = np.log(fit.law.solve(w, columns, None))
    family, plus, loss = str(fit.law.name).partition("+")
    [lossless, *_] = list_laws(1.0, [family])
    own = {one.name for one in lossless.constants}
    shared: dict[str, Any] = {name: column for name, column in columns.items() if name not in own}

    def follow(name: str) -> tuple[Law, Samples, float]:
        short = next(one for one in list_laws(1.0) if one.name == name + plus + loss).fix(shared)
        at_best = short.fix({name: best[name] for name in shared})

        def compute_misfit(scores: np.ndarray, law: Law = at_best, target: Any = targets[0]) -> Any:
            values = law.transform(scores[..., None, :], fit.scale)
            return np.nan_to_num((np.log(law.solve(w, values, None)) - target).real, nan=1)

        starts = np.random.default_rng(0).normal(0, 0.5, (500, len(short.constants)))
        # A weak prior holds a parameter that the band does not determine.
        found = least_squares(
            lambda scores: np.append(compute_misfit(scores), _CLOSE * scores / 10),
            starts[np.abs(compute_misfit(starts)).max(axis=1).argmin()],
        )
        residuals = compute_misfit(found.x, short, targets)
        steps = (residuals[0] - residuals) @ np.linalg.pinv(found.jac)[:, : len(w)].T
        values = short.transform(found.x + steps, fit.scale)
        return short, {n: np.ravel(one) for n, one in values.items()}, np.abs(residuals[0]).max()

    return min(map(follow, _SHORT[fit.law.variant]), key=lambda one: max(one[2], _CLOSE))

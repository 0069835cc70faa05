"""The spectral estimator: the weak form of every term, tested with tapered plane waves.

A row is a cell (k, ω) that holds a wave, and its entry for a term T is ∫ w exp(-i(k·x + ωt)) T(u).
Derivatives move onto the test function by parts, as in weak SINDy (Messenger and Bortz 2021). The
same integrals of draws of the noise give the columns' errors.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np

from wavelaw.data.closure import Closure
from wavelaw.data.medium import Medium
from wavelaw.data.wavefield import Denoised
from wavelaw.derivatives.estimator import View, profile_residual
from wavelaw.derivatives.library import TermLibrary
from wavelaw.derivatives.matrix import Subset, TermMatrix
from wavelaw.derivatives.regression import TermFit, regress
from wavelaw.derivatives.spectral.columns import Placement
from wavelaw.derivatives.spectral.denoising import denoise_segment, list_views
from wavelaw.derivatives.spectral.plan import (
    MAX_QUADRATURE_BIAS_IN_SIGMA,
    SegmentPlan,
    sort_by_clarity,
)
from wavelaw.derivatives.spectral.rows import SpectralRows
from wavelaw.derivatives.spectral.sharpening import try_rounder_tapers
from wavelaw.derivatives.spectral.stacking import Terms, list_columns, stack_segments
from wavelaw.derivatives.spectral.weights import Weighting
from wavelaw.derivatives.subsets import find_short_equation
from wavelaw.laws.effects import find_effects
from wavelaw.laws.equation import Equation
from wavelaw.laws.terms import Derivative, Powers, Term
from wavelaw.observer import Observer
from wavelaw.result.parts import Profile
from wavelaw.signal.filters import apply_wiener
from wavelaw.signal.gather import TraceGrid
from wavelaw.signal.taper import Hole
from wavelaw.thresholds import EDGE_NODES

# Limits on time and memory.
#: Products of maps that are tried as the equation's divisor.
_MOST_DIVISORS = 3


@dataclass(frozen=True, eq=False)
class SpectralEstimator:
    """The weak form in the spectrum, on every segment of every record."""

    plans: Sequence[SegmentPlan]
    settings: Sequence[Placement]
    matrices: dict[int, TermMatrix]
    cells: int
    seed: int
    name = "spectral"
    notes = ()

    @classmethod
    def of(
        cls,
        gathers: Sequence[TraceGrid],
        closures: Sequence[Closure | None],
        medium: Medium,
        catalogue: TermLibrary,
        seed: int,
        observer: Observer,
    ) -> "SpectralEstimator":
        terms = catalogue.terms
        varying = [axis for parameter in medium.values() for axis in parameter.varying_axes]
        every = list_columns(terms)
        pairs = list(zip(gathers, closures, strict=True))
        plans = [
            SegmentPlan.of(g, _list_singularities(g, closure), varying).choose_tapers(every)
            for g, closure in pairs
        ]
        settings = [_place_grid(gather, medium, closure) for gather, closure in pairs]
        divisor = _choose_divisor(plans[0], settings[0], terms)
        settings = [replace(setting, divisor=divisor) for setting in settings]
        total, steps = sum(len(plan.starts) for plan in plans), count(1)
        made = stack_segments(
            plans,
            settings,
            terms,
            seed,
            lambda: observer.progressed("spectrum", next(steps), total, {}),
            catalogue.admitted,
        )
        if sharper := try_rounder_tapers(made, plans, settings, terms, seed):
            plans = list(sharper)
            made = stack_segments(plans, settings, terms, seed, library=catalogue.admitted)
        clearest = sort_by_clarity(plans)[0]
        matrices = {
            order: _raise_product_sizes(matrix, plans[clearest], settings[clearest])
            for order, matrix in made.matrices.items()
        }
        return cls(plans, settings, matrices, made.cells, seed)

    @property
    def clearest(self) -> list[int]:
        return sort_by_clarity(self.plans)

    @property
    def near_nyquist(self) -> dict[str, float]:
        shares = np.max([plan.near_nyquist for plan in self.plans], axis=0)
        return dict(zip(self.settings[0].steps, shares.tolist(), strict=True))

    @property
    def choices(self) -> dict[str, float | str]:
        tapers = zip(self.settings[0].steps, self.plans[self.clearest[0]].tapers, strict=True)
        return {
            "spectral.segments": sum(len(plan.starts) for plan in self.plans),
            "spectral.cells": self.cells,
            **{f"spectral.taper.{axis}": str(taper) for axis, taper in tapers},
        }

    @property
    def diagnostics(self) -> dict[str, float]:
        return {}

    def measure_noise(self, matrix: TermMatrix, shortlist: Subset, pilot: Subset) -> TermMatrix:
        return matrix.without([t for i, t in enumerate(matrix.terms) if i not in shortlist])

    def sharpen(self, fit: TermFit) -> TermFit:
        """Under the winner's own weights, and the tapers that give it the narrowest intervals."""
        matrix, terms = fit.matrix, fit.equation.terms
        if matrix.accuracy.noise_free:
            return fit
        both = [Term.rate(matrix.order), *terms]
        options = (
            [plan.choose_tapers(both, leeway) for plan in self.plans]
            for leeway in MAX_QUADRATURE_BIAS_IN_SIGMA
        )
        found = []
        for plans in {tuple(plan.tapers for plan in plans): plans for plans in options}.values():
            made = stack_segments(plans, self.settings, {matrix.order: terms}, self.seed).matrices
            found += [regress(own, places) for own in made.values() if (places := own.find(terms))]
        return max(found, key=lambda one: one.scores.min(), default=fit)

    def profile_residual(self, equation: Equation) -> tuple[Profile, ...]:
        plan, setting = self.plans[self.clearest[0]], self.settings[self.clearest[0]]
        rows = SpectralRows.of(plan, setting, plan.loudest)
        columns = [Term.rate(equation.order), *equation.terms]
        values, [errors] = rows.integrate(columns, 1, np.random.default_rng([self.seed, 8]))
        weights = Weighting(equation.order)(rows)[:, None]
        pair = np.array([values + errors, values - errors]) * weights
        residual = pair @ np.append(1, np.negative(equation.coefficients))
        each = (
            (rows.synthesize(residual, name), rows.synthesize(pair[..., 0], name))
            for name in plan.loudest.parts
        )
        return profile_residual(plan.loudest.nodes, each)

    def list_views(self) -> Iterator[View]:
        rng = np.random.default_rng([self.seed, 10])
        for record in self.clearest:
            if self.plans[record].holds_waves or record == self.clearest[0]:
                yield from list_views(self.plans[record], self.settings[record], rng)

    def denoise(self) -> Iterator[Denoised]:
        yield self._clearest_denoised
        yield from (denoise_segment(self.plans[record], record) for record in self.clearest[1:])

    @cached_property
    def _clearest_denoised(self) -> Denoised:
        return denoise_segment(self.plans[self.clearest[0]], self.clearest[0])


def _raise_product_sizes(matrix: TermMatrix, plan: SegmentPlan, setting: Placement) -> TermMatrix:
    """With no nonlinear effect taken for smaller than it is before the taper."""
    places = [i for i in find_effects(matrix.terms, matrix.order) if matrix.terms[i].degree > 1]
    if not (places and matrix.content):
        return matrix
    sizes, columns = matrix.content.sizes.copy(), [matrix.columns[i + 1] for i in places]
    whole = _measure_untapered(plan, setting, matrix.order, [matrix.terms[i] for i in places])
    sizes[columns] = np.maximum(sizes[columns], whole)
    return replace(matrix, content=replace(matrix.content, sizes=sizes))


def _place_grid(gather: TraceGrid, medium: Medium, closure: Closure | None) -> Placement:
    record = gather.geometry.record
    across = {axis: float(record.along(axis)[0]) for axis in gather.geometry.unresolved}
    space = {axis: along for axis, along in gather.nodes.items() if axis != "t"}
    return Placement(space, gather.steps, across, medium, closure)


def _list_singularities(gather: TraceGrid, closure: Closure | None) -> list[Hole]:
    """The place of the source, where a closure divides by zero."""
    if closure is None:
        return []
    index = [(at - gather.nodes[a][0]) / gather.steps[a] for a, at in closure.centre.items()]
    return [np.array([*((i, i) for i in index), (-np.inf, np.inf)])]


def _choose_divisor(plan: SegmentPlan, setting: Placement, terms: Terms) -> Powers:
    """The product of maps, or none, under which a few linear terms fit one record best.

    Dividing by the leading term's map lets its space derivatives move onto the test function.
    """
    maps = [name for name, p in setting.medium.items() if p.varying_axes and np.all(p.values > 0)]
    linear = {order: [t for t in own if t.degree == 1 and t.powers] for order, own in terms.items()}
    leading = sorted((term for own in linear.values() for term in own), key=lambda t: -t.order)
    own_maps = (tuple(pair for pair in term.powers if pair[0] in maps) for term in leading)
    divisors = list(dict.fromkeys([(), *own_maps]))[: 1 + _MOST_DIVISORS]

    def misfit(divisor: Powers) -> float:
        matrices = stack_segments(
            [plan], [replace(setting, divisor=divisor)], linear, 0
        ).matrices.values()
        return min((find_short_equation(m).misfit for m in matrices), default=1.0)

    return min(divisors, key=misfit) if len(divisors) > 1 else ()


def _measure_untapered(
    plan: SegmentPlan, setting: Placement, order: int, terms: Sequence[Term]
) -> np.ndarray:
    """(terms,) RMS in SI over the left side's, in the loudest third of the loudest segment.

    Maps count by their mean, and derivatives along an unresolved axis as zero.
    """
    parts = plan.loudest.parts
    waves = {
        name: own.wave if plan.noise_free else apply_wiener(own.wave, plan.noise[name])
        for name, own in parts.items()
    }
    means, axes = {name: own.mean for name, own in parts.items()}, list(setting.steps)
    field = setting.put_on_grid(waves, (1,) * len(axes), means)
    energy = np.sum(np.square(list(waves.values())), axis=tuple(range(len(axes))))
    length = max((len(energy) - 2 * EDGE_NODES) // 3, 1)
    start = EDGE_NODES + int(
        np.convolve(energy[EDGE_NODES:-EDGE_NODES], np.ones(length), "valid").argmax()
    )
    inside = (*[slice(EDGE_NODES, -EDGE_NODES)] * (len(axes) - 1), slice(start, start + length))

    def derivative(factor: Derivative) -> np.ndarray | float:
        return field.factor(factor)[inside] if set(factor.letters) <= set(axes) else 0.0

    def size(term: Term) -> float:
        each = (
            own.evaluate(derivative, lambda name, _: np.mean(setting.medium[name].values))
            for component in parts
            if (own := term.part(component))
        )
        return math.hypot(*map(np.linalg.norm, each))

    return np.array(list(map(size, terms))) / (size(Term.rate(order)) + 1e-300)

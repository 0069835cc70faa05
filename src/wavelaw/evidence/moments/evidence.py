"""What the term matrix says by itself, with its equations in the user's quantities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wavelaw.data.closure import is_uniform
from wavelaw.data.curves import Dispersion
from wavelaw.data.medium import Medium
from wavelaw.derivatives.estimation import Derivatives
from wavelaw.derivatives.regression import TermFit, regress
from wavelaw.derivatives.study import Study
from wavelaw.evidence.agreement import fit_each_record, state_intervals
from wavelaw.evidence.moments.ranking import RankedEquation
from wavelaw.evidence.moments.shortlist import Selection
from wavelaw.evidence.moments.wavenumbers import derive_branch
from wavelaw.evidence.posterior import (
    Posterior,
    RankedLaw,
    is_plain,
    weigh_ranking,
)
from wavelaw.evidence.speed_map import Absorption
from wavelaw.evidence.warnings import describe_alias, is_bare_line, list_dissent
from wavelaw.evidence.waves.basis import ALONG
from wavelaw.evidence.waves.evidence import WaveEvidence
from wavelaw.evidence.waves.laws import rank_listed
from wavelaw.laws.constants import explain
from wavelaw.laws.law import parse_law
from wavelaw.result.laws import FittedLaw
from wavelaw.result.parts import Estimate, RecordFit
from wavelaw.result.statement import state_equation
from wavelaw.search.pic import PicScore
from wavelaw.settings import Settings
from wavelaw.signal.dispersion.spectrum import RadialSpectrum
from wavelaw.thresholds import ALIASED

_NO_TERM = "the best equation fits no better than one in which the receivers are unrelated"
_NO_WAVES = (
    "no wave stands above the noise: the data is noise, too sparse, or its coordinates are mixed up"
)

# Limits on time and memory.
#: The most equations that are stated, and the most unlisted ones that meet the catalogue.
_MOST_EQUATIONS, _MOST_UNLISTED = 40, 3


@dataclass(frozen=True, eq=False)
class TermEvidence:
    """The equations as the term matrix of the leading estimator ranks them.

    Attributes:
        medium: As the user declared it, with any map that was recovered.
        selections: One for each estimator, the leading one first.
        scores: The candidates that PIC scored; none without a network.
        dispersion: The curves on `spectrum`, which no law enters.
    """

    study: Study
    medium: Medium
    derivatives: Derivatives
    selections: Sequence[Selection]
    absorption: Absorption
    scores: Sequence[PicScore]
    dispersion: Dispersion
    spectrum: RadialSpectrum | None
    settings: Settings

    @property
    def selection(self) -> Selection:
        return self.selections[0]

    @property
    def is_by_pic(self) -> bool:
        """Whether PIC has chosen the first equation, whatever its probability."""
        return bool(self.scores) and self.settings.ga.selection == "pic"

    @property
    def assumptions(self) -> tuple[str, ...]:
        study = self.study
        is_line = len(study.geometries[0].axes) == 2 and not study.closures[0]
        return (*study.assumptions, *[ALONG] * is_line, *[study.gap] * is_bare_line(study))

    def estimate(self, answer: RankedEquation, refined: TermFit | None = None) -> Estimate:
        """With its intervals and units; by default before any refinement."""
        model, library = answer.model, self.study.library
        errors = np.sqrt(model.noise + answer.spread) * model.matrix.to_si[list(model.chosen)]
        equation, bare = (refined or model).equation, library.dimensionless
        widths = refined.in_si[1] if refined else 1.96 * errors
        widths = widths / [self.absorption.kept.get(t, 1.0) for t in equation.terms]
        values, units = equation.coefficients, equation.coefficient_dimensions(library.quantities)
        return Estimate(
            equation,
            state_intervals(values, widths),
            tuple("1" if bare else str(unit) for unit in units),
            tuple(explain(value, unit, bare) for value, unit in zip(values, units, strict=True)),
            regress(*self.selection.locate(answer)).misfit,
        )

    def state(self, answer: RankedEquation, estimate: Estimate) -> FittedLaw:
        library, band = self.study.library, answer.model.matrix.band
        quantities, bare = library.quantities, library.dimensionless
        return state_equation(estimate, answer.probability, band, quantities, self.medium, bare)

    def fit_records(self, answer: RankedEquation) -> tuple[RecordFit, ...]:
        return fit_each_record(*self.selection.locate(answer), self.study.records)

    @cached_property
    def _entries(self) -> tuple[RankedLaw, ...]:
        answers = self.selection.posterior.answers[:_MOST_EQUATIONS]
        return tuple(RankedLaw(self.state(one, self.estimate(one)), answer=one) for one in answers)

    @cached_property
    def blind_spots(self) -> list[str]:
        """Clauses on what the derivatives cannot see, although exact waves may."""
        study, band = self.study, self.selection.first.model.matrix.band
        gap = "" if is_bare_line(study) else study.gap[:1].lower() + study.gap[1:].rstrip(".")
        alias = describe_alias(self._entries[0].law, band, study.geometries[0])
        if max(self.selection.estimator.near_nyquist.values()) > ALIASED:
            alias = alias or "the samples are so far apart that the field may be aliased"
        return list(filter(None, [gap, alias]))

    @cached_property
    def doubts(self) -> list[str]:
        """Clauses on all that speaks against a law, but lies in no likelihood."""
        first = self.selection.first
        dissent = list_dissent(self.fit_records(first))
        return [*self.blind_spots, *dissent, *self.absorption.list_doubts(first)]

    @cached_property
    def posterior(self) -> Posterior:
        terms, first = self.selection.posterior, self.selection.first
        # Terms that could all be zero are no law either.
        if not (first.model.matrix.band and first.model.is_shown):
            doubt = _NO_TERM if first.model.matrix.band else _NO_WAVES
            return Posterior(tuple(one.weigh(0) for one in self._entries), 0.0, {doubt: 1.0})
        return weigh_ranking(terms, self._entries).question(self.doubts)

    @cached_property
    def listed(self) -> WaveEvidence | None:
        """The catalogue's laws on the matrix's own wavenumbers; None where they do not apply."""
        study, settings, first = self.study, self.settings.laws, self.study.records[0]
        is_wanted = settings.name != "none" and settings.catalogue
        if not (is_wanted and is_uniform(study.medium)) or first.others or self.blind_spots:
            return None
        plain = [one.law for one in self._entries if is_plain(one)]
        # By convention, a matrix that is 99% sure of no law has no wavenumbers.
        if self.selection.posterior.misfit > 0.99 or any(not law.relation for law in plain[:1]):
            return None
        direction = sum(law.direction for law in plain[:1] if law.equation.order == 1)
        if not (branch := derive_branch(self.selection.tested[-1], direction)):
            return None
        space = study.library.quantities.space
        branch = replace(branch, dimensions=len(space), assumptions=self.assumptions)
        unlisted = (law for law in plain[:_MOST_UNLISTED] if law.relation and not law.name)
        others = [parse_law(law.relation) for law in unlisted]
        ranking = rank_listed(branch, others, self.medium, settings, not first.dimensionless)
        return WaveEvidence(ranking, (), first, self.medium)

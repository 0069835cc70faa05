"""What the exact waves say by themselves, with their laws in the user's quantities."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wavelaw.data.medium import Medium, collect_quantities
from wavelaw.data.record import Record
from wavelaw.data.spectra import DispersionTable, Measurement
from wavelaw.evidence.posterior import MOST_LAWS, SOLITARY, Posterior, RankedLaw
from wavelaw.evidence.waves.effects import derive_effects
from wavelaw.evidence.waves.fitting import allow_minor_terms
from wavelaw.evidence.waves.ranking import Ranking
from wavelaw.laws.dimensions import UNKNOWN, Quantities
from wavelaw.laws.fit import Fit
from wavelaw.result.laws import FittedLaw
from wavelaw.result.parts import Generation
from wavelaw.result.statement import state_law
from wavelaw.thresholds import BRIEF, FALSE_ALARM

_LONE = "solitary waves of a nonlinear equation would also have one sign and keep their shape"

# Set by trial on the tuning problems, and not calibrated.
#: Solitary waves have one sign, so the power on one side exceeds the other's by this share of both.
_ONE_SIDED = 0.9


@dataclass(frozen=True, eq=False)
class WaveEvidence:
    """The laws as their exact waves rank them."""

    ranking: Ranking
    evolution: Sequence[Generation]
    first: Measurement
    medium: Medium

    @cached_property
    def quantities(self) -> Quantities:
        """With the axes that the receivers resolve, and as many more as the waves spread in."""
        first = self.first
        if isinstance(first, DispersionTable):
            return collect_quantities(UNKNOWN, ("x",), self.medium)
        spans = np.ptp(first.receivers() if isinstance(first, Record) else first.receivers, axis=0)
        # By convention, an axis with under 1% of the longest span is not resolved.
        seen = [a for a, span in zip(first.space, spans, strict=True) if span > 1e-2 * spans.max()]
        axes = list(dict.fromkeys([*seen, *first.space, "z", "x", "y"]))
        space = tuple(sorted(axes[: max(len(seen), self.ranking.branch.dimensions)]))
        return collect_quantities(first.dimension, space, self.medium)

    def _state(self, fit: Fit) -> FittedLaw:
        branch, quantities, bare = self.ranking.branch, self.quantities, self.first.dimensionless
        law = state_law(fit, branch, quantities, self.medium, bare)
        if fit.probability < FALSE_ALARM:  # No one relies on its intervals.
            return law
        effects = derive_effects(law, branch, self.medium, quantities.space)
        wider = allow_minor_terms(fit, self.ranking.model, effects.changes)
        return state_law(wider, branch, quantities, self.medium, bare)

    @cached_property
    def posterior(self) -> Posterior:
        branch, fits = self.ranking.branch, self.ranking.fits[:MOST_LAWS]
        entries = tuple(RankedLaw(self._state(fit), fit) for fit in fits)
        found = Posterior(entries, self.ranking.free_curve, {branch.doubt: self.ranking.no_law})
        brief = "the record is too short to tell: the waves take much of it to cross the array"
        found = found.question([brief] * (branch.crossing > BRIEF))
        keeps_shape = str(entries[0].law.name).partition("+")[0] == "wave"
        return found.question([_LONE] * bool(keeps_shape and _has_one_sign(self.first)), SOLITARY)

    @property
    def may_be_solitary(self) -> bool:
        """Whether a nonlinear term may balance dispersion, so that the waves cannot bound it."""
        return _LONE in self.posterior.rivals

    @property
    def doubts(self) -> list[str]:
        """Clauses on what no larger experiment of the same kind would show."""
        return [_LONE] * self.may_be_solitary


def _has_one_sign(data: Measurement) -> bool:
    """Whether a field swings almost only to one side of the level at which it starts."""
    if not isinstance(data, Record):
        return False
    times = data.along("t")
    # By convention, that is the first 5% of the record.
    swings = data.values - np.median(data.values[times <= np.quantile(times, 0.05)])
    return bool(abs(np.sum(swings * np.abs(swings))) > _ONE_SIDED * np.sum(swings**2))

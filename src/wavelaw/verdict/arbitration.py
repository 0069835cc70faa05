"""Which estimator gives the answer, when each has checked the other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wavelaw.regression.choice import Estimated
from wavelaw.regression.estimator import Estimator
from wavelaw.regression.matrix import Chosen, TermMatrix
from wavelaw.regression.spectral.denoising import denoised
from wavelaw.result.parts import Estimators, Opinion
from wavelaw.search.pic import Selection
from wavelaw.thresholds import CLEARLY
from wavelaw.verdict import rules
from wavelaw.verdict.judgement import Judgement


@dataclass(frozen=True, eq=False)
class Finding:
    """One estimator's winner and its verdict."""

    estimator: Estimator
    selection: Selection
    judgement: Judgement

    @classmethod
    def of(cls, estimator: Estimator, selection: Selection) -> "Finding":
        side = selection.side
        return cls(estimator, selection, rules.judge(side, selection.chosen, selection.sides))

    def opinion(self, error: float | None = None) -> Opinion:
        equation = self.selection.side.equation(self.selection.chosen)
        return Opinion(self.estimator.name, str(equation), self.judgement.verdict, error)


@dataclass(frozen=True, eq=False)
class Ruling:
    """The finding that leads, with its verdict after the other's check.

    Attributes:
        second: The other finding, if it has the same terms and saw the same records.
    """

    lead: Finding
    account: Estimators
    second: Finding | None = None

    def focused(self) -> list[tuple[TermMatrix, Chosen]]:
        """For the lead and any second, the matrix that best estimates the winner, and its terms."""
        findings = (one for one in (self.lead, self.second) if one)
        return [f.estimator.focused(f.selection.side.matrix, f.selection.chosen) for f in findings]

    def unseen(self) -> tuple[TermMatrix, Chosen] | None:
        """If the network leads: the winner's weak form on unseen samples, which has no bias."""
        selection = self.lead.selection
        return (selection.side.matrix, selection.chosen) if selection.side.proposer else None

    def method(self, asked: str) -> str:
        """The refinement to run: none for an equation that was not found."""
        return "none" if self.lead.judgement.verdict == "not_found" else asked


def arbitrate(estimated: Estimated, selections: Sequence[Selection]) -> Ruling:
    """`selections` follow `estimated.estimators`: the spectrum's comes first."""
    findings = list(map(Finding.of, estimated.estimators, selections))
    if len(findings) == 1:
        [only] = findings
        return Ruling(only, Estimators(only.estimator.name, estimated.remark, (only.opinion(),)))
    spectral, network = findings
    errors, advantage = _held_out_errors(estimated)
    if estimated.remark:
        lead, reason = spectral, estimated.remark
    elif advantage < CLEARLY:
        lead, reason = (
            spectral,
            "The spectrum predicts held-out samples at least as well as the network.",
        )
    elif objection := _objection(spectral, network):
        lead, reason = spectral, f"The network predicts held-out samples better, but {objection}."
    else:
        lead, reason = network, "The network predicts held-out samples better than the spectrum."
    other = network if lead is spectral else spectral
    agree = lead.selection.has_form_of(other.selection)
    reason += " Both find the same terms." if agree else " They find different terms."
    opinions = tuple(one.opinion(errors[one.estimator.name]) for one in (lead, other))
    same = agree and lead.selection.terms == other.selection.terms and not estimated.remark
    return Ruling(
        replace(lead, judgement=_checked(lead, other, agree, advantage)),
        Estimators(lead.estimator.name, reason, opinions),
        other if same else None,
    )


def _checked(lead: Finding, other: Finding, agree: bool, advantage: float) -> Judgement:
    """The lead's verdict, raised or lowered if the other estimator has identified an equation.

    A network counts only if it follows the field about as well, and not where it merely
    overlooks a weak term.
    """
    ours, theirs = lead.judgement, other.judgement
    by_network = other.estimator.name == "network"
    if theirs.verdict != "identified" or (by_network and advantage < -CLEARLY):
        return ours
    if agree:
        stands = ours.verdict == "identified" or ours.refutes
        return ours if stands or lead.selection.terms != other.selection.terms else theirs
    if by_network and (
        advantage < CLEARLY or set(other.selection.terms) < set(lead.selection.terms)
    ):
        return ours
    doubted = ours.doubted(f"The other estimator identifies {other.opinion().equation}.")
    return replace(doubted, rivals=((other.selection.side, other.selection.chosen), *ours.rivals))


def _objection(spectral: Finding, network: Finding) -> str:
    """Why the network's equation may not lead; "" if it may. The weak form itself is exact."""
    if network.judgement.verdict == "not_found":
        return "it finds no equation"
    order, sides = network.selection.side.matrix.order, spectral.selection.sides
    for side in (side for side in sides if side.matrix.order == order):
        chosen = side.matrix.find(network.selection.terms)
        if chosen and rules.judge(side, chosen, sides).refutes:
            return "its equation fails the spectrum's tests"
    if spectral.judgement.verdict == "identified" != network.judgement.verdict:
        return "it cannot settle the terms, and the spectrum can"
    return ""


def _held_out_errors(estimated: Estimated) -> tuple[dict[str, float], float]:
    """Each field's RMS error over the samples' RMS, and the network's lead in standard errors."""
    assert estimated.spectral and estimated.network
    squares = []
    for tile in estimated.network.tiles:
        theirs = tile.denoised()
        unseen = theirs.record.take(theirs.held_out)
        ours = denoised(estimated.spectral.plans[tile.record], tile.record, unseen)
        errors = np.array([one.field(unseen.points) - unseen.values for one in (ours, theirs)])
        squares.append(errors[:, np.isfinite(errors).all(axis=0)] ** 2 / theirs.record.values.var())
    spectral, network = np.concatenate(squares, axis=1)
    gain = spectral - network
    errors_by_name = {"spectral": spectral.mean() ** 0.5, "network": network.mean() ** 0.5}
    advantage = gain.mean() / (gain.std() + 1e-300) * np.sqrt(len(gain))
    return {name: float(error) for name, error in errors_by_name.items()}, float(advantage)

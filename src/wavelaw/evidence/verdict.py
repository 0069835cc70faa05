"""The one posterior of a run, and the verdict, which follows from it alone.

identified   P(first law) >= 0.95
not_found    P(none of the laws) > 0.5
ambiguous    otherwise
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wavelaw.evidence.moments.evidence import TermEvidence
from wavelaw.evidence.posterior import Posterior, RankedLaw, add_listed_laws, join_likelihoods
from wavelaw.evidence.waves.evidence import WaveEvidence
from wavelaw.result.laws import FittedLaw
from wavelaw.result.parts import Band, Verdict
from wavelaw.result.quantities import choose_loss_unit, write_frequency
from wavelaw.rounding import round_digits
from wavelaw.thresholds import CERTAIN, ROUND_OFF

# Conventions.
#: No law of less than this probability is listed as an alternative.
_NEGLIGIBLE, _MOST_ALTERNATIVES = 0.01, 4
#: Laws agree on a speed if theirs differ by less than this share.
_ALIKE = 0.1


def weigh_evidence(waves: WaveEvidence | None, terms: TermEvidence | None) -> Posterior:
    """From whichever of the two likelihoods were computed."""
    if not terms or (waves and waves.posterior.explains and terms.blind_spots):
        assert waves
        return waves.posterior.allow_unlisted()
    posterior, own = terms.posterior, terms.selection.posterior
    if terms.listed:
        posterior = add_listed_laws(own, posterior, terms.listed.posterior)
    if waves:
        posterior = join_likelihoods(
            own, posterior, waves.posterior, waves.ranking.branch.misfit or 0
        )
    if terms.is_by_pic:
        entries = sorted(posterior.entries, key=lambda one: one.answer is not terms.selection.first)
        posterior = replace(posterior, entries=tuple(entries))
    return posterior.allow_unlisted()


def classify(first: float, none: float) -> Verdict:
    """From the probability of the first law, and that of none of the laws."""
    return "identified" if first >= CERTAIN else "not_found" if none > 0.5 else "ambiguous"


def judge(posterior: Posterior, band: Band | None, dimensionless: bool) -> tuple[Verdict, str]:
    """The verdict and its reason."""
    first, *others = (one.law for one in posterior.entries)
    verdict = classify(first.probability, posterior.none)
    if verdict == "not_found":
        return verdict, f"No law is likely, since {posterior.doubt}."
    share = "over 99%" if first.probability > 0.99 else f"{first.probability:.0%}"
    if verdict == "identified":
        return verdict, f"The law is {first.title}, with a probability of {share}."
    reasons = [f"The likeliest law is {first.title}, with a probability of {share}."]
    if others and others[0].probability > posterior.none:
        reasons.append(f"Next is {others[0].title}, with {others[0].probability:.0%}.")
    else:
        reasons.append(f"Perhaps none holds ({posterior.none:.0%}), since {posterior.doubt}.")
    credible = [first, *(one.law for one in list_alternatives(posterior))]
    families = {str(law.name).partition("+")[0] for law in credible}
    if credible[1:] and first.name and len(families) == 1:
        reasons.append("The leading laws differ only in the kind of loss.")
    if band and (common := _describe_agreement(credible, band, dimensionless)):
        reasons.append(common)
    return verdict, " ".join(reasons)


def list_alternatives(posterior: Posterior) -> list[RankedLaw]:
    """The laws after the first, until they hold nearly all of the laws' probability."""
    totals = np.cumsum([one.law.probability for one in posterior.entries])
    return [
        one
        for one, before in zip(posterior.entries[1:], totals, strict=False)
        if before < CERTAIN * totals[-1] and one.law.probability >= _NEGLIGIBLE
    ][:_MOST_ALTERNATIVES]


def _describe_agreement(laws: Sequence[FittedLaw], band: Band, dimensionless: bool) -> str:
    """The range of their speeds and losses in the middle of the band."""
    f = round_digits(sum(band.frequency) / 2, 2)
    k = np.array([law.wavenumber(f) for law in laws])
    if not (laws[1:] and np.all(k.real > 0)) or np.ptp(k.real) > _ALIKE * k.real.min():
        return ""

    def describe(values: np.ndarray, digits: int) -> str:
        ends = (f"{round_digits(end, digits) + 0:g}" for end in (values.min(), values.max()))
        return " to ".join(dict.fromkeys(ends))

    losses = np.where(np.abs(k.imag) > ROUND_OFF * k.real, -k.imag, 0)
    unit, size = choose_loss_unit(losses.max(), dimensionless)
    return (
        f"At {'a frequency of ' * dimensionless}{write_frequency(f, dimensionless)} they agree on "
        f"a speed of {describe(2 * np.pi * f / k.real, 3)}{' m/s' * (not dimensionless)} and "
        + (f"a loss of {describe(losses / size, 2)} {unit}." if losses.any() else "no loss.")
    )

"""One posterior from the two likelihoods, which cannot be compared.

The term matrix says whether the field is linear, uniform and isotropic. Within that class both rank
the laws, and the sharper one has the greater weight a:

    P(law) ∝ P_terms(class) P_terms(law)^(1 - a) P_waves(law)^a

Where the matrix has no equation for the field, the exact waves share out what it leaves open.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wavelaw.evidence.moments.priors import name_effects
from wavelaw.evidence.moments.ranking import RankedEquation, TermPosterior, is_isotropic
from wavelaw.laws.equation import pretty
from wavelaw.laws.fit import Fit
from wavelaw.laws.terms import Term
from wavelaw.result.laws import FittedLaw
from wavelaw.rounding import round_digits
from wavelaw.thresholds import (
    LEARNING_RATE,
    MATTERS,
    OVERRULES_IF_CLEAN,
    OVERRULES_IF_NOT,
    ROUND_OFF,
    UNLISTED,
    UNTESTED,
    WAVES_WEIGHT,
)

_CURVE = "the waves follow a curve that none of the laws gives"

# Conventions.
#: The most laws that are stated.
MOST_LAWS = 10

# Prior beliefs, in round numbers.
#: The chance that a strongly nonlinear field passes for linear waves, as a solitary one does.
SOLITARY = 0.1

# Set by trial on the tuning problems, and not calibrated.
#: The least probability that either route gives a law, so that neither has a veto.
_FLOOR = 3e-5
#: From this weight on, a law of both routes is stated as the exact waves fit it.
_STATES = 1 / 3
#: The share that an equation which fits within the noise keeps of what the listed laws would take.
_FINER = 0.5


@dataclass(frozen=True, eq=False)
class RankedLaw:
    """A law with its probability.

    Attributes:
        fit: Its fit to measured wavenumbers, if there is one.
        answer: Its equation in the term matrix, if there is one.
    """

    law: FittedLaw
    fit: Fit | None = None
    answer: RankedEquation | None = None

    def weigh(self, factor: float) -> "RankedLaw":
        return replace(self, law=replace(self.law, probability=self.law.probability * factor))


@dataclass(frozen=True, eq=False)
class Posterior:
    """The laws, the most probable first, and the ways in which none of them may hold.

    Attributes:
        free_curve: The probability that the waves follow a smooth curve which no law gives.
        rivals: The probability of each other way, by a clause that describes it.
    """

    entries: tuple[RankedLaw, ...]
    free_curve: float
    rivals: Mapping[str, float]

    @property
    def none(self) -> float:
        return self.free_curve + sum(self.rivals.values())

    @property
    def explains(self) -> bool:
        """Whether some law probably accounts for the field."""
        return self.none < UNTESTED / 2

    @property
    def doubt(self) -> str:
        """The likeliest way in which no law holds."""
        ways = {_CURVE: self.free_curve, **self.rivals}
        return max(ways, key=ways.__getitem__)

    def question(self, doubts: Sequence[str], chance: float = UNTESTED) -> "Posterior":
        """With this chance of no law for each of these clauses."""
        kept = (1 - chance) ** len(doubts)
        scaled = self.scale(kept)
        return replace(
            scaled,
            rivals={**scaled.rivals, **dict.fromkeys(doubts, (1 - kept) / max(len(doubts), 1))},
        )

    def allow_unlisted(self) -> "Posterior":
        """With the laws that were not offered, which count as a free curve.

        Data that cannot exclude the known rivals of a law cannot exclude the unknown ones either.
        So the odds against the likeliest law, of probability p, grow by 1 + `UNLISTED`: every law
        is divided by 1 + `UNLISTED` (1 - p).
        """
        first = max(one.law.probability for one in self.entries)
        entries = tuple(one.weigh(1 / (1 + UNLISTED * (1 - first))) for one in self.entries)
        lost = _add_up(self.entries) - _add_up(entries)
        return replace(self, entries=entries, free_curve=self.free_curve + lost)

    def scale(self, factor: float) -> "Posterior":
        return Posterior(
            tuple(one.weigh(factor) for one in self.entries),
            factor * self.free_curve,
            {text: factor * share for text, share in self.rivals.items()},
        )


def weigh_ranking(terms: TermPosterior, entries: Iterable[RankedLaw]) -> Posterior:
    """The term matrix's own posterior. The `entries` are the first of its answers."""
    lacks = {describe_lack(terms, term): share for term, share in terms.lacking.items()}
    rivals = {describe_misfit(terms): terms.misfit} | lacks
    return Posterior(tuple(entries), terms.free_curve, rivals)


def add_listed_laws(terms: TermPosterior, by_terms: Posterior, listed: Posterior) -> Posterior:
    """With the `listed` laws, as the wavenumbers of the term matrix itself rank them."""
    plain = [one for one in by_terms.entries if is_plain(one)]
    order = plain[0].law.equation.order if plain else 0
    known = {_identify(one.law) for one in plain if one.law.equation.order == order}
    sides = {one.averaging for one in terms.answers if one.model.matrix.order == order}
    forms = {term.products for side in sides for term in side.library}

    def is_judged(law: FittedLaw) -> bool:
        """The matrix judges the equations of one side better than their wavenumbers can."""
        is_held = all(not term.operator and term.products in forms for term in law.equation.terms)
        return _identify(law) in known or (is_held and law.equation.order == order)

    # Those without a name are the matrix's own equations, which only hold their share back.
    new = [one for one in listed.entries if one.law.name and not is_judged(one.law)]
    lacks = _list_lacks(terms, True)
    left, held = by_terms.free_curve + sum(by_terms.rivals.get(t, 0) for t in lacks), _add_up(plain)
    # A law may stand for a term that the library lacks, so it takes first what the matrix leaves.
    taken = min(_add_up(new), 1.0) * (left + held)
    # An equation that fits every moment has passed a finer test than a few wavenumbers make.
    beyond = max(taken - left, 0) * (1 - _FINER * terms.answers[0].fullest.clean)
    of_left, of_held = min(taken / (left + 1e-300), 1), beyond / (held + 1e-300)
    old = [one.weigh(max(1 - of_held * is_plain(one), 0)) for one in by_terms.entries]
    share = (of_left * left + beyond) / (_add_up(new) + 1e-300)
    entries = _merge(old, [one.weigh(share) for one in new], False)
    return _take(by_terms, entries, of_left, dict.fromkeys(lacks, of_left))


def join_likelihoods(
    terms: TermPosterior, by_terms: Posterior, by_waves: Posterior, misfit: float
) -> Posterior:
    """`by_terms` and `by_waves` are what each likelihood says by itself.

    Args:
        misfit: The RMS that the exact waves leave, as a share of the field's.
    """
    best, lawful = by_waves.entries[0], min(_add_up(by_waves.entries), 1.0)
    by_terms = _discount_products(by_terms, lawful + by_waves.free_curve, MATTERS + 1.5 * misfit)
    equations = {id(one.answer): one for one in by_terms.entries if one.answer}
    own, other = _measure_width(best), WAVES_WEIGHT * _measure_width(next(iter(equations.values())))
    weight = lawful * other / (own + other + 1e-300)
    old, new = _pool(list(filter(is_plain, by_terms.entries)), by_waves.entries, weight)
    old += [one for one in by_terms.entries if not is_plain(one)]

    # Of each rival, the share that goes to the waves' laws if one of those holds.
    clean = best.fit.clean if best.fit else 1.0
    overrules = clean * OVERRULES_IF_CLEAN + (1 - clean) * OVERRULES_IF_NOT
    shares = dict.fromkeys(by_terms.rivals, overrules)
    for are_plain in (False, True):
        shares |= dict.fromkeys(_list_lacks(terms, are_plain), float(are_plain))
    left = by_terms.free_curve + sum(shares[text] * one for text, one in by_terms.rivals.items())
    merged = _merge(old, [*new, *(one.weigh(left) for one in by_waves.entries)], weight > _STATES)
    entries = tuple(
        _choose_statement(one, equations[id(one.answer)]) if one.answer else one for one in merged
    )
    return _take(by_terms, entries, lawful, {text: lawful * one for text, one in shares.items()})


def _pool(
    ours: Sequence[RankedLaw], theirs: Sequence[RankedLaw], weight: float
) -> tuple[list[RankedLaw], list[RankedLaw]]:
    """Both lists, sharing the probability of ours as ours^(1 - weight) theirs^weight.

    That is the logarithmic opinion pool (Genest and Zidek 1986). A law of both counts in ours.
    """
    sums: dict[object, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for route, entries in enumerate((ours, theirs)):
        for one in entries:
            sums[_identify(one.law)][route] += one.law.probability
    totals = np.array([_add_up(ours), _add_up(theirs)]) + 1e-300
    powers = LEARNING_RATE * np.array([1 - weight, weight])
    pooled = {law: np.prod((own / totals + _FLOOR) ** powers) for law, own in sums.items()}
    scale = totals[0] / sum(pooled.values())

    def weigh(one: RankedLaw, route: int) -> RankedLaw:
        """Statements of one law, as with other declared parameters, keep their proportions."""
        law = _identify(one.law)
        is_counted = one.law.probability and (route == 0 or not sums[law][0])
        part = one.law.probability / sums[law][route] if is_counted else 0
        return replace(one, law=replace(one.law, probability=float(part * scale * pooled[law])))

    return [weigh(one, 0) for one in ours], [weigh(one, 1) for one in theirs]


def _choose_statement(entry: RankedLaw, by_terms: RankedLaw) -> RankedLaw:
    """A law of both routes is left to the waves if they spread otherwise, and are the surer."""
    own, other = ({term.products for term in one.law.equation.terms} for one in (entry, by_terms))
    is_surer = _measure_width(entry) < _measure_width(by_terms)
    return replace(entry, answer=None) if own != other and is_surer else entry


def _discount_products(by_terms: Posterior, linear: float, most: float) -> Posterior:
    """With the probability `linear`, linear waves fit, and leave no nonlinear term above `most`."""

    def discount(entry: RankedLaw) -> RankedLaw:
        if not entry.answer:
            return entry
        model = entry.answer.model
        sizes = np.abs(model.sizes[:, [term.degree > 1 for term in model.terms]])
        small = max(float(model.weights @ np.all(sizes < most, axis=1)), SOLITARY)
        return entry.weigh(1 - min(linear, 1) * (1 - small))

    entries = tuple(map(discount, by_terms.entries))
    lost = _add_up(by_terms.entries) - _add_up(entries)
    return replace(by_terms, entries=entries).scale(1 / (1 - lost))


def _merge(
    old: Sequence[RankedLaw], new: Sequence[RankedLaw], prefers_new: bool
) -> tuple[RankedLaw, ...]:
    """The likeliest first. A law of both is one entry, stated as the preferred or likelier one."""
    entries = list(old)
    for one in new:
        twins = (other for other in entries if _identify(other.law) == _identify(one.law))
        if twin := next(twins, None):
            entries.remove(twin)
            lead = one if prefers_new or one.law.probability > twin.law.probability else twin
            whole = twin.law.probability + one.law.probability
            one = RankedLaw(replace(lead.law, probability=whole), lead.fit, twin.answer)
        entries.append(one)
    return tuple(sorted(entries, key=lambda one: -one.law.probability))


def _take(
    old: Posterior, entries: tuple[RankedLaw, ...], free_curve: float, rivals: Mapping[str, float]
) -> Posterior:
    """With new entries, which have taken these shares of the free curve and of each rival."""
    left = {text: own * (1 - rivals.get(text, 0)) for text, own in old.rivals.items()}
    return Posterior(entries, (1 - free_curve) * old.free_curve, left)


def _add_up(entries: Iterable[RankedLaw]) -> float:
    return sum(one.law.probability for one in entries)


def _list_lacks(terms: TermPosterior, are_plain: bool) -> set[str]:
    lacks = (term for term in terms.lacking if is_isotropic(terms.best, [term]) == are_plain)
    return {describe_lack(terms, term) for term in lacks}


def is_plain(entry: RankedLaw) -> bool:
    """Whether its waves are linear, and alike at every place and in every direction."""
    return not entry.answer or is_isotropic(entry.answer.model)


def _measure_width(entry: RankedLaw) -> float:
    """The narrowest of its intervals, as a share of that coefficient."""
    estimate = entry.law.estimate
    widths = np.ptp(estimate.intervals, axis=1) / np.abs(estimate.equation.coefficients)
    return float(np.fmin.reduce(widths, initial=1 / ROUND_OFF))


def _identify(law: FittedLaw) -> object:
    """What two statements of one law have in common."""
    terms = frozenset((term.products, term.operator) for term in law.equation.terms)
    # Where there is no relation to tell variants apart, they are modes.
    mode = law.variant * (not law.relation)
    return (law.name, mode) if law.name else (law.equation.order, terms)


def describe_misfit(terms: TermPosterior) -> str:
    if terms.is_ill_posed:
        return "the best equation is ill-posed, or has no derivative in space"
    if terms.best.misfit < MATTERS**2:
        return "the noise could hide a misfit that matters"
    share = f"{round_digits(100 * min(terms.best.misfit, 1) ** 0.5, 2):g}%"
    return f"the two sides of the best equation differ by about {share}, beyond the noise"


def describe_lack(terms: TermPosterior, term: Term) -> str:
    name = name_effects(terms.best.matrix).get(term, "")
    if term.variants:
        return f"the field shows a {name or pretty(term)}, which no term of a library describes"
    return (
        f"the field needs {pretty(term)}{f' ({name})' * bool(name)}, which the library lacks. "
        "Declare the parameter behind it with library=extended, or use library=free"
    )

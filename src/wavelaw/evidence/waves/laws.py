"""The search for a law: the catalogue, the user's relations and the evolved ones, ranked."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from wavelaw.data.medium import Medium
from wavelaw.data.record import Record
from wavelaw.data.spectra import DispersionTable, Measurement, Spectra
from wavelaw.errors import InputError
from wavelaw.evidence.waves.fitting import fit_law
from wavelaw.evidence.waves.measure import measure_branches
from wavelaw.evidence.waves.model_error import ErrorModel
from wavelaw.evidence.waves.ranking import Ranking, fit_laws, rank_fits
from wavelaw.evidence.waves.spectra import transform_records
from wavelaw.evidence.waves.tables import summarize_tables
from wavelaw.laws.catalogue import list_laws
from wavelaw.laws.fit import Fit
from wavelaw.laws.formula import evaluate, list_names
from wavelaw.laws.law import Law, parse_law
from wavelaw.laws.monomials import list_terms
from wavelaw.observer import Observer
from wavelaw.result.parts import Generation
from wavelaw.rounding import round_digits
from wavelaw.search.relations import Relations, evolve_relations
from wavelaw.settings import LawSettings, Settings
from wavelaw.signal.branch import Branch
from wavelaw.thresholds import CERTAIN

# Conventions.
#: In m/s²: that of a large centrifuge.
_MOST_GRAVITY = 1e4
#: In m/s: no sound in a solid or a liquid is faster (Trachenko et al. 2020).
_FASTEST_SOUND = 3.6e4
_MECHANICAL = ("stiff_string", "love_rod", "beam", "timoshenko", "lamb", "water")

# Prior beliefs, in round numbers.
#: The weight of a mechanical law for faster waves. Others may obey the same equation by analogy.
_ANALOGY = 0.01

# Limits on time and memory.
#: The best listed laws, which seed the search.
_FOUNDERS = 6


def measure_waves(data: Sequence[Measurement], settings: Settings) -> list[Branch]:
    """The branch on which the data's waves lie, and any of its aliases that fit as well."""
    tables = [one for one in data if isinstance(one, DispersionTable)]
    fields = [one for one in data if not isinstance(one, DispersionTable)]
    return _measure(fields, settings) if fields else [summarize_tables(tables)]


def search_laws(
    branches: Sequence[Branch], medium: Medium, settings: Settings, observer: Observer, in_si: bool
) -> tuple[Ranking, list[Generation]]:
    """The posterior over laws, and the best evolved relation of each generation."""
    shares = softmax([_screen(one, settings.laws) for one in branches] if branches[1:] else [0])
    model = ErrorModel.of(branches[int(shares.argmax())])
    history: list[Generation] = []
    priors = _fit_listed(model, medium, settings.laws)
    if not settings.laws.only:
        evolved, history = _evolve(model, priors, settings, observer)
        priors |= evolved
    ranking = rank_fits(_weigh_physics(priors) if in_si else priors, model)[0]
    if not ranking.fits:
        raise InputError(
            "No stable relation was found. Turn laws.catalogue on, or give laws.extra."
        )
    # What the aliases hold counts against every law on this branch.
    share, lawful = float(shares.max()), 1 - ranking.no_law
    scaled = tuple(replace(one, probability=one.probability * share) for one in ranking.fits)
    free = ranking.free_curve * share + lawful * (1 - share)
    branch = ranking.branch if share > CERTAIN else replace(ranking.branch, fit=None)
    return replace(ranking, branch=branch, fits=scaled, free_curve=free), history


def rank_listed(
    branch: Branch, others: Sequence[Law], medium: Medium, settings: LawSettings, in_si: bool
) -> Ranking:
    """The posterior over the listed laws and some `others`, with no search."""
    model = ErrorModel.of(branch)
    priors = _fit_listed(model, medium, settings)
    priors |= {fit_law(law, model): _weigh(law) for law in others}
    return rank_fits(_weigh_physics(priors) if in_si else priors, model)[0]


def _weigh(law: Law) -> float:
    """Each further parameter is less likely than the one before."""
    further = len(law.constants) - 1
    # Prior beliefs: 1, 1/2 and 1/16, and then a hundredth for each.
    return 0.5 ** (min(further, 2) ** 2) * 0.01 ** max(further - 2, 0)


def _measure(fields: Sequence[Record | Spectra], settings: Settings) -> list[Branch]:
    """The branches, each saying what part of the records it rests on."""
    gathers, notes = transform_records(fields), []
    if len(gathers) < len(fields):
        notes.append(f"The laws are fitted to {len(gathers)} of the {len(fields)} records.")
    if unused := sum(one.unused for one in gathers):
        used = sum(len(one.receivers) for one in gathers)
        notes.append(
            f"The laws are fitted to {used:,} of {used + unused:,} traces. The others are silent, "
            "have gaps, or are more than the fit takes."
        )
    found = measure_branches(
        gathers, settings.derivatives.spreading, settings.conditioning.reversed
    )
    return [replace(one, assumptions=(*one.assumptions, *notes)) for one in found]


def list_own_laws(settings: LawSettings, medium: Medium) -> list[Law]:
    """The user's relations, with the medium's constants at their values."""
    declared = {
        name: (value, medium[name].dimension) for name, value in _list_constants(medium).items()
    }
    return [parse_law(text, declared) for text in settings.extra]


def _list_constants(medium: Medium) -> dict[str, float]:
    uniform = (pair for pair in medium.items() if not (pair[1].is_unknown or pair[1].varying_axes))
    return {name: float(parameter.values.flat[0]) for name, parameter in uniform}


def _screen(branch: Branch, settings: LawSettings) -> float:
    """The log evidence of one of several aliases, by the shortest laws."""
    model = ErrorModel.of(branch)
    laws = [law for law in _list_catalogue(branch, settings) if len(law.constants) < 3]
    fits = fit_laws(laws * settings.catalogue, model)
    # Of two that fit alike, the one with the longer waves is the likelier.
    return rank_fits(dict.fromkeys(fits, 1.0), model)[1] - 2 * np.log(branch.scale.wavenumber)


def _fit_listed(model: ErrorModel, medium: Medium, settings: LawSettings) -> dict[Fit, float]:
    """The fits of the catalogue and of the user's relations, with their prior weights."""
    laws = _list_catalogue(model.branch, settings) if settings.catalogue else []
    laws += [bound for law in laws if (bound := _bind(law, medium))]
    variants = Counter((law.name, len(law.constants)) for law in laws)
    weights = [_weigh(law) / variants[law.name, len(law.constants)] for law in laws]
    own = list_own_laws(settings, medium)
    # The user has reason to expect a relation, so it outweighs its twin in the catalogue.
    return dict(zip(fit_laws(laws + own, model), weights + [2.0] * len(own), strict=True))


def _weigh_physics(priors: dict[Fit, float]) -> dict[Fit, float]:
    """With the limits that nature sets in SI."""

    def weigh(fit: Fit) -> float:
        family = str(fit.law.name).partition("+")[0]
        # Shallow water can mimic any weakly dispersive wave, if its gravity may be anything.
        if family == "water" and fit.values["g"] > _MOST_GRAVITY:
            return 0
        speed = fit.scale.frequency / fit.scale.wavenumber
        return _ANALOGY if family in _MECHANICAL and speed > _FASTEST_SOUND else 1

    return {fit: own * factor for fit, own in priors.items() if (factor := weigh(fit))} or priors


def _list_catalogue(branch: Branch, settings: LawSettings) -> list[Law]:
    reference = round_digits(branch.scale.frequency / (2 * np.pi), 1)
    return list_laws(reference, settings.only)


def _bind(law: Law, medium: Medium) -> Law | None:
    """The law with the medium's values, if they leave one property to find: a thickness, say."""
    known = _list_constants(medium)
    missing = {name for text in law.material.values() for name in list_names(text)} - set(known)
    # An equation shows a declared value's error as a pure number, which must stay free. Lamb's
    # law has no equation, so it takes what is declared, but for the thickness.
    if not law.relation and len(missing - {"h"}) < 2:
        missing |= {"h"} if not missing & set(medium) else set()
    elif len(missing) != 1 or not (missing == {"h"} or missing <= set(medium)):
        return None
    given = {n: text for n, text in law.material.items() if not missing & set(list_names(text))}
    with np.errstate(all="ignore"):
        values = {name: float(evaluate(text, known)) for name, text in given.items()}
    return law.fix(values) if values and all(one > 0 for one in values.values()) else None


def _evolve(
    model: ErrorModel, listed: Mapping[Fit, float], settings: Settings, observer: Observer
) -> tuple[dict[Fit, float], list[Generation]]:
    """The fits of the best evolved relations, with their prior weights."""
    relations = Relations(model.branch, model.choose_whitener())
    leaders = sorted(listed, key=lambda fit: -fit.log_evidence)[:_FOUNDERS]
    founders = [genome for fit in leaders if (genome := relations.encode(fit.law))]
    genomes, history = evolve_relations(relations, founders, settings.ga, settings.seed, observer)
    priors: dict[Fit, float] = {}
    for genome in genomes:
        law, values = relations.translate(genome)
        hint = law.standardize(values, model.branch.scale)
        priors[fit_law(law, model, hint)] = relations.weigh(genome)
    catalogue = _list_catalogue(model.branch, settings.laws)
    return {_name(fit, catalogue, model): prior for fit, prior in priors.items()}, history


def _name(fit: Fit, catalogue: Sequence[Law], model: ErrorModel) -> Fit:
    """The catalogue's law with the same terms as an evolved one, which keeps its evidence."""
    terms = list_terms(fit.law)
    twins = (law for law in catalogue if len(law.constants) == len(fit.scores))
    for twin in fit_laws([law for law in twins if list_terms(law) == terms], model):
        # The signs of the terms must agree too, or it fits worse.
        if twin.log_likelihood > fit.log_likelihood - 1:
            return replace(twin, log_evidence=fit.log_evidence)
    return fit

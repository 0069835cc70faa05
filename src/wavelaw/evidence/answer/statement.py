"""The posterior as a result."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from wavelaw.data.dataset import Dataset
from wavelaw.data.medium import collect_quantities
from wavelaw.data.record import Record
from wavelaw.data.spectra import Measurement, Spectra
from wavelaw.evidence.answer.bounds import bound_terms, bound_waves
from wavelaw.evidence.answer.elasticity import state_elasticity
from wavelaw.evidence.answer.search import add_search, state_opinions
from wavelaw.evidence.moments.evidence import TermEvidence
from wavelaw.evidence.posterior import MOST_LAWS, Posterior, describe_lack
from wavelaw.evidence.refinement import Readings
from wavelaw.evidence.residual import describe_residual
from wavelaw.evidence.speed_map import NO_MAP, suggest_map
from wavelaw.evidence.verdict import classify, judge, list_alternatives
from wavelaw.evidence.warnings import describe_crossing, is_bare_line, list_dissent, list_warnings
from wavelaw.evidence.waves.basis import ALONG
from wavelaw.evidence.waves.evidence import WaveEvidence
from wavelaw.laws.equation import pretty_text
from wavelaw.result.curves import state_branch
from wavelaw.result.discovery import Discovery
from wavelaw.result.parts import Absent, EstimatorChoice, Opinion, Refinement, WaveSummary
from wavelaw.solvers.inversion.held_out import SimulationCheck
from wavelaw.thresholds import FAINTEST, MATTERS, SURE

_LISTED = "The laws were fitted to the wavenumbers that the derivatives give."
_GROWS = (
    "The waves seem to grow as they travel, as they do if time has the other sign. Check "
    "dataset.convention: plus stands for exp(+iwt), and minus for exp(-iwt)."
)


def state_law_of_waves(
    posterior: Posterior,
    waves: WaveEvidence,
    terms: TermEvidence | None,
    data: Sequence[Measurement],
    remark: str,
) -> Discovery:
    """The result where the first law is no equation of a term matrix."""
    first, branch, medium = posterior.entries[0], waves.ranking.branch, waves.medium
    law, quantities, dimensionless = first.law, waves.quantities, data[0].dimensionless
    assert first.fit
    records = tuple(one for one in data if isinstance(one, Record))
    spectra = tuple(one for one in data if not isinstance(one, Record))
    extents = Dataset(records, medium, spectra=spectra).extents
    extents = dict.fromkeys(quantities.space, (0.0, 0.0)) | extents
    band, dispersion = state_branch(branch, law)
    verdict, reason = judge(posterior, band, dimensionless)
    is_found, assumptions = verdict != "not_found", [*branch.assumptions, *law.assumptions]
    grows = np.angle(branch.wavenumbers) > SURE * branch.errors[1]
    if not is_found and isinstance(data[0], Spectra) and np.mean(grows) > 0.5:
        reason += f" {_GROWS}"
    located = any(getattr(one, "source", None) for one in data)
    if str(law.name).endswith("+damped") and branch.directions.all() and not located:
        assumptions.append(
            "The waves are taken not to spread, which would look like damping. If they come from "
            "a point, give its place in dataset.source."
        )
    found = replace(
        Discovery(verdict, reason, law.estimate, quantities, medium, extents, dimensionless),
        alternatives=tuple(one.law.estimate for one in list_alternatives(posterior)),
        assumptions=tuple(assumptions),
        warnings=tuple(describe_crossing(law.estimate) * (ALONG in assumptions and is_found)),
        evolution=tuple(waves.evolution),
        refinements=(Refinement("waves", law.equation.coefficients),),
        simulation=SimulationCheck("Exact waves were fitted, so no simulation checked them."),
        derivatives=EstimatorChoice("waves", remark),
        approximate=is_found and first.fit.clean < 0.5,
        band=band,
        absent=_sort(bound_waves(first.fit, law, waves, quantities) if is_found else []),
        dispersion=dispersion,
    )
    found = _add_laws(found, posterior, waves)
    return _add_derivatives(found, waves, terms) if terms else found


def _add_derivatives(found: Discovery, waves: WaveEvidence, terms: TermEvidence) -> Discovery:
    """With what the derivatives showed beside the waves."""
    account, dispersion = state_opinions(terms), terms.dispersion
    is_exact, fails = waves is not terms.listed, found.verdict == "not_found"
    remark = found.derivatives.reason if is_exact else _LISTED
    remark = remark or f"The {account.used} derivatives also ran, and the waves gave the answer."
    warnings = list_warnings(None, fails, terms.study, terms.selection.estimator, (), dispersion)
    # Exact waves also measure the attenuation, but only the spectrum sees further modes.
    has_more = dispersion.modes[is_exact and not fails :] or (fails and dispersion.slowest)
    searched = add_search(found, terms)
    return replace(
        searched,
        reason=_advise(found.reason, terms, fails) if fails else found.reason,
        warnings=(*found.warnings, *warnings * (fails or not is_exact)),
        derivatives=EstimatorChoice("waves", remark, (_state_opinion(waves), *account.opinions)),
        evolution=found.evolution or searched.evolution,
        candidates=(),
        tradeoff=(),
        sources=terms.study.sources,
        dispersion=dispersion if has_more else found.dispersion,
    )


def state_law_of_terms(
    posterior: Posterior, waves: WaveEvidence | None, terms: TermEvidence, readings: Readings
) -> Discovery:
    """The result where the first law is an equation of the term matrix, as last read."""
    first, *others = posterior.entries
    study, estimator, answer = terms.study, terms.selection.estimator, first.answer
    assert answer
    band, record, bare = answer.model.matrix.band, study.records[0], study.library.dimensionless
    quantities, whole = study.library.quantities, terms.estimate(answer, readings[-1])
    law = terms.state(answer, whole)
    law = replace(law, probability=first.law.probability, misfit=first.law.misfit)
    posterior = replace(posterior, entries=(replace(first, law=law), *others))
    verdict, reason = judge(posterior, band, bare)
    is_found, fullest = verdict != "not_found", answer.fullest
    fails = fullest.clean < 0.5 and fullest.misfit > MATTERS**2 and bool(band)
    residual = estimator.profile_residual(answer.model.equation) if fails else ()
    reason += f" {describe_residual(residual, bare)}" if fails else ""
    reason = _advise(reason, terms, fails or not is_found)

    bounds = bound_terms(answer, terms.absorption.kept, quantities, bare)
    dispersion, account = terms.dispersion, state_opinions(terms)
    if waves:
        account = replace(account, opinions=(*account.opinions, _state_opinion(waves)))
    if waves and first.fit in waves.ranking.fits:
        bounds += bound_waves(first.fit, law, waves, quantities) if is_found else []
        # The waves also measure the attenuation, but only the spectrum sees further modes.
        if not dispersion.modes[1:]:
            dispersion = state_branch(waves.ranking.branch, law)[1]
    # A bound takes the law to hold but for one term. Of two on one effect, the tighter stands.
    own = terms.selection.posterior
    lacks_one = posterior.doubt in (describe_lack(own, term) for term in own.lacking)
    absent = _sort({one.name: one for one in _sort(bounds) if is_found or lacks_one}.values())
    records = terms.fit_records(answer)
    speeds = terms.absorption.state_map(answer if is_found else None, readings[-1].in_si[1])
    equation = whole.equation if is_found else None
    warnings = (
        *_list_left_out(absent) * is_found,
        *list_warnings(equation, fails or not is_found, study, estimator, records, dispersion),
        *describe_crossing(whole) * (is_found and ALONG in terms.assumptions),
        *[NO_MAP] * bool(speeds and not speeds.coverage),
    )
    own_axes = collect_quantities(record.dimension, record.space, study.medium, record.components)
    found = replace(
        Discovery(verdict, reason, law.estimate, own_axes, study.medium, study.extents, bare),
        alternatives=tuple(
            terms.estimate(one.answer) if one.answer else one.law.estimate
            for one in list_alternatives(posterior)
        ),
        assumptions=(*terms.assumptions, *law.assumptions * bool(law.name)),
        warnings=warnings,
        refinements=tuple(Refinement(one.method, one.equation.coefficients) for one in readings),
        derivatives=account,
        records=records,
        approximate=is_found and fails,
        band=band,
        absent=absent,
        residual=residual,
        sources=study.sources,
        dispersion=dispersion,
        map=speeds,
    )
    if quantities.components:
        elasticity = state_elasticity(whole, verdict, quantities, study.medium, bare)
        found = replace(found, system=whole, elasticity=elasticity)
    return add_search(_add_laws(found, posterior, waves), terms)


def _add_laws(found: Discovery, posterior: Posterior, waves: WaveEvidence | None) -> Discovery:
    """With the ranked laws, the probabilities of none, and a warning of each unsolved unknown."""
    laws = tuple(one.law for one in posterior.entries[:MOST_LAWS])
    none = WaveSummary(float(posterior.free_curve), float(sum(posterior.rivals.values())))
    if not waves:
        return replace(found, laws=laws, waves=none)
    unsolved = (
        f"The first law does not determine {name} from the declared parameters."
        for name, one in waves.medium.items()
        if one.is_unknown and name not in laws[0].parameters
    )
    none = replace(none, geometry=waves.ranking.branch.geometry, misfit=waves.ranking.branch.misfit)
    return replace(found, laws=laws, waves=none, warnings=(*found.warnings, *unsolved))


def _advise(reason: str, terms: TermEvidence, fails: bool) -> str:
    """With the remedies for what the derivatives cannot see, and for an equation that `fails`."""
    matrix, selection = terms.selection.first.model.matrix, terms.selection
    doubts = (*terms.blind_spots, *list_dissent(terms.fit_records(selection.first)))
    advice = [f"Also, {one}." for one in doubts if one not in reason]
    if fails and matrix.band:
        advice += [terms.study.gap] * is_bare_line(terms.study)
        advice.append(suggest_map(matrix, selection.estimator, terms.study))
    return " ".join(filter(None, [reason, *advice]))


def _state_opinion(waves: WaveEvidence) -> Opinion:
    law = waves.posterior.entries[0].law
    return Opinion("waves", str(law.equation), classify(law.probability, waves.posterior.none))


def _list_left_out(absent: Iterable[Absent]) -> list[str]:
    """A warning of the clearest term that the data shows, but that is too small to be trusted."""
    shown = (b for b in absent if 1.96 * abs(sum(b.interval)) > (SURE + 1) * np.ptp(b.interval))
    minor = sorted(
        (b for b in shown if FAINTEST < b.share < 2 * MATTERS),
        key=lambda b: np.ptp(b.interval) / abs(sum(b.interval)),
    )
    return [
        f"A further term, {pretty_text(one.expression)} ({one.name}), makes up to {one.share:.1%} "
        "of the equation. That is too little to tell from an artefact of sampling or simulation, "
        "so it is left out."
        for one in minor[:1]
    ]


def _sort(absent: Iterable[Absent]) -> tuple[Absent, ...]:
    return tuple(sorted(absent, key=lambda one: -one.share))

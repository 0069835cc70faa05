"""The method, a call a stage.

Derivatives propose laws, as in Cheng and Alkhalifah, and likelihood judges them. Stages take and
return frozen values in SI, and report to an `Observer`, so they need neither Hydra nor MLflow.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from wavelaw.data.geometry import resolve_geometry
from wavelaw.data.medium import Medium, drop_unknown_constants
from wavelaw.data.prepared import PreparedRecord
from wavelaw.data.record import Record
from wavelaw.data.spectra import Measurement
from wavelaw.derivatives.estimation import Differentiator, list_tiles, require_usable
from wavelaw.derivatives.estimator import Estimator
from wavelaw.derivatives.study import Study, plan_study
from wavelaw.errors import InputError
from wavelaw.evidence.answer.experiment import describe_experiment
from wavelaw.evidence.answer.statement import state_law_of_terms, state_law_of_waves
from wavelaw.evidence.field import fit_wavefield
from wavelaw.evidence.moments.evidence import TermEvidence
from wavelaw.evidence.moments.ranking import RankedEquation, is_isotropic
from wavelaw.evidence.moments.shortlist import put_first, select_equations, sort_selections
from wavelaw.evidence.posterior import Posterior, RankedLaw
from wavelaw.evidence.refinement import (
    Readings,
    refine_by_pinn,
    refine_by_regression,
    refine_by_waveform,
    refine_by_waves,
)
from wavelaw.evidence.routes import choose_routes
from wavelaw.evidence.speed_map import Absorption
from wavelaw.evidence.verdict import weigh_evidence
from wavelaw.evidence.waves.evidence import WaveEvidence
from wavelaw.evidence.waves.laws import measure_waves, search_laws
from wavelaw.network.tile import make_tile
from wavelaw.observer import Observer, Stopwatch
from wavelaw.preparation.conditioning import condition_records, list_treatments, needs_level
from wavelaw.preparation.loop import prepare_study
from wavelaw.preparation.speed_map.sums import require_room
from wavelaw.preparation.spreading import require_spreading
from wavelaw.result.run import Run
from wavelaw.search.evolution import evolve_sides
from wavelaw.search.pic import score_by_pic
from wavelaw.settings import Settings
from wavelaw.signal.dispersion.curves import measure_dispersion
from wavelaw.solvers.check import simulate_equation
from wavelaw.solvers.inversion.waveform import WaveformFit
from wavelaw.thresholds import HOPELESS

_EXPLAINED = "A law's exact waves explain the samples, so no network is trained."


def discover(
    data: Sequence[Measurement],
    medium: Medium,
    settings: Settings,
    observer: Observer,
    fits: Path | None,
) -> Run:
    """Find the law. Networks are reused from, and saved in, the folder `fits` if one is given."""
    clock, given = Stopwatch(observer), [one for one in data if isinstance(one, Record)]
    with clock.stage("condition"):
        records = condition_records(given, medium, settings)
    # Spectra and tables are no records, and need no conditioning.
    ready = records or data
    waves, terms, remark = gather_evidence(ready, medium, settings, clock, fits)
    with clock.stage("judge"):
        posterior = weigh_evidence(waves, terms)
    first = posterior.entries[0]
    if needs_level(first.law.equation, records):
        observer.said(
            "The equation is nonlinear in the field itself, so it is sought with its level."
        )
        with_level = replace(settings, conditioning=replace(settings.conditioning, level=False))
        return discover(data, medium, with_level, observer, fits)
    # An equation of the term matrix is refined and simulated. Any other law stands as it is.
    if terms and first.answer:
        run = _conclude_equation(posterior, waves, terms, clock)
    else:
        run = _conclude_law(posterior, waves, terms, ready, remark)
    found = replace(
        run.discovery,
        wavefield=fit_wavefield(data, ready, waves, terms, run.discovery),
        experiment=describe_experiment(ready, run.discovery.band, posterior, waves, terms),
    )
    prepared = terms.study.records if terms else records
    run = replace(run, discovery=found, spectrum=terms.spectrum if terms else None)
    return _add_account(run, prepared, clock.seconds)


def gather_evidence(
    data: Sequence[Measurement],
    medium: Medium,
    settings: Settings,
    clock: Stopwatch,
    fits: Path | None,
) -> tuple[WaveEvidence | None, TermEvidence | None, str]:
    """What the exact waves and the derivatives say, where each applies; and a remark on that."""
    routes = choose_routes(data, medium, settings)
    waves = _search_waves(data, medium, settings, clock) if routes.waves else None
    if not routes.derivatives:
        return waves, None, routes.remark
    records = [PreparedRecord.of(one) for one in data if isinstance(one, Record)]
    if not (waves and waves.posterior.explains and settings.derivatives.name == "auto"):
        return waves, _search_terms(records, medium, settings, clock, fits), ""
    # A network has nothing to add. The spectrum is quick, and may see a nonlinear term.
    quick = replace(settings, derivatives=replace(settings.derivatives, name="spectral"))
    try:
        terms = _search_terms(records, medium, quick, clock, fits)
    except InputError:  # The samples form no complete traces.
        return waves, None, _EXPLAINED
    derivatives = replace(terms.derivatives, remark=_EXPLAINED)
    return waves, replace(terms, derivatives=derivatives), _EXPLAINED


def _search_waves(
    data: Sequence[Measurement], medium: Medium, settings: Settings, clock: Stopwatch
) -> WaveEvidence:
    """The route with no derivative: measure k(w), then fit the catalogue and evolved relations."""
    with clock.stage("waves"):
        branches = measure_waves(data, settings)
    with clock.stage("laws"):
        found = search_laws(branches, medium, settings, clock.observer, not data[0].dimensionless)
    return WaveEvidence(*found, data[0], medium)


def _search_terms(
    records: Sequence[PreparedRecord],
    medium: Medium,
    settings: Settings,
    clock: Stopwatch,
    fits: Path | None,
) -> TermEvidence:
    """The paper's route: fit a network, take its derivatives, evolve equations, score them."""

    def search(estimator: Estimator, study: Study) -> RankedEquation:
        sides = evolve_sides(estimator, study.library, settings)
        return select_equations(estimator, sides, study, settings.ga).first

    differentiator, known = Differentiator(settings, clock, fits), drop_unknown_constants(medium)
    study, speed_map = prepare_study(records, known, differentiator, search)
    derivatives = differentiator.fit_and_differentiate(study)
    estimators, network = derivatives.estimators, derivatives.network
    with clock.stage("evolve"):
        sides = []
        for one in estimators:
            observe = partial(clock.observer.evolved, rival=one.name if estimators[1:] else "")
            sides.append(evolve_sides(one, study.library, settings, observe))
    with clock.stage("select"):
        absorption = Absorption(study, speed_map, estimators[0])
        each = [
            select_equations(one, own, study, settings.ga, absorption.adjust)
            for one, own in zip(estimators, sides, strict=True)
        ]
        # Where the network saw fewer records than the spectrum, a remark says so.
        selections = sort_selections(each, saw_alike=not derivatives.remark)
        likely = [one.model.equation for one in selections[0].posterior.answers[:2]]
        # The network's search comes last.
        scores = score_by_pic(sides[-1], network, settings, likely) if network else []
        if scores and settings.ga.selection == "pic":
            selections = [put_first(each[-1], scores[0].equation), *each[:-1]]
        clock.observer.chose(selections[0].estimator.name)
    with clock.stage("dispersion"):
        curves, spectrum = measure_dispersion(study.records)
    declared = {**medium, **study.medium}
    return TermEvidence(
        study, declared, derivatives, selections, absorption, scores, curves, spectrum, settings
    )


def _conclude_equation(
    posterior: Posterior, waves: WaveEvidence | None, terms: TermEvidence, clock: Stopwatch
) -> Run:
    shown = next(terms.selection.estimator.denoise())
    with clock.stage("refine"):
        readings, waveform = _refine(posterior.entries[0], waves, terms, clock.observer)
    found = state_law_of_terms(posterior, waves, terms, readings)
    with clock.stage("simulate"):
        score, simulated = (
            (waveform.check, [waveform.simulated])
            if waveform and waveform.accepted
            else simulate_equation(readings[-1].equation, terms.study.medium, shown)
        )
    if waveform and waveform.accepted:
        found = replace(found, assumptions=(*found.assumptions, waveform.note))
    elif waveform:
        found = replace(found, warnings=(*found.warnings, waveform.note))
    pairs = zip(shown.parts.values(), simulated, strict=True)
    first, *others = ((part.record, part.field, simulation) for part, simulation in pairs)
    return Run(replace(found, simulation=score), *first, others=tuple(others))


def _conclude_law(
    posterior: Posterior,
    waves: WaveEvidence | None,
    terms: TermEvidence | None,
    data: Sequence[Measurement],
    remark: str,
) -> Run:
    """The first law was fitted to the exact waves' wavenumbers, or else to the term matrix's."""
    is_exact = waves and posterior.entries[0].fit in waves.ranking.fits
    fitted = terms.listed if terms and not is_exact else waves
    assert fitted
    found = state_law_of_waves(posterior, fitted, terms, data, remark)
    if not terms:
        return Run(found)
    shown = next(terms.selection.estimator.denoise())
    return Run(found, shown.record, shown.field)


def _add_account(run: Run, records: Sequence[PreparedRecord], seconds: Mapping[str, float]) -> Run:
    """With the records, what was done to them, and the time of each stage."""
    longest = max((float(np.ptp(one.extents["t"])) for one in records), default=None)
    found = replace(run.discovery, seconds=seconds, conditioning=list_treatments(records))
    return replace(run, discovery=replace(found, duration=longest), records=tuple(records))


def _refine(
    first: RankedLaw, waves: WaveEvidence | None, terms: TermEvidence, observer: Observer
) -> tuple[Readings, WaveformFit | None]:
    """The coefficients of the first law: by regression, exact waves, the PINN and the waveform."""
    assert first.answer
    selection, medium, method = terms.selection, terms.study.medium, terms.settings.refinement.name
    readings = refine_by_regression(selection, first.answer)
    # Wavenumbers that came from the term matrix are no second reading. Exact waves are also blind
    # to the shift from a minor term that is nonlinear, or differs with direction.
    if waves and first.fit in waves.ranking.fits and is_isotropic(first.answer.fullest):
        readings = refine_by_waves(readings, first.law.estimate, medium)
    if method == "none" or (first.answer.fullest.misfit > HOPELESS and not terms.is_by_pic):
        return readings, None
    if network := terms.derivatives.network:
        readings = refine_by_pinn(readings, network, terms.settings, observer)
    if method == "waveform":
        return refine_by_waveform(readings, selection.estimator, medium, observer)
    return readings, None


def train(
    records: Sequence[Record], medium: Medium, settings: Settings, observer: Observer, fits: Path
) -> list[Path]:
    """Fit a network to each tile of each record, save them in `fits`, and return their files."""
    records = condition_records(records, medium, settings)
    whole, _ = list_tiles(list(map(resolve_geometry, records)), settings, observer)
    tiles = [part for _, tile in whole for part in tile.parts()]
    with Stopwatch(observer).stage("fit"):
        from wavelaw.network.reuse import locate_fit, obtain_fits  # It loads torch.

        obtain_fits(tiles, settings, observer, fits)
    return [locate_fit(tile, settings, fits) for tile in tiles]


def rehearse(
    data: Sequence[Measurement],
    medium: Medium,
    settings: Settings,
    observer: Observer,
    only_trains: bool,
) -> None:
    """For a dry run: refuse what a run would refuse before it fits anything, and say its route."""
    records = [PreparedRecord.of(one) for one in data if isinstance(one, Record)]
    if only_trains:
        for record in records:
            make_tile(resolve_geometry(record))
        return
    routes = choose_routes(data, medium, settings)
    if not routes.derivatives:
        observer.said(routes.remark)
        return
    if routes.waves and settings.derivatives.name == "auto":
        observer.said("Laws are fitted first. If one explains the samples, no network is trained.")
    study = plan_study(records, drop_unknown_constants(medium), settings, observer)
    require_usable(study, settings)
    if asked := settings.derivatives.spreading:
        require_spreading(study, asked)
    if any(one.is_unknown for one in study.medium.values()):
        require_room(records)

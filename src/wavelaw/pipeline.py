"""The stages of a discovery, in order."""

from functools import partial
from pathlib import Path

from wavelaw.data.medium import Medium, quantities_of
from wavelaw.data.observations import Observations
from wavelaw.field.closure import close
from wavelaw.field.reuse import fit_path, obtain_fit
from wavelaw.field.survey import survey
from wavelaw.observer import Observer, Stopwatch
from wavelaw.refinement.pinn import Pinn
from wavelaw.refinement.stages import refine
from wavelaw.result.discovery import Discovery, Run
from wavelaw.search import findings
from wavelaw.search.catalogue import catalogue
from wavelaw.search.cautions import cautioned, confirmed
from wavelaw.search.pic import score
from wavelaw.search.problem import pose
from wavelaw.search.side import evolve_side
from wavelaw.search.verdict import judge
from wavelaw.settings import Settings
from wavelaw.simulation.check import check_by_simulation


def train(observations: Observations, settings: Settings, observer: Observer, fits: Path) -> Path:
    """Fit the field, save it in the folder `fits`, and return its file."""
    surveyed = survey(observations)
    with Stopwatch(observer).stage("fit"):
        obtain_fit(surveyed, settings, observer, fits)
    return fit_path(surveyed, settings, fits)


def discover(
    observations: Observations,
    medium: Medium,
    settings: Settings,
    observer: Observer,
    fits: Path | None,
) -> Run:
    """Find the equation. Fits are reused from, and saved in, the folder `fits` if one is given."""
    clock, ga, surveyed = Stopwatch(observer), settings.ga, survey(observations)
    closure, about_axes = close(surveyed, medium)
    terms = catalogue(surveyed, medium, closure, settings.library, ga.unit_constraint)
    if terms.name != settings.library.name:
        observer.said(terms.notes[0])
    quantities, space, dimensionless = (
        terms.quantities,
        terms.quantities.space,
        observations.dimensionless,
    )
    estimate = partial(findings.estimate, quantities=quantities, dimensionless=dimensionless)

    with clock.stage("fit"):
        fit = obtain_fit(surveyed, settings, observer, fits)
    with clock.stage("differentiate"):
        problem = pose(fit.field, medium, closure, terms.terms, settings.network.window)
    with clock.stage("evolve"):
        sides = [
            evolve_side(m, terms.library[k], ga, settings.seed) for k, m in problem.matrices.items()
        ]
    with clock.stage("select"):
        pinn = Pinn(fit, problem, settings)
        ranked = score(sides, ga, pinn.physical_loss)
        winner, start = ranked[0], estimate(ranked[0].side, ranked[0].chosen)
        judgement = judge(winner.side, winner.chosen, sides, fit.quality)
        if surveyed.rest and judgement.verdict == "identified":
            other = obtain_fit(survey(surveyed.rest), settings, Observer(), fits)
            judgement = confirmed(judgement, start.equation, other, medium, closure)
        gap = "" if closure else about_axes
        judgement = cautioned(judgement, start.equation, quantities, observations, surveyed, gap)
    with clock.stage("refine"):
        method = "none" if judgement.verdict == "not_found" else settings.refinement.name
        refined = refine(start, method, pinn, medium, observer)
    with clock.stage("simulate"):
        check, simulated = refined.simulation or check_by_simulation(
            refined.equation,
            medium,
            surveyed.observations,
            fit.field,
            fit.split.held_out,
            fit.noise(),
        )

    discovery = Discovery(
        verdict=judgement.verdict,
        reason=judgement.reason,
        best=findings.estimate_of(
            refined.equation, refined.half_widths, start.misfit, quantities, dimensionless
        ),
        quantities=quantities_of(observations.dimension, observations.space, medium),
        medium=medium,
        extents=observations.extents,
        dimensionless=dimensionless,
        alternatives=tuple(estimate(*rival) for rival in judgement.rivals),
        assumptions=(*terms.notes, *([about_axes] if closure else []), *refined.assumptions),
        warnings=(*judgement.warnings, *refined.warnings),
        seconds=clock.seconds,
        choices=findings.choices(fit, problem, terms, winner),
        diagnostics=findings.diagnostics(fit, winner),
        evolution=findings.generations(sides, space),
        candidates=findings.candidates(ranked, space),
        tradeoff=findings.tradeoffs(sides, space),
        refinements=(*findings.regressions(winner), *refined.steps),
        simulation=check,
    )
    return Run(discovery, surveyed.observations, fit.field, simulated)

"""The stages of a discovery, in order."""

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
from wavelaw.search.side import evolve_sides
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
    clock, surveyed = Stopwatch(observer), survey(observations)
    closure, about_axes = close(surveyed, medium)
    terms = catalogue(surveyed, medium, closure, settings.library, settings.ga.unit_constraint)
    if terms.name != settings.library.name:
        observer.said(terms.notes[0])

    with clock.stage("fit"):
        fit = obtain_fit(surveyed, settings, observer, fits)
    with clock.stage("differentiate"):
        problem = pose(fit.field, medium, closure, terms.terms, settings.network.window)
    with clock.stage("evolve"):
        sides = evolve_sides(problem.matrices, terms.library, settings.ga, settings.seed)
    with clock.stage("select"):
        pinn = Pinn(fit, problem, settings)
        winner, *_ = ranked = score(sides, settings.ga, pinn.physical_loss)
        start = findings.estimate(winner.side, winner.chosen, terms)
        judged = judge(winner.side, winner.chosen, sides, fit.quality)
        if (rest := surveyed.rest) and judged.verdict == "identified":
            refit = lambda: obtain_fit(survey(rest), settings, Observer(), fits)  # noqa: E731
            judged = confirmed(judged, start.equation, refit, medium, closure)
        gap = "" if closure else about_axes
        judged = cautioned(judged, start.equation, terms.quantities, observations, surveyed, gap)
    with clock.stage("refine"):
        method = "none" if judged.verdict == "not_found" else settings.refinement.name
        refined = refine(start, method, pinn, medium, observer)
    with clock.stage("simulate"):
        used, held_out = surveyed.observations, fit.split.held_out
        check, simulated = refined.simulation or check_by_simulation(
            refined.equation, medium, used, fit.field, held_out, fit.noise()
        )

    discovery = Discovery(
        verdict=judged.verdict,
        reason=judged.reason,
        best=findings.estimate_of(refined.equation, refined.half_widths, start.misfit, terms),
        quantities=quantities_of(observations.dimension, observations.space, medium),
        medium=medium,
        extents=observations.extents,
        dimensionless=observations.dimensionless,
        alternatives=tuple(findings.estimate(*rival, terms) for rival in judged.rivals),
        assumptions=(*terms.notes, *([about_axes] if closure else []), *refined.assumptions),
        warnings=(*judged.warnings, *refined.warnings),
        seconds=clock.seconds,
        refinements=(*findings.regressions(winner), *refined.steps),
        simulation=check,
        **findings.evidence(fit, problem, terms, sides, ranked),
    )
    return Run(discovery, used, fit.field, simulated)

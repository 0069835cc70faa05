"""The stages of a discovery, in order."""

from collections.abc import Sequence
from pathlib import Path

from wavelaw.data.medium import Medium, quantities_of
from wavelaw.data.record import Record
from wavelaw.field.reuse import fit_path, obtain_fit
from wavelaw.field.tile import tile_of
from wavelaw.observer import Observer, Stopwatch
from wavelaw.refinement.pinn import Pinn
from wavelaw.refinement.stages import refine
from wavelaw.regression.catalogue import catalogue
from wavelaw.regression.closure import closure_of
from wavelaw.regression.network.derivatives import differentiate
from wavelaw.result.discovery import Discovery, Run
from wavelaw.search import findings
from wavelaw.search.pic import score
from wavelaw.search.side import evolve_sides
from wavelaw.settings import Settings
from wavelaw.verdict.cautions import cautioned, confirmed
from wavelaw.verdict.rules import judge
from wavelaw.verdict.simulation import check_by_simulation


def train(records: Sequence[Record], settings: Settings, observer: Observer, fits: Path) -> Path:
    """Fit the field, save it in the folder `fits`, and return its file."""
    tile = tile_of(records[0])
    with Stopwatch(observer).stage("fit"):
        obtain_fit(tile, settings, observer, fits)
    return fit_path(tile, settings, fits)


def discover(
    records: Sequence[Record],
    medium: Medium,
    settings: Settings,
    observer: Observer,
    fits: Path | None,
) -> Run:
    """Find the equation. Fits are reused from, and saved in, the folder `fits` if one is given."""
    record = records[0]
    clock, tile = Stopwatch(observer), tile_of(record)
    closure, about_axes = closure_of(tile, medium)
    terms = catalogue(tile, medium, closure, settings.library, settings.ga.unit_constraint)
    if terms.name != settings.library.name:
        observer.said(terms.notes[0])

    with clock.stage("fit"):
        fit = obtain_fit(tile, settings, observer, fits)
    with clock.stage("differentiate"):
        problem = differentiate(fit.field, medium, closure, terms.terms, settings.network.window)
    with clock.stage("evolve"):
        sides = evolve_sides(problem.matrices, terms.library, settings.ga, settings.seed)
    with clock.stage("select"):
        pinn = Pinn(fit, problem, settings)
        winner, *_ = ranked = score(sides, settings.ga, problem.horizon, pinn.physical_loss)
        start = findings.estimate(winner.side, winner.chosen, terms)
        judged = judge(winner.side, winner.chosen, sides, fit.quality)
        if (rest := tile.rest) and judged.verdict == "identified":
            refit = lambda: obtain_fit(tile_of(rest), settings, Observer(), fits)  # noqa: E731
            judged = confirmed(judged, start.equation, refit, medium, closure)
        gap = "" if closure else about_axes
        judged = cautioned(judged, start.equation, terms.quantities, record, tile, gap)
    with clock.stage("refine"):
        method = "none" if judged.verdict == "not_found" else settings.refinement.name
        refined = refine(start, method, pinn, medium, observer)
    with clock.stage("simulate"):
        used, held_out = tile.record, fit.split.held_out
        check, simulated = refined.simulation or check_by_simulation(
            refined.equation, medium, used, fit.field, held_out, fit.noise()
        )

    discovery = Discovery(
        verdict=judged.verdict,
        reason=judged.reason,
        best=findings.estimate_of(refined.equation, refined.half_widths, start.misfit, terms),
        quantities=quantities_of(record.dimension, record.space, medium),
        medium=medium,
        extents=record.extents,
        dimensionless=record.dimensionless,
        alternatives=tuple(findings.estimate(*rival, terms) for rival in judged.rivals),
        assumptions=(*terms.notes, *([about_axes] if closure else []), *refined.assumptions),
        warnings=(*judged.warnings, *refined.warnings),
        seconds=clock.seconds,
        refinements=(*findings.regressions(winner), *refined.steps),
        simulation=check,
        **findings.evidence(fit, problem, terms, sides, ranked),
    )
    return Run(discovery, used, fit.field, simulated)

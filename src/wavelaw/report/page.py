"""`report.html`: one page that holds its own figures and works offline."""

import base64
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from wavelaw.atomic import replacing
from wavelaw.laws.equation import pretty
from wavelaw.report import acquisition, diagnostics, dispersion, tables, text, wavefield
from wavelaw.report.answer import ANSWER_WIDTH, draw_answer
from wavelaw.report.axis_units import choose_units
from wavelaw.report.sheet import Sheet, apply_style
from wavelaw.report.speed_map import draw_map
from wavelaw.report.typeset import typeset, typeset_powers
from wavelaw.result.answer import VERDICTS, state_answer
from wavelaw.result.run import Run
from wavelaw.result.treatments import summarize_treatments

#: With more records than this, the whole table is folded away.
_RECORDS = 24


@apply_style()
def write_report(run: Run, folder: Path, command: str) -> list[Path]:
    """Write `report.html` and its figures as PNG into `folder`; return the page, then those.

    `command` is shown as the way to reproduce the run.
    """
    scene, figures, page = None, {}, folder / "report.html"
    if run.record is not None:
        run = replace(run, records=run.records or (run.record,))
    if run.record is not None and run.fitted is not None:
        parts = [(run.record, run.fitted, run.simulated), *run.others]
        scene = wavefield.compose_scene(parts, run.records)
    caption = draw_answer(first := Sheet(ANSWER_WIDTH), run, scene)
    for name, sheet in (({"answer": first} if caption else {}) | _draw_figures(run, scene)).items():
        figures[name] = folder / f"{name}.png"
        sheet.save(figures[name])
    html = _render(run, figures, scene.heading if scene else [], caption, command)
    with replacing(page) as scratch:
        scratch.write_text(html, encoding="utf-8")
    return [page, *figures.values()]


def _draw_figures(run: Run, scene: wavefield.Scene | None) -> dict[str, Sheet]:
    """The figures that this run has the material for, by name."""
    discovery, records = run.discovery, run.records
    sheets: dict[str, Sheet] = defaultdict(Sheet)
    if records:
        acquisition.draw_acquisition(sheets["acquisition"], records, discovery.medium)
    if dispersion.has_curves(discovery):
        dispersion.draw_laws(sheets["laws"], discovery)
    if discovery.map and discovery.map.coverage:
        draw_map(sheets["map"], discovery.map, choose_units(acquisition.outline_records(records)))
    if scene and len(scene.lead.edges) == 2:
        wavefield.draw_snapshots(sheets["wavefield"], scene)
    if scene:
        wavefield.draw_traces(sheets["traces"], scene)
    if run.spectrum and discovery.derivatives.used != "waves":
        dispersion.draw_spectrum(sheets["dispersion"], discovery, run.spectrum)
    if discovery.sources:
        diagnostics.draw_wavelets(sheets["sources"], discovery)
    if discovery.residual:
        diagnostics.draw_residual(sheets["residual"], discovery)
    if any(fit.coefficients for fit in discovery.records):
        diagnostics.draw_agreement(sheets["records"], discovery)
    if discovery.evolution or discovery.tradeoff:
        diagnostics.draw_search(sheets["search"], discovery)
    if any(one.windows for one in discovery.candidates):
        diagnostics.draw_stability(sheets["stability"], discovery)
    return sheets


def _render(
    run: Run, figures: dict[str, Path], heading: list[str], caption: str, command: str
) -> str:
    """Every string is escaped. The templates take their rows from `tables`."""
    discovery = run.discovery
    environment = Environment(
        loader=PackageLoader("wavelaw.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: text.escape_controls(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(math=typeset, powers=typeset_powers, pretty=pretty)
    environment.filters.update(percent=text.format_percent, number=_format_number)
    environment.globals.update(tables=tables, text=text, VERDICTS=VERDICTS)
    left = discovery.quantities.derivative("t" * discovery.whole.equation.order)
    images = {name: base64.b64encode(path.read_bytes()) for name, path in figures.items()}
    return environment.get_template("page.html.jinja").render(
        run=run,
        discovery=discovery,
        answer=state_answer(discovery),
        caption=caption,
        maps=acquisition.list_given_maps(discovery.medium),
        facts=acquisition.list_facts(run.records, discovery),
        seconds={name: s for name, s in discovery.seconds.items() if not tables.is_idle(name, s)},
        left_unit=text.format_unit(left, discovery.dimensionless),
        treatments=summarize_treatments(discovery.conditioning),
        sources_drawn=diagnostics.MOST_SOURCES,
        records_shown=_RECORDS,
        heading=heading,
        figures={name: Markup(image.decode()) for name, image in images.items()},
        command=command,
    )


def _format_number(value: float | str, digits: int = 4) -> str:
    return value if isinstance(value, str) else f"{value:.{digits}g}"

"""Write the tables and the plots of the README and the manual from raw results.

Each table replaces the text between its `<!-- name -->` and the next `<!-- end -->`. One with no
results is left as it is.
"""

import argparse
import re
from pathlib import Path

import advice
import calibrate
import dispersion
import headlines
import laws
import maps
import measurements
import outcomes
import own_terms
import paper
import solids
import speed
import sweep_tables
import trust
from cells import markdown
from ledger import ROOT

RESULTS = ROOT / "benchmarks/results"
PAGES = (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
BLOCK = re.compile(r"<!-- (\w+) -->\n.*?<!-- end -->", re.DOTALL)
_SOURCES = (
    advice, calibrate, dispersion, headlines, laws, maps, measurements, own_terms, paper, solids,
    speed, sweep_tables, trust,
)  # fmt: skip


def tables_of(folder: Path) -> dict[str, str]:
    return {name: markdown(rows(folder)) for one in _SOURCES for name, rows in one.TABLES.items()}


def filled(page: str, tables: dict[str, str]) -> str:
    def replacement(block: re.Match[str]) -> str:
        table = tables[block[1]]
        return f"<!-- {block[1]} -->\n\n{table}\n\n<!-- end -->" if table else block[0]

    return BLOCK.sub(replacement, page)


def main(folder: Path) -> None:
    if (folder / "mlflow.db").exists():
        outcomes.export(folder)
    tables = tables_of(folder)
    for page in PAGES:
        page.write_text(filled(page.read_text("utf-8"), tables), "utf-8")
    if tables["trust"]:
        trust.plot(folder, ROOT / "docs/reliability.png")
    if tables["paper"]:
        sweep_tables.plot(folder, ROOT / "docs/error-against-noise.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder",
        type=Path,
        nargs="?",
        default=RESULTS,
        help="raw results, or an mlflow.db's folder",
    )
    main(parser.parse_args().folder)

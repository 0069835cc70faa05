"""The manual's worked examples run as written, and its references and figures are current."""

import inspect
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import tables

import wavelaw

ROOT = Path(__file__).parents[1]
NUMBER = re.compile(r"\d[\d,]*\.?\d*(?:e[+-]\d+)?")


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def run(*arguments, folder):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def followed(name, folder):
    """All that the page's commands print, and then its Python as one program."""
    blocks = re.findall(r"```(\w+)\n(.*?)```", page(name), re.DOTALL)
    printed = ""
    commands = "".join(text for kind, text in blocks if kind == "sh")
    for command in commands.replace("\\\n", "").splitlines():
        _, script, *arguments = shlex.split(command)
        printed += run(ROOT / script, *arguments, folder=folder)
    program = "".join(text for kind, text in blocks if kind == "python")
    return printed + run("-c", program, folder=folder)


def numbers(line):
    return [float(one.replace(",", "")) for one in NUMBER.findall(line)]


def is_printed(quoted, printed):
    """Whether a line starts with these words, and with about these numbers."""
    words, wanted = NUMBER.sub("0", " ".join(quoted.split())), numbers(quoted)
    return any(
        NUMBER.sub("0", " ".join(line.split())).startswith(words)
        and numbers(line)[: len(wanted)] == pytest.approx(wanted, rel=0.02, abs=0.02)
        for line in printed.splitlines()
    )


@pytest.mark.parametrize(
    ("name", "product"),
    [
        ("example-shot.md", "shot/report.html"),
        ("example-laboratory.md", "string.json"),
        ("example-cores.md", "cores/laws.png"),
        ("example-plate.md", "plate/laws.png"),
        ("example-line.md", "line/laws.png"),
    ],
)
def test_a_worked_example_prints_what_its_page_quotes(name, product, tmp_path):
    printed = followed(name, tmp_path)
    quoted = "".join(re.findall(r"```text\n(.*?)```", page(name), re.DOTALL)).splitlines()
    assert len(quoted) > 1 and [line for line in quoted if not is_printed(line, printed)] == []
    assert any(tmp_path.glob(product))


def test_the_api_reference_names_all_that_is_public():
    functions = wavelaw.discover, wavelaw.Discovery.simulate
    arguments = {name for one in functions for name in inspect.signature(one).parameters}
    methods = {name for name in vars(wavelaw.Discovery) if not name.startswith("_")}
    names = {*wavelaw.__all__, *arguments, *(methods - wavelaw.Discovery.__annotations__.keys())}
    code = " ".join(re.findall(r"`([^`\n]+)`", page("api.md")))
    assert names - set(re.findall(r"\w+", code)) == {"self"}


def test_the_published_figures_are_those_of_the_raw_results():
    made, shown = tables.tables_of(tables.RESULTS), set()
    for path in tables.PAGES:
        text = path.read_text("utf-8")
        assert tables.filled(text, made) == text, "Run python benchmarks/tables.py"
        shown |= set(tables.BLOCK.findall(text))
    assert shown == {name for name, table in made.items() if table}

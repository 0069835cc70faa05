"""Raw results, as one line of JSON for each run, and the command that adds to them."""

import argparse
import json
import math
import os
import subprocess
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[1]

Row = dict[str, Any]


class Ledger:
    """The file FOLDER/NAME.jsonl. Several processes may add to it."""

    def __init__(self, folder: Path, name: str) -> None:
        self.path = folder / f"{name}.jsonl"

    def rows(self, **wanted: object) -> list[Row]:
        lines = self.path.read_text("utf-8").splitlines() if self.path.exists() else []
        return [row for row in map(json.loads, lines) if wanted.items() <= row.items()]

    def ensure(self, measure: Callable[[], Row], **key: object) -> None:
        """Measure the run that `key` names, unless it is there already."""
        if not self.rows(**key):
            self.add({**key, **measure(), "src": hash_source(ROOT)})
            print(self.path.stem, *key.values(), flush=True)

    def add(self, row: Row) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(_plain(row), ensure_ascii=False, allow_nan=False) + "\n")


@cache
def hash_source(root: Path) -> str:
    """Git's hash of the `src` tree, ending in `-dirty` if that has changes.

    Unlike a commit's hash, it survives a rebase.
    """

    def ask(*words: str) -> str:
        done = subprocess.run(["git", *words], cwd=root, capture_output=True, text=True)
        return done.stdout.strip()

    tree = ask("rev-parse", "--short=12", "HEAD:src")
    return tree + "-dirty" * bool(ask("status", "--porcelain", "src"))


def public(name: str) -> str:
    """The path of a public dataset."""
    if not (folder := os.environ.get("WAVELAW_DATA")):
        raise SystemExit("Set WAVELAW_DATA to the folder of public data.")
    return str(Path(folder).resolve() / name)


def command(
    description: str | None, parts: Mapping[str, Callable[[Path], None]], usual: Sequence[str] = ()
) -> None:
    """`python SCRIPT FOLDER [PART ...]`, by default with the `usual` parts, or else with all."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="where raw results go; the command resumes")
    parser.add_argument("parts", nargs="*", help=f"only some of {', '.join(parts)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}; choose among {', '.join(parts)}")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.parts or usual or parts:
        parts[name](arguments.folder)


def _plain(value: Any) -> Any:
    """With six digits to a number, and null for one that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value

"""`job.json`: how a job of a sweep ended, for the sweep's table and for resuming."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from wavelaw.atomic import replacing
from wavelaw.tracking.entry import Entry

NAME = "job.json"


@dataclass
class Outcome:
    """The end of one job.

    Attributes:
        entry: Its MLflow run, kept so that a later attempt can still log it.
        launch, number: Which start of the sweep saw this job last, and as which job.
        error: The error in percent, where the truth is known and the form is right.
        products: The SHA-256 of each file without which the job is not finished.
        map_error: The median error in percent of a recovered map, where the true one is known.
    """

    entry: Entry
    launch: str = ""
    number: int = 0
    fingerprint: str = ""
    error: float | None = None
    seconds: float = 0.0
    reused: bool = False
    products: dict[str, str] = field(default_factory=dict)
    map_error: float | None = None

    def add_product(self, path: Path) -> None:
        self.products[str(path.absolute())] = _digest(path)

    def stands_for(self, fingerprint: str) -> bool:
        """Whether it finished the same work, and what it made is still there and unchanged."""
        intact = all(_digest(Path(path)) == digest for path, digest in self.products.items())
        return self.entry.status == "FINISHED" and self.fingerprint == fingerprint and intact

    def save(self, folder: Path) -> None:
        with replacing(folder / NAME) as scratch:
            scratch.write_text(json.dumps(asdict(self)), encoding="utf-8")


def load_outcome(folder: Path) -> Outcome | None:
    """The outcome saved in a job's folder; `None` if there is none, or it is damaged."""
    try:
        saved = json.loads((folder / NAME).read_bytes())
        return Outcome(**saved | {"entry": Entry(**saved["entry"])})
    except (OSError, ValueError, TypeError, KeyError):
        return None


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""

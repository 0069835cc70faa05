"""Where a store is, and how MLflow should behave there. Does not import MLflow."""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

DEFAULT_URI = "sqlite:///mlflow.db"
#: MLflow's own variables, by the `tracking.*` key whose default each replaces.
VARIABLES = {"uri": "MLFLOW_TRACKING_URI", "experiment": "MLFLOW_EXPERIMENT_NAME"}

_SQLITE = re.compile(r"sqlite(?:\+\w+)?:///([^?]+)(\?.*)?", re.S)
_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    # MLflow's own defaults wait for minutes on a server that has gone.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
}


def set_environment() -> None:
    """Turn off MLflow's telemetry and chatter. It reads these when it is imported."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)


def variables_set() -> dict[str, str]:
    """Those of `VARIABLES` that have a value."""
    return {key: name for key, name in VARIABLES.items() if os.environ.get(name, "").strip()}


def has_scheme(text: str) -> bool:
    """Whether the text is a URI. One letter before the colon is a drive."""
    return bool(re.match(r"[a-z][\w+.-]+:", text, re.I))


def sqlite_file(uri: str) -> Path | None:
    """The absolute path of the database, if the URI names an SQLite file."""
    match = _SQLITE.fullmatch(uri)
    return Path(unquote(match[1])).expanduser().absolute() if match else None


def sqlite_uri(path: Path) -> str:
    """The URI of an SQLite file, whatever characters its path has."""
    return "sqlite:///" + re.sub(r"[%?]", lambda match: quote(match[0]), path.as_posix())


def absolute(uri: str) -> str:
    """The URI with the same meaning in any working directory."""
    match, path = _SQLITE.fullmatch(uri), sqlite_file(uri)
    return sqlite_uri(path) + (match[2] or "") if match and path else uri


def artifact_root(database: Path) -> Path:
    """Where an SQLite store keeps its runs' files."""
    return database.parent / "mlruns"

"""The command that opens MLflow's UI on a store."""

import argparse
import os
import runpy
import socket
import sqlite3
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

from wavelaw.tracking import location, server
from wavelaw.tracking.entry import redact
from wavelaw.tracking.relocation import follow_move


def main() -> None:
    uri, port = _parse_arguments()
    path = location.find_database(uri)
    if uri.startswith("http"):
        sys.exit(f"{redact(uri)} is a server with a UI of its own. Open it in a browser.")
    if path and not path.is_file():
        sys.exit(f"There is no store at {path}. Run wavelaw-discover here first, or name a store.")
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        sys.exit(f"Cannot serve on port {port} ({error}). Choose another with --port.")
    if os.environ.setdefault("PYTHONWARNINGS", "ignore") == "ignore":
        warnings.simplefilter("ignore")
    try:
        os.environ[server.VARIABLE] = location.spell_for_sqlalchemy(uri)
        page = _find_runs_page(uri)
    except Exception as error:
        sys.exit(redact(f"Cannot open the store {uri}: {str(error).splitlines()[0]}"))
    try:
        if path:
            follow_move(path)
    except sqlite3.OperationalError as error:
        remedy = "Make it writable, and start again."
        print(f"Warning: if the store was moved, its artifacts will not open: {error}. {remedy}")
    print(f"In a few seconds, open http://127.0.0.1:{port}/{page}", flush=True)
    with suppress(KeyboardInterrupt):
        _serve(port)


def _serve(port: int) -> None:
    """`python -m mlflow server`, in this process: on Windows, exec leaves the console behind."""
    options = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    options += ["--app-name", "wavelaw"]
    # The pages need no lifespan events, whose task would print a traceback on Ctrl-C.
    options += ["--uvicorn-opts", "--log-level warning --lifespan off"]
    sys.argv = ["mlflow", "server", *options]
    # MLflow finds a plug-in by its entry point. One in pyproject.toml would be missing from a
    # checkout that was updated after it was installed.
    with tempfile.TemporaryDirectory() as folder:
        (metadata := Path(folder, "wavelaw_ui-0.dist-info")).mkdir()
        (metadata / "METADATA").write_text("Name: wavelaw-ui\nVersion: 0\n")
        entry = f"[mlflow.app]\nwavelaw = {server.__name__}:create_app\n"
        (metadata / "entry_points.txt").write_text(entry)
        sys.path.append(folder)
        runpy.run_module("mlflow", run_name="__main__")


def _parse_arguments() -> tuple[str, int]:
    """The store's absolute URI, and the port."""
    parser = argparse.ArgumentParser(description="Open MLflow's UI on the runs of wavelaw.")
    variable, usual = location.VARIABLES["uri"], location.DEFAULT_URI
    meaning = f"a store, or the path of an SQLite file; default: ${variable}, or {usual}"
    parser.add_argument("uri", nargs="?", help=meaning)
    parser.add_argument("--port", type=int, default=5000, help="default: %(default)s")
    arguments = parser.parse_args()
    uri = arguments.uri or os.environ.get(variable, "").strip() or usual
    if not location.has_scheme(uri) or Path(uri).is_file():
        uri = location.make_uri(Path(uri))
    return location.make_absolute(uri), arguments.port


def _find_runs_page(uri: str) -> str:
    """The list of the newest experiment's runs. The UI's own first page is about other things."""
    for newest in server.list_experiments(location.open_client(uri)):
        return f"#/experiments/{newest}/runs?workflowType=machine_learning"
    return ""

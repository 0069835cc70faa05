"""The command that opens MLflow's UI on a store."""

import argparse
import os
import runpy
import socket
import sqlite3
import sys
import warnings
from pathlib import Path

from wavelaw.tracking import location
from wavelaw.tracking.database import for_sqlalchemy
from wavelaw.tracking.entry import redacted
from wavelaw.tracking.relocation import follow_move
from wavelaw.tracking.store import client_for


def main() -> None:
    arguments = _parser().parse_args()
    uri, port = _uri_of(arguments.uri), arguments.port
    path = location.sqlite_file(uri)
    if uri.startswith("http"):
        sys.exit(f"{redacted(uri)} is a server with a UI of its own. Open it in a browser.")
    if path and not path.is_file():
        sys.exit(f"There is no store at {path}. Run wavelaw-discover here first, or name a store.")
    try:
        with socket.create_server(("127.0.0.1", port)):
            pass
    except (OSError, OverflowError) as error:
        sys.exit(f"Cannot serve on port {port} ({error}). Choose another with --port.")
    _quieten()
    try:
        os.environ["MLFLOW_BACKEND_STORE_URI"] = for_sqlalchemy(uri)
        page = _runs_page(uri)
    except Exception as error:
        sys.exit(redacted(f"Cannot open the store {uri}: {str(error).splitlines()[0]}"))
    try:
        if path:
            follow_move(path)
    except sqlite3.OperationalError as error:
        remedy = "Make it writable, and start again."
        print(f"Warning: if the store was moved, its artifacts will not open: {error}. {remedy}")
    print(f"In a few seconds, open http://127.0.0.1:{port}/{page}", flush=True)
    _serve(port)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description="Open MLflow's UI on the runs of wavelaw.")
    variable, usual = location.VARIABLES["uri"], location.DEFAULT_URI
    parser.add_argument(
        "uri",
        nargs="?",
        default=os.environ.get(variable, "").strip() or usual,
        help=f"a store, or the path of an SQLite file; default: ${variable}, or {usual}",
    )
    parser.add_argument("--port", type=int, default=5000, help="default: %(default)s")
    return parser


def _uri_of(given: str) -> str:
    if not location.has_scheme(given) or Path(given).is_file():
        given = location.sqlite_uri(Path(given))
    return location.absolute(given)


def _quieten() -> None:
    location.set_environment()
    # Services for language models, which these runs have no use for.
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    os.environ.setdefault("MLFLOW_ENABLE_AI_GATEWAY", "false")
    os.environ.setdefault("MLFLOW_MODEL_CATALOG_URI", "")
    if os.environ.setdefault("PYTHONWARNINGS", "ignore") == "ignore":
        warnings.simplefilter("ignore")


def _runs_page(uri: str) -> str:
    """The list of the newest experiment's runs. The UI's own first page is about other things."""
    newest = client_for(uri).search_experiments(max_results=1, order_by=["creation_time DESC"])
    if not newest:
        return ""
    return f"#/experiments/{newest[0].experiment_id}/runs?workflowType=machine_learning"


def _serve(port: int) -> None:
    """`python -m mlflow server`, in this process: on Windows, exec leaves the console behind."""
    options = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    sys.argv = ["mlflow", "server", *options, "--uvicorn-opts", "--log-level warning"]
    runpy.run_module("mlflow", run_name="__main__")

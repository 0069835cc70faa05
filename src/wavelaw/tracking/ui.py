"""The command that opens MLflow's UI on a store."""

import argparse
import os
import socket
import sqlite3
import sys

from wavelaw.tracking.database import for_sqlalchemy
from wavelaw.tracking.entry import redacted
from wavelaw.tracking.location import DEFAULT_URI, VARIABLES, absolute, set_environment, sqlite_file
from wavelaw.tracking.relocation import follow_move
from wavelaw.tracking.store import client_for


def main() -> None:
    parser = argparse.ArgumentParser(description="Open MLflow's UI on the runs of wavelaw.")
    variable = VARIABLES["uri"]
    parser.add_argument(
        "uri",
        nargs="?",
        default=os.environ.get(variable, "").strip() or DEFAULT_URI,
        help=f"a store, or the path of an SQLite file; default: ${variable}, or {DEFAULT_URI}",
    )
    parser.add_argument("--port", type=int, default=5000, help="default: %(default)s")
    arguments = parser.parse_args()
    uri = arguments.uri if ":" in arguments.uri else f"sqlite:///{arguments.uri}"
    path = sqlite_file(uri)
    if uri.startswith("http"):
        sys.exit(f"{redacted(uri)} is a server with a UI of its own. Open it in a browser.")
    if path and not path.is_file():
        sys.exit(f"There is no store at {path}. Run wavelaw-discover here first, or name a store.")
    try:
        with socket.create_server(("127.0.0.1", arguments.port)):
            pass
    except (OSError, OverflowError) as error:
        sys.exit(f"Cannot serve on port {arguments.port} ({error}). Choose another with --port.")
    set_environment()
    # Services for language models, which these runs have no use for.
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    os.environ.setdefault("MLFLOW_ENABLE_AI_GATEWAY", "false")
    os.environ.setdefault("MLFLOW_MODEL_CATALOG_URI", "")
    os.environ.setdefault("PYTHONWARNINGS", "ignore")
    try:
        os.environ["MLFLOW_BACKEND_STORE_URI"] = for_sqlalchemy(absolute(uri))
        page = _runs_page(absolute(uri))
    except Exception as error:
        sys.exit(redacted(f"Cannot open the store {uri}: {str(error).splitlines()[0]}"))
    try:
        if path:
            follow_move(path)
    except sqlite3.OperationalError as error:
        remedy = "Make it writable, and start again."
        print(f"Warning: if the store was moved, its artifacts will not open: {error}. {remedy}")
    print(f"In a few seconds, open http://127.0.0.1:{arguments.port}/{page}", flush=True)
    options = ["--host", "127.0.0.1", "--port", str(arguments.port), "--workers", "1"]
    options += ["--uvicorn-opts", "--log-level warning"]
    os.execv(sys.executable, [sys.executable, "-P", "-m", "mlflow", "server", *options])


def _runs_page(uri: str) -> str:
    """The list of the newest experiment's runs. The UI's own first page is about other things."""
    newest = client_for(uri).search_experiments(max_results=1, order_by=["creation_time DESC"])
    if not newest:
        return ""
    return f"#/experiments/{newest[0].experiment_id}/runs?workflowType=machine_learning"

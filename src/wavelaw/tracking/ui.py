"""The command that opens MLflow's UI on a store."""

import argparse
import os
import sys

from wavelaw.tracking.entry import redacted
from wavelaw.tracking.location import DEFAULT_URI, absolute, set_environment, sqlite_file


def main() -> None:
    parser = argparse.ArgumentParser(description="Open MLflow's UI on the runs of wavelaw.")
    parser.add_argument("uri", nargs="?", default=DEFAULT_URI, help="default: %(default)s")
    parser.add_argument("--port", type=int, default=5000, help="default: %(default)s")
    arguments = parser.parse_args()
    uri = arguments.uri if ":" in arguments.uri else f"sqlite:///{arguments.uri}"
    path = sqlite_file(uri)
    if uri.startswith("http"):
        sys.exit(f"{redacted(uri)} is a server with a UI of its own. Open it in a browser.")
    if path and not path.is_file():
        sys.exit(f"There is no store at {path}. Run wavelaw-discover here first, or name a store.")
    set_environment()
    # Workers and a price list for language models, which these runs have no use for.
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    os.environ.setdefault("MLFLOW_MODEL_CATALOG_URI", "")
    os.environ["MLFLOW_BACKEND_STORE_URI"] = absolute(uri)
    print(f"Open http://127.0.0.1:{arguments.port} in a few seconds. Ctrl-C stops.", flush=True)
    options = ["--host", "127.0.0.1", "--port", str(arguments.port), "--workers", "1"]
    options += ["--uvicorn-opts", "--log-level warning"]
    os.execv(sys.executable, [sys.executable, "-P", "-m", "mlflow", "server", *options])

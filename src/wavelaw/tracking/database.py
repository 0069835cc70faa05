"""The file of an SQLite store: creating it, and naming it to SQLAlchemy."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from filelock import FileLock

from wavelaw.atomic import replacing
from wavelaw.errors import InputError
from wavelaw.tracking.location import artifact_root, sqlite_file, sqlite_uri


def for_sqlalchemy(uri: str) -> str:
    """The URI as the installed SQLAlchemy reads it: 2.1 decodes `%25` in a path, 2.0 does not."""
    path = sqlite_file(uri)
    if path is None:
        return uri
    from sqlalchemy import make_url

    _, mark, options = uri.partition("?")
    for spelling in (sqlite_uri(path), f"sqlite:///{path.as_posix()}"):
        if make_url(spelling).database == path.as_posix():
            return spelling + mark + options
    raise InputError(
        "SQLAlchemy 2.0 cannot open a path with ? in it. Rename the folder, or run "
        "pip install 'sqlalchemy>=2.1'."
    )


def create_if_missing(path: Path) -> None:
    if not _exists(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        # MLflow's migrations survive neither a second process nor a kill, so they run aside.
        with FileLock(f"{path}.lock"):
            if not _exists(path):
                _create(path)


def _exists(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _create(path: Path) -> None:
    # Not public. But `MlflowClient` would put the Default experiment's artifacts in the working
    # directory, and cannot close the draft, which Windows must see closed to remove it.
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
    from sqlalchemy import Engine, event

    def unsynced(connection: Any, record: Any) -> None:
        # The migrations would wait for the disk a thousand times; the copy waits once.
        connection.execute("PRAGMA synchronous = OFF")

    with tempfile.TemporaryDirectory(prefix=f"{path.name}.", dir=path.parent) as folder:
        draft = Path(folder, path.name)
        uri = for_sqlalchemy(sqlite_uri(draft))
        event.listen(Engine, "connect", unsynced)
        try:
            SqlAlchemyStore(uri, artifact_root(path).as_uri()).engine.dispose()
        finally:
            event.remove(Engine, "connect", unsynced)
        with replacing(path) as scratch:
            shutil.copyfile(draft, scratch)

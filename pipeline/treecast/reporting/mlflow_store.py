"""The MLflow store: an SQLite file in the working directory, or what MLFLOW_TRACKING_URI names."""

import logging
import os
import ssl
import urllib.error
import urllib.request
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from http.client import HTTPException
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit, urlunsplit

from treecast.errors import StorageError, TreecastError
from treecast.terminal import tell

if TYPE_CHECKING:
    from mlflow import MlflowClient

_SQLITE = "sqlite:///"
_PATIENCE_SECONDS = 3


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db"


def _public(uri: str) -> str:
    """The URI without a password."""
    parts = urlsplit(uri)
    return (
        urlunsplit(parts._replace(netloc=parts.netloc.rpartition("@")[2])) if parts.netloc else uri
    )


def server_url() -> str | None:
    uri = tracking_uri()
    return _public(uri).rstrip("/") if uri.startswith(("http://", "https://")) else None


def _database() -> Path | None:
    uri = tracking_uri()
    return Path(uri.removeprefix(_SQLITE)) if uri.startswith(_SQLITE) else None


def _set_environment() -> None:
    """MLflow reads these as it is imported. Its default is to retry a server for minutes."""
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = os.environ["DO_NOT_TRACK"] = "true"
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "1")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "30")
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "ERROR")


def _why_unreachable() -> str | None:
    if not server_url():
        return None
    try:
        urllib.request.urlopen(f"{server_url()}/health", timeout=_PATIENCE_SECONDS).close()
    except urllib.error.HTTPError:  # any answer will do: MLflow has the credentials
        return None
    except (OSError, ValueError, HTTPException) as error:
        cause = getattr(error, "reason", error)
        if not isinstance(cause, ssl.SSLError):
            return f"cannot reach the MLflow server {server_url()} ({cause})"
    return None


def warn_if_unreachable() -> None:
    if cause := _why_unreachable():
        tell(f"warning: {cause}; going on, so that the results are at least saved as files")


def _create(database: Path) -> None:
    """Under another name first: MLflow cannot resume a migration that was killed."""
    from mlflow.store.db.utils import _initialize_tables, create_sqlalchemy_engine

    unfinished = database.with_name(f"{database.name}.new")
    for leftover in (unfinished, unfinished.with_name(f"{unfinished.name}-journal")):
        leftover.unlink(missing_ok=True)
    engine = create_sqlalchemy_engine(f"{_SQLITE}{unfinished}")
    _initialize_tables(engine)
    engine.dispose()
    unfinished.replace(database)


@contextmanager
def opened(reassurance: str = "") -> Iterator["MlflowClient"]:
    """A client. Commands take turns at an SQLite store, and any failure becomes one line."""
    from filelock import FileLock

    ending = f". {reassurance}" * bool(reassurance)
    if cause := _why_unreachable():
        raise StorageError(cause + ending)
    _set_environment()
    database = _database()
    try:
        import mlflow

        logging.getLogger("alembic").setLevel(logging.ERROR)
        with FileLock(f"{database}.lock") if database else nullcontext(), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of MLflow's own use of its libraries
            if database and not (database.exists() and database.stat().st_size):
                tell(f"creating the MLflow store {database}")
                _create(database)
            mlflow.set_tracking_uri(tracking_uri())
            yield mlflow.MlflowClient()
    except TreecastError:
        raise
    except Exception as error:  # from MLflow, SQLAlchemy, or whichever artifact store is behind it
        cause = (
            str(error).strip().partition("\n")[0].replace(tracking_uri(), _public(tracking_uri()))
        )
        raise StorageError(f"MLflow at {_public(tracking_uri())}: {cause[:300]}{ending}") from error


def require_store() -> None:
    if (database := _database()) and not database.exists():
        raise StorageError(f"{database}: no MLflow store here; run treecast train first")


def experiment(client: "MlflowClient", name: str) -> str:
    """The ID of the experiment, which is created or restored if need be."""
    from mlflow.exceptions import MlflowException

    if client.get_experiment_by_name(name) is None:
        try:
            client.create_experiment(
                name, tags={"mlflow.experimentKind": "custom_model_development"}
            )
        except MlflowException:  # another command may just have made it
            if client.get_experiment_by_name(name) is None:
                raise
    found = client.get_experiment_by_name(name)
    assert found is not None
    if found.lifecycle_stage != "active":
        client.restore_experiment(found.experiment_id)
    return str(found.experiment_id)

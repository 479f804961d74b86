import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support import QUICK, ROOT, copy_runs
from treecast.cli import main

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
REFERENCE = (ROOT / os.environ.get("TREECAST_REFERENCE_DATA", "../shared/data")).resolve()


@pytest.fixture(scope="session", autouse=True)
def _own_stores(tmp_path_factory):
    os.environ["TREECAST_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    os.environ.pop("MLFLOW_TRACKING_URI", None)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def reference():
    if not (REFERENCE / "paper-logs").is_dir():
        pytest.skip("needs the reference data: set TREECAST_REFERENCE_DATA")
    return REFERENCE


@pytest.fixture(scope="session")
def logs(tmp_path_factory):
    """A small family of recorded runs."""
    return copy_runs(tmp_path_factory.mktemp("small"), 20)


@pytest.fixture(scope="session")
def trained(logs, tmp_path_factory) -> Path:
    """The output folder of a training of every model."""
    out = tmp_path_factory.mktemp("trained")
    assert main(["train", f"logs={logs}", f"out={out}", "family=small", *QUICK]) == 0
    return out


@pytest.fixture
def cli(capfd):
    """Runs a command in this process: its status, output and errors."""

    def run(*words, status=0):
        capfd.readouterr()
        actual = main([str(word) for word in words])
        printed = capfd.readouterr()
        assert actual == status, printed.err
        assert "Traceback" not in printed.err
        return printed

    return run

import subprocess
import sys
from pathlib import Path

import pytest

from support import TREECAST

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads ahead only on Linux")
_SCRIPT = """
import multiprocessing, sys
from treecast import InputError, Smoothing
from treecast.cli.config import load_config
from treecast.cli.overrides import parse_jobs
from treecast.cli.read_ahead import read_runs, reading_ahead
from treecast.solvers import files

def read(logs, prepare):
    with reading_ahead("train", load_config(*parse_jobs([f"logs={logs}"], False))):
        prepare(*multiprocessing.active_children())
        return read_runs([logs], Smoothing(), cache=False)

assert len(read(sys.argv[1], lambda reader: reader.kill())) == 20
try:
    read("absent", lambda reader: None)
except InputError as error:
    print(error)
assert len(read(sys.argv[1], lambda reader: delattr(files, "read_runs"))) == 20
assert not multiprocessing.active_children()
"""


def test_the_second_process_gives_the_runs_or_the_error_and_may_die(logs):
    done = subprocess.run([sys.executable, "-c", _SCRIPT, logs], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "no logs found" in done.stdout


def test_reading_ahead_changes_no_result(cli, logs):
    words = ["train", f"logs={logs}", "models=[monotone]", "mlflow.enabled=false"]
    subprocess.run([*TREECAST, *words, "out=ahead"], check=True, capture_output=True)
    cli(*words, "out=plain", "jobs=1")
    for name in ("runs.csv", "records.csv", "metrics.csv", "best.onnx"):
        assert Path("ahead", name).read_bytes() == Path("plain", name).read_bytes()

"""One recorded solve: from the bytes of an instance to the files of a run."""

import gzip
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import filterfalse
from pathlib import Path

from pyscipopt import Model

from treecast.errors import InputError
from treecast.solvers.scip.events import SearchFollower
from treecast.solvers.scip.setup import REPORTS_ON, SOLVED, Parameters, read_instance, scip_version
from treecast.storage import stored_run

# SCIP copies whatever it writes to a VBC file into the log file too.
_TREE_LINE = re.compile(rb"\d+:\d\d:\d\d\.\d\d [A-Z] |#[A-Z_]+: |\w+ VBC information")


@dataclass(frozen=True)
class Job:
    """All that a solve needs, so that it can run on a machine that shares no files."""

    header: stored_run.Header
    file_name: str
    content: bytes
    parameters: Parameters
    keep_tree: bool


def solve(job: Job, folder: Path) -> None:
    """Solve in this process, and leave ``run<suffix>`` in ``folder`` for each file of the run."""
    header = job.header
    if scip_version() != header.solver:
        raise InputError(f"the worker has SCIP {scip_version()}, not {header.solver}")
    instance, log, tree = folder / "instance" / job.file_name, folder / "log", folder / "tree"
    instance.parent.mkdir()
    instance.write_bytes(job.content)
    model = Model()
    model.hideOutput()
    # Of the statistics, only the final report is wanted; the rest would double the log's size.
    tables = {key: "/estim/" in key for key in model.getParams() if key.startswith("table/")}
    model.setParams(tables | job.parameters | REPORTS_ON)
    model.setParam("randomization/randomseedshift", header.seed)
    model.setParam("limits/time", header.time_limit)
    model.setParam("misc/catchctrlc", False)
    if header.memory_limit is not None:
        model.setParam("limits/memory", header.memory_limit)
    if job.keep_tree:
        model.setParams({"visual/vbcfilename": str(tree), "visual/objextern": True})
    read_instance(model, instance, job.file_name)
    model.setLogfile(str(log))
    follower = SearchFollower(model, keep_moments=True)
    model.optimize()
    model.printStatistics()
    model.setLogfile(None)

    header = replace(header, solved=model.getStatus() in SOLVED)
    tracker = follower.tracker
    if follower.failure is None:
        encoded = stored_run.encode_snapshots(tracker.dense())
        (folder / f"run{stored_run.SNAPSHOTS_SUFFIX}").write_bytes(encoded)
    if job.keep_tree:
        model.freeTransform()  # closes the tree's file
        with tree.open("rb") as lines:
            _compress(f"#{header.line()}\n", lines, folder, stored_run.TREE_SUFFIX)
    preamble = (
        f"{header.line()}\n"
        f"SCIP version {header.solver}\n"
        + "".join(f"{key} = {value}\n" for key, value in job.parameters.items())
        + f"randomization/randomseedshift = {header.seed}\n"
        f"read problem <{job.file_name}>\n"
    )
    with log.open("rb") as lines:
        _compress(preamble, filterfalse(_TREE_LINE.match, lines), folder, stored_run.LOG_SUFFIX)


def _compress(preamble: str, lines: Iterable[bytes], folder: Path, suffix: str) -> None:
    with (
        (folder / f"run{suffix}").open("wb") as file,
        io.BufferedWriter(gzip.GzipFile("", "wb", 6, file, mtime=0)) as packed,
    ):
        packed.write(preamble.encode(errors="replace"))
        packed.writelines(lines)

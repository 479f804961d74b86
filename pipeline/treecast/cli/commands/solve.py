"""``treecast solve``: one instance, with the progress display."""

import os
import tempfile
from argparse import Namespace
from pathlib import Path

from pyscipopt import Model

from treecast.errors import StorageError, UsageError
from treecast.live.estimator import Estimator
from treecast.live.monitor import attach
from treecast.solvers.scip.setup import REPORTS_ON, read_instance, read_settings, scip_version
from treecast.storage.atomic import write_atomically
from treecast.terminal import printable, tell


def run(arguments: Namespace) -> int:
    names = "settings", "time_limit", "solution", "log", "verbose"
    options = {name: getattr(arguments, name) for name in names}
    if solve(arguments.instance, Estimator(arguments.model), **options) == "userinterrupt":
        raise KeyboardInterrupt
    return 0


def solve(
    instance: Path,
    estimator: Estimator,
    *,
    settings: Path | None = None,
    time_limit: float | None = None,
    solution: Path | None = None,
    log: Path | None = None,
    verbose: bool = False,
) -> str:
    """Solve, print the result, and return SCIP's status. Every file is checked before the solve."""
    model = Model()
    model.hideOutput(not verbose)
    if settings:
        read_settings(settings).apply(model)
    if time_limit is not None:
        model.setParam("limits/time", min(time_limit, model.infinity()))
    read_instance(model, instance)
    for path in filter(None, (solution, log)):
        _require_writable(path, instance)
    if log:
        model.setParams(REPORTS_ON)
        with log.open("a", encoding="utf-8", errors="replace") as file:
            seed = model.getParam("randomization/randomseedshift")
            file.write(f"SCIP version {scip_version()}\nrandomization/randomseedshift = {seed}\n")
            file.write(f"read problem <{printable(instance.name)}>\n")
        model.setLogfile(str(log))
    monitor = attach(model, estimator)
    model.optimize()
    monitor.finish()
    if log:
        model.printStatistics()
        model.setLogfile(None)
    _print_result(model)
    if solution:
        _write_solution(model, solution)
    return str(model.getStatus())


def _require_writable(path: Path, instance: Path) -> None:
    if path.exists() and path.samefile(instance):
        raise UsageError(f"{path}: is the instance itself")
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        cause = "it is a folder" if path.is_dir() else "its folder is missing or not writable"
        raise StorageError(f"{path}: cannot write: {cause}")


def _print_result(model: Model) -> None:
    print(f"status      {model.getStatus()}")
    if model.getNSols():
        print(f"objective   {model.getPrimalbound():.12g}")
    if abs(model.getDualbound()) < model.infinity():
        print(f"dual bound  {model.getDualbound():.12g}")
    print(f"nodes       {model.getNTotalNodes()}")
    print(f"seconds     {model.getSolvingTime():.2f}")


def _write_solution(model: Model, path: Path) -> None:
    if not model.getNSols():
        tell(f"no solution was found, so {path} is not written")
        return
    with tempfile.TemporaryDirectory() as folder:
        written = Path(folder, "solution")
        model.writeBestSol(str(written))
        write_atomically(path, written.read_bytes())

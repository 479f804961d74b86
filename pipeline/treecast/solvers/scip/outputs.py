"""The solution and the log of one solve, written so that nothing that was there is lost."""

import tempfile
from pathlib import Path

from pyscipopt import Model

from treecast.errors import StorageError
from treecast.solvers.scip.setup import REPORTS_ON, scip_version
from treecast.solvers.stream import shows_a_solver
from treecast.storage.atomic import write_atomically
from treecast.terminal import printable, tell

_SOLUTION_START = b"objective value:"
"""SCIP's own shell puts a status line first, so its files are not taken for treecast's."""
_HEAD_BYTES = 1 << 16


def _head(path: Path) -> bytes:
    """Empty unless there is content that could be lost."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def check_solution_file(path: Path) -> None:
    if (head := _head(path)) and not head.startswith(_SOLUTION_START):
        raise StorageError(
            f"{path}: holds something other than a solution from treecast; "
            "choose another name, or remove it"
        )


def check_log_file(path: Path) -> None:
    if (head := _head(path)) and not shows_a_solver(head.decode(errors="replace")):
        raise StorageError(
            f"{path}: holds something other than a solver's log; choose another name, or remove it"
        )


def append_log(model: Model, path: Path, instance: Path) -> None:
    """Have SCIP log to ``path``, with reports, after the lines that its shell would print."""
    model.setParams(REPORTS_ON)
    seed = model.getParam("randomization/randomseedshift")
    separator = "\n" if _head(path) else ""  # a kill may have cut the last line short
    with path.open("a", encoding="utf-8", errors="replace") as file:
        file.write(f"{separator}SCIP version {scip_version()}\n")
        file.write(f"randomization/randomseedshift = {seed}\n")
        if (limit := float(model.getParam("limits/time"))) < model.infinity():
            file.write(f"limits/time = {limit}\n")
        file.write(f"read problem <{printable(instance.name)}>\n")
    model.setLogfile(str(path))


def write_solution(model: Model, path: Path) -> None:
    """Write the best solution, unless ``path`` holds a better one. This may free the solve."""
    if not model.getNSols():
        tell(f"no solution was found, so {path} is not written")
        return
    with tempfile.TemporaryDirectory() as folder:
        written = Path(folder, "solution")
        model.writeBestSol(str(written))
        content = written.read_bytes()
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        path.write_bytes(content)
    elif _holds_better(model, path):
        tell(f"{path} holds a better solution of this instance, and is left as it is")
    else:
        write_atomically(path.resolve(), content)


def _holds_better(model: Model, path: Path) -> bool:
    if not _head(path) or model.getStatus() == "optimal":
        return False
    found = model.getPrimalbound()
    model.hideOutput()
    model.freeTransform()
    try:
        earlier = model.readSolFile(str(path))
    except Exception:  # PySCIPOpt raises plain Exception for most return codes
        return False
    value = model.getSolObjVal(earlier)
    better = value > found if model.getObjectiveSense() == "maximize" else value < found
    return better and model.checkSol(earlier, printreason=False, original=True)

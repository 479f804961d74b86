"""Setting up a SCIP model from files, with errors that name the cause."""

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyscipopt import Model

from treecast.errors import InputError

Parameters = dict[str, bool | int | float | str]

SOLVED = frozenset({"optimal", "infeasible", "unbounded", "inforunbd"})
REPORTS_ON: Parameters = {
    "estimation/reportfreq": 100,
    "estimation/treeprofile/enabled": True,
    "estimation/showstats": True,
    "display/verblevel": 4,
}


def scip_version() -> str:
    model = Model(defaultPlugins=False)
    return f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"


@contextmanager
def _explained(name: object, action: str) -> Iterator[None]:
    """Turn a failure into one line, made of what SCIP printed to the C library's stderr."""
    sys.stderr.flush()
    saved = os.dup(2)
    with tempfile.TemporaryFile() as printed:
        os.dup2(printed.fileno(), 2)
        try:
            yield
        except Exception as error:  # PySCIPOpt raises plain Exception for most return codes
            printed.seek(0)
            found = re.search(r"ERROR: (.+)", printed.read(4096).decode(errors="replace"))
            cause = "".join(filter(str.isprintable, found[1] if found else str(error)))[:200]
            if "plugin was not found" in cause:
                cause = "no reader knows this file extension (try .mps, .lp or .cip)"
            raise InputError(f"{name}: SCIP cannot {action}: {cause}") from error
        finally:
            os.dup2(saved, 2)
            os.close(saved)


def _require_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: {'is a folder' if path.is_dir() else 'no such file'}")


def read_instance(model: Model, path: Path, name: str | None = None) -> None:
    """Read a problem; errors call it ``name``."""
    _require_file(path)
    with _explained(name or path, "read it"):
        model.readProblem(str(path))
    if not model.getNVars():  # the LP reader takes any text for an empty problem
        raise InputError(f"{name or path}: SCIP found no variables in it")


def read_settings(path: Path) -> Parameters:
    """The parameters that a ``.set`` file changes from their defaults."""
    from treecast.storage.text import read_text

    _require_file(path)
    model = Model()
    model.hideOutput()
    defaults = model.getParams()
    text = read_text(path)
    for number, line in enumerate(text.splitlines(), 1):
        key = line.partition("#")[0].partition("=")[0].strip()
        if key and key not in defaults:  # SCIP only warns, and the run would not be what was asked
            raise InputError(f"{path}: line {number}: SCIP has no parameter {key[:80]!r}")
    with tempfile.TemporaryDirectory() as folder, _explained(path, "load these settings"):
        clean = Path(folder, "settings.set")
        clean.write_text(text, encoding="utf-8")
        model.readParams(str(clean))
    return {key: value for key, value in model.getParams().items() if value != defaults[key]}

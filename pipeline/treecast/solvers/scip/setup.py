"""Setting up a SCIP model from files, with errors that name the cause."""

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from pyscipopt import Model

from treecast.errors import InputError
from treecast.storage.model_files import SMPS_PARTS, model_extension

Parameters = dict[str, bool | int | float | str]

SOLVED = frozenset({"optimal", "infeasible", "unbounded", "inforunbd"})
REPORTS_ON: Parameters = {
    "estimation/reportfreq": 100,
    "estimation/treeprofile/enabled": True,
    "estimation/showstats": True,
    "display/verblevel": 4,
}
# treecast sets these after the user's settings, which SCIP refuses for a fixed parameter.
_NOT_FIXED = (
    *REPORTS_ON,
    "limits/time",
    "limits/memory",
    "randomization/randomseedshift",
    "misc/catchctrlc",
    "visual/",
)


def scip_version() -> str:
    model = Model(defaultPlugins=False)
    return f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"


@dataclass(frozen=True)
class Settings:
    """What SCIP made of a ``.set`` file."""

    values: Parameters = field(default_factory=dict)
    """The parameters that differ from their defaults, also through ``emphasis:``."""
    fixed: tuple[str, ...] = ()
    """A line of a ``.set`` file for each parameter that is marked ``fix``."""

    def apply(self, model: Model) -> None:
        model.setParams(self.values)
        if self.fixed:  # PySCIPOpt can fix a parameter only through a file
            with tempfile.TemporaryDirectory() as folder:
                file = Path(folder, "fixed.set")
                file.write_text("".join(f"{line}\n" for line in self.fixed), encoding="utf-8")
                model.readParams(str(file))


@contextmanager
def _explained(name: object, action: str, *, strict: bool = False) -> Iterator[None]:
    """Turn a failure into one line, made of what SCIP printed to the C library's stderr.

    With ``strict``, a printed error is a failure even if SCIP then goes on.
    """
    sys.stderr.flush()
    saved = os.dup(2)
    failure = None
    with tempfile.TemporaryFile() as file:
        os.dup2(file.fileno(), 2)
        try:
            yield
        except Exception as error:  # PySCIPOpt raises plain Exception for most return codes
            failure = error
        finally:
            os.dup2(saved, 2)
            os.close(saved)
        file.seek(0)
        printed = file.read(4096).decode(errors="replace")
    found = re.search(r"ERROR: (.+)", printed)
    if failure or (strict and found):
        cause = "".join(filter(str.isprintable, found[1] if found else str(failure)))[:200]
        if "plugin was not found" in cause:
            cause = "no reader knows this file extension (try .mps, .lp or .cip)"
        if line := re.search(r"input error in file <.*> (line \d+)", printed):
            name = f"{name}: {line[1]}"
        raise InputError(f"{name}: SCIP cannot {action}: {cause}") from failure


def _require_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: {'is a folder' if path.is_dir() else 'no such file'}")


def why_unreadable(file_name: str) -> str | None:
    """Why SCIP gets no whole problem from a file, if its name tells."""
    extension = model_extension(file_name)
    if extension == ".gms":
        return "SCIP writes GAMS files but cannot read them: convert it to .mps or .lp"
    if extension == ".zpl" and "reading/zplreader/changedir" not in Model().getParams():
        return "this SCIP was built without ZIMPL: convert it with `zimpl -t mps`"
    if extension in SMPS_PARTS:
        return "is one part of a stochastic program: give the .smps file that lists all three"
    return None


def read_instance(model: Model, path: Path, name: str | None = None) -> None:
    """Read a problem; errors call it ``name``."""
    _require_file(path)
    if cause := why_unreadable(path.name):
        raise InputError(f"{name or path}: {cause}")
    with _explained(name or path, "read it"):
        model.readProblem(str(path))
    if not model.getNVars():  # the LP reader takes any text for an empty problem
        raise InputError(f"{name or path}: SCIP found no variables in it")


def read_settings(path: Path) -> Settings:
    """Let SCIP read a ``.set`` file.

    SCIP passes over an unknown parameter, and over all that follows a bad line. Both are errors
    here, because the solve would not be the one that was asked for.
    """
    from treecast.storage.text import read_text

    _require_file(path)
    text = read_text(path)
    model = Model()
    model.hideOutput()
    defaults = model.getParams()
    with tempfile.TemporaryDirectory() as folder:
        clean, log, written = (Path(folder, name) for name in ("in.set", "log", "out.set"))
        clean.write_text(text, encoding="utf-8")
        model.setLogfile(str(log))
        try:
            with _explained(path, "load these settings", strict=True):
                model.readParams(str(clean))
        finally:
            model.setLogfile(None)
        if unknown := re.search(r"unknown parameter <(.*)>", log.read_text("utf-8", "replace")):
            raise InputError(f"{path}: {_no_such_parameter(unknown[1], text)}")
        model.writeParams(str(written), comments=False, verbose=False)
        lines = written.read_text("utf-8").splitlines()
    return Settings(
        {key: value for key, value in model.getParams().items() if value != defaults[key]},
        tuple(line for line in lines if line.endswith(" fix") and not line.startswith(_NOT_FIXED)),
    )


def _no_such_parameter(key: str, text: str) -> str:
    cause = f"SCIP has no parameter {key[:80]!r}"
    for number, line in enumerate(text.splitlines(), 1):
        if line.partition("=")[0].strip() == key:
            return f"line {number}: {cause}"
    return cause

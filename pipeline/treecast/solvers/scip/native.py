"""Questions that SCIP can answer and PySCIPOpt does not pass on.

Each gives None where SCIP's functions cannot be reached, and callers have a safe way without.
"""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import pyscipopt
from pyscipopt import Model


def _libraries(extension: Path) -> list[Path]:
    """Where SCIP's functions may be. Windows does not look into a library's dependencies."""
    return [extension, *sorted(extension.parents[1].glob("pyscipopt.libs/libscip*"))]


@cache
def _function(name: str, result: type) -> Callable[[int], int] | None:
    for library in _libraries(Path(pyscipopt.scip.__file__)):
        with suppress(OSError, AttributeError):
            function = getattr(ctypes.PyDLL(str(library)), name)
            function.argtypes, function.restype = [ctypes.c_void_p], result
            return function
    return None


_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _pointer(model: Model) -> int:
    return int(_capsule_pointer(model.to_ptr(False), b"scip"))


def is_quiet(model: Model) -> bool | None:
    """Whether ``hideOutput`` is in force."""
    get_handler = _function("SCIPgetMessagehdlr", ctypes.c_void_p)
    quiet = _function("SCIPmessagehdlrIsQuiet", ctypes.c_uint)
    return bool(quiet(get_handler(_pointer(model)))) if get_handler and quiet else None


def is_restarting(model: Model) -> bool | None:
    restarting = _function("SCIPisInRestart", ctypes.c_uint)
    return bool(restarting(_pointer(model))) if restarting else None

"""Questions that SCIP can answer and PySCIPOpt does not pass on, or only slowly.

Each gives None where SCIP's functions cannot be reached, and callers have a safe way without.
"""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import pyscipopt
from pyscipopt import Model


def _libraries(extension: Path) -> list[Path]:
    """Where SCIP's functions may be. Windows does not look into a library's dependencies."""
    return [extension, *sorted(extension.parents[1].glob("pyscipopt.libs/libscip*"))]


@cache
def _function(name: str, result: type, pointers: int = 1) -> Callable[..., Any] | None:
    for library in _libraries(Path(pyscipopt.scip.__file__)):
        with suppress(OSError, AttributeError):
            function = getattr(ctypes.PyDLL(str(library)), name)
            function.argtypes, function.restype = [ctypes.c_void_p] * pointers, result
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


def original_nonzeros(model: Model) -> int | None:
    """PySCIPOpt would make and keep an object for each constraint."""
    get_constraints = _function("SCIPgetOrigConss", ctypes.POINTER(ctypes.c_void_p))
    get_length = _function("SCIPgetConsNVars", ctypes.c_int, 4)
    if not (get_constraints and get_length):
        return None
    scip, length, known = _pointer(model), ctypes.c_int(), ctypes.c_uint()
    answers = ctypes.addressof(length), ctypes.addressof(known)
    total = 0
    for constraint in get_constraints(scip)[: model.getNConss(transformed=False)]:
        get_length(scip, constraint, *answers)
        if known.value:
            total += length.value
    return total

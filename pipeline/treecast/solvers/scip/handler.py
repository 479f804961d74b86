"""An event handler that cannot harm SCIP: not by an exception, a signal, or Python's exit."""

import atexit
import dis
import sys
from collections.abc import Callable
from functools import cache
from types import CodeType, FrameType
from typing import Any, NoReturn
from weakref import WeakSet

from pyscipopt import SCIP_STAGE, Eventhdlr, Model

_RESUME_UNCHECKED = 2
_handlers: "WeakSet[Handler]" = WeakSet()


class Handler(Eventhdlr):
    """Includes itself in ``model``.

    An exception that leaves a callback makes SCIP abort the solve. So an error goes to
    ``on_error``. What a signal's handler raises, such as KeyboardInterrupt, interrupts the solve
    and is raised in the caller once SCIP has returned.

    Args:
        callbacks: by PySCIPOpt's names, such as ``eventexec``.
    """

    def __init__(
        self,
        model: Model,
        name: str,
        on_error: Callable[[Exception], None],
        **callbacks: Callable[..., None],
    ) -> None:
        self._on_error = on_error
        for method, callback in callbacks.items():
            step = callback if method == "eventexec" else _without_event(callback)
            setattr(self, method, self._shielded(step))
        model.includeEventhdlr(self, name, "follows the solve for treecast")
        _handlers.add(self)

    def _shielded(self, callback: Callable[[Any], None]) -> Callable[..., None]:
        def entry(event: Any = None) -> None:
            try:
                _take_signals()
            except BaseException as signal:
                self._pass_on(signal, sys._getframe().f_back)
            try:
                callback(event)
            except Exception as error:
                self._on_error(error)
            except BaseException as signal:
                self._pass_on(signal, sys._getframe().f_back)

        entry.__code__ = _without_signals_on_entry(entry.__code__)
        return entry

    def _pass_on(self, signal: BaseException, caller: FrameType | None) -> None:
        if self.model.getStage() != SCIP_STAGE.INITSOLVE:  # the one stage in which SCIP refuses
            self.model.interruptSolve()
        if caller is not None:
            _raise_in(caller, signal)


def _without_event(callback: Callable[[], None]) -> Callable[[Any], None]:
    return lambda _: callback()


def _take_signals() -> None:
    """Python runs the handlers of pending signals on entering a function."""


@cache
def _without_signals_on_entry(code: CodeType) -> CodeType:
    """A signal that came while SCIP worked would be raised at RESUME, before any ``try`` begins.

    The operand that RESUME has after a ``yield from`` leaves out that check.
    """
    resume = next(step for step in dis.get_instructions(code) if step.opname == "RESUME")
    instructions = bytearray(code.co_code)
    instructions[resume.offset + 1] = _RESUME_UNCHECKED
    return code.replace(co_code=bytes(instructions))


def _raise_in(frame: FrameType, error: BaseException) -> None:
    """Raise at the frame's next instruction. Python then switches tracing off again."""

    def throw(*_: object) -> NoReturn:
        frame.f_trace_opcodes = False
        raise error.with_traceback(None)

    frame.f_trace, frame.f_trace_opcodes = throw, True
    sys.settrace(lambda *_: None)


@atexit.register
def _leave_models_to_the_system() -> None:
    """Late in Python's exit PySCIPOpt frees handlers before their model, which then calls them."""
    for handler in list(_handlers):
        if handler.model is not None:
            handler.model.to_ptr(give_ownership=True)

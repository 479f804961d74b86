"""Keeps what a signal's handler raises out of SCIP's callbacks, and raises it after the solve.

Python runs a handler in the first Python code after the signal. During a solve that is a callback,
even before a ``try`` in it has begun, and an exception that leaves it makes SCIP abort. PySCIPOpt
does not tell when ``optimize()`` starts or returns, so the program's handlers stay wrapped for as
long as a followed model may be solved. Outside the callbacks a wrapper changes nothing.
"""

import signal
import threading
from _thread import interrupt_main
from collections.abc import Callable
from dataclasses import dataclass
from types import CodeType, FrameType
from typing import Any, TypeVar
from weakref import WeakSet

_Function = TypeVar("_Function", bound=Callable[..., Any])

held: list[BaseException] = []
"""The exception that waits for SCIP to return, if there is one."""
_callbacks: set[CodeType] = set()
_owners: WeakSet[object] = WeakSet()


def callback(function: _Function) -> _Function:
    """Mark a function that SCIP calls. While an exception is ``held`` it returns a Reminder."""
    _callbacks.add(function.__code__)
    return function


def is_callback(function: Callable[..., Any]) -> bool:
    return getattr(function, "__code__", None) in _callbacks


def wrap_handlers(owner: object, *, ctrl_c: bool) -> None:
    """Until ``owner`` unwraps them. ``ctrl_c`` is False if SCIP has its own handler for that."""
    if _in_main_thread():
        _owners.add(owner)
        for number in signal.valid_signals() - (set() if ctrl_c else {signal.SIGINT}):
            handler = signal.getsignal(number)
            if callable(handler) and not isinstance(handler, _Wrapper):
                signal.signal(number, _Wrapper(handler))


def unwrap_handlers(owner: object) -> None:
    """Give the program its own handlers back, unless another owner needs the wrappers."""
    _owners.discard(owner)
    if _in_main_thread() and not _owners:
        for number in signal.valid_signals():
            if isinstance(wrapper := signal.getsignal(number), _Wrapper):
                signal.signal(number, wrapper.handler)


def hold(error: BaseException) -> None:
    """Raise ``error`` at the first Ctrl-C outside a callback. Only the main thread gets signals."""
    if held or not _in_main_thread():
        return

    def deliver(_: int, frame: FrameType | None) -> None:
        if not _in_callback(frame):
            signal.signal(signal.SIGINT, signal.default_int_handler if before is None else before)
            raise held.pop().with_traceback(None)

    held.append(error)
    before = signal.getsignal(signal.SIGINT)
    signal.signal(signal.SIGINT, deliver)


class Reminder:
    """Simulates Ctrl-C when PySCIPOpt drops it, which is after the callback's last instruction."""

    __del__ = staticmethod(interrupt_main)


@dataclass(frozen=True)
class _Wrapper:
    handler: Callable[[int, FrameType | None], Any]

    def __call__(self, number: int, frame: FrameType | None) -> None:
        try:
            self.handler(number, frame)
        except BaseException as error:
            if not _in_callback(frame):
                raise
            hold(error)


def _in_callback(frame: FrameType | None) -> bool:
    while frame and frame.f_code not in _callbacks:
        frame = frame.f_back
    return frame is not None


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()

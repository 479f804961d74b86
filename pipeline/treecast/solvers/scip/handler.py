"""An event handler that cannot harm SCIP: not by an exception, a signal, or Python's exit."""

import atexit
from collections.abc import Callable
from threading import current_thread, main_thread
from typing import Any
from weakref import WeakSet

from pyscipopt import SCIP_STAGE, Eventhdlr, Model

from treecast.solvers.scip import signals

_handlers: "WeakSet[Handler]" = WeakSet()


class Handler(Eventhdlr):
    """Includes itself in ``model``.

    An exception that leaves a callback makes SCIP abort the solve. So an error goes to
    ``on_error``. KeyboardInterrupt, and whatever a wrapped signal handler raises, interrupts the
    solve and is raised in the caller once SCIP has returned.

    Args:
        callbacks: by PySCIPOpt's names, such as ``eventexec``. One that is marked as a
            ``signals.callback`` saves a call for each event by doing what ``_shielded`` does.
    """

    def __init__(
        self,
        model: Model,
        name: str,
        on_error: Callable[[Exception], None],
        **callbacks: Callable[..., object],
    ) -> None:
        self._on_error = on_error
        for method, callback in callbacks.items():
            step = callback if method == "eventexec" else _without_event(callback)
            setattr(self, method, step if signals.is_callback(step) else self._shielded(step))
        model.includeEventhdlr(self, name, "follows the solve for treecast")
        _handlers.add(self)

    def caught(self, error: BaseException) -> None:
        """A callback has raised ``error``."""
        if isinstance(error, Exception):
            self._on_error(error)
        else:
            signals.hold(error)
            self._interrupt()

    def reminder(self) -> signals.Reminder | None:
        """What a callback returns while an exception is held."""
        if current_thread() is not main_thread():
            return None
        self._interrupt()
        return signals.Reminder()

    def _shielded(self, callback: Callable[[Any], object]) -> Callable[..., object]:
        @signals.callback
        def entry(event: Any = None) -> object:
            try:
                callback(event)
            except BaseException as error:
                self.caught(error)
            return self.reminder() if signals.held else None

        return entry

    def _interrupt(self) -> None:
        if self.model.getStage() != SCIP_STAGE.INITSOLVE:  # the one stage in which SCIP refuses
            self.model.interruptSolve()


def _without_event(callback: Callable[[], object]) -> Callable[[Any], object]:
    return lambda _: callback()


@atexit.register
def _leave_models_to_the_system() -> None:
    """Late in Python's exit PySCIPOpt frees handlers before their model, which then calls them."""
    for handler in list(_handlers):
        if handler.model is not None:
            handler.model.to_ptr(give_ownership=True)

"""Follows every solve of a ``highspy.Highs``, through its callbacks."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial, wraps
from threading import Thread, current_thread
from time import perf_counter
from typing import Any

from highspy import Highs

from treecast.errors import UsageError
from treecast.search.snapshot import Snapshot
from treecast.solvers.follower import Listener
from treecast.solvers.highs.session import signals_held
from treecast.solvers.highs.watch import Watch

_NO_SEARCH = "HiGHS told of no search: the model is an LP, or setCallback has taken its callbacks"


class HighsFollower:
    """Tells ``listener`` of each new phase, about once a second between, and of the end.

    HiGHS has no callback for the start or the end of a solve, so the methods that solve are
    wrapped, on this one object.
    """

    def __init__(self, highs: Highs, listener: Listener) -> None:
        if highs.is_solver_running():
            raise UsageError("attach before the solve, or after it")
        self._highs, self._listener = highs, listener
        self._watch: Watch | None = None
        self._interrupted = self._explained = False
        self._subscribe()
        for name in ("run", "solve"):
            setattr(highs, name, self._blocking(getattr(highs, name)))
        vars(highs)["startSolve"] = self._in_background(highs.startSolve)

    @property
    def checkpoints(self) -> list[Snapshot]:
        return []

    def finish(self) -> None:
        watch = self._watch
        if not watch or watch.solver in (None, current_thread()):
            return
        if not self._highs.is_solver_running():
            watch.end()

    def stop(self) -> None:
        if watch := self._watch:
            watch.stop_wanted = True

    def _blocking(self, solve: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(solve)
        def followed(*arguments: Any, **options: Any) -> Any:
            if not (watch := self._begin()):
                return solve(*arguments, **options)
            # With HandleKeyboardInterrupt, highspy solves in a thread and waits for Ctrl-C.
            by_highspy = self._highs.HandleKeyboardInterrupt and solve.__name__ == "solve"
            with nullcontext() if by_highspy else signals_held(watch.hold):
                try:
                    watch.start()
                    result = solve(*arguments, **options)
                finally:
                    watch.end()
            if watch.held is not None:
                raise watch.held
            if not (watch.shown or self._explained):
                self._explained = True
                self._listener.begin(shared=True)
                self._listener.say(_NO_SEARCH)
            return result

        return followed

    def _in_background(self, start: Callable[[], Thread]) -> Callable[[], Thread]:
        @wraps(start)
        def followed() -> Thread:
            if not (watch := self._begin()):
                return start()
            try:
                solver = start()
            except BaseException:
                watch.end()
                raise
            watch.start(solver)
            return solver

        return followed

    def _begin(self) -> Watch | None:
        """None inside a solve that is followed already, or if this one cannot be."""
        self.finish()
        if self._watch and not self._watch.ended:
            return None
        try:
            self._subscribe()
            self._watch = Watch(self._highs, self._listener)
        except Exception as error:
            self._watch = None
            self._listener.failed(error)
        return self._watch

    def _subscribe(self) -> None:
        highs = self._highs
        for kind, callback in (
            (highs.cbLogging, self._on_log),
            (highs.cbMipInterrupt, self._on_pulse),
        ):
            if callback not in kind.callbacks:
                kind.subscribe(callback)

    def _on_log(self, event: Any) -> None:
        if watch := self._watch:
            watch.guarded(partial(watch.read, event.message))

    def _on_pulse(self, event: Any) -> None:
        if watch := self._watch:
            if perf_counter() >= watch.pulse_due:
                watch.guarded(partial(watch.pulse, event.data_out))
            wanted = watch.stop_wanted and not watch.ended
            if wanted or self._interrupted:  # HiGHS would keep the wish for its next solve
                self._interrupted = wanted
                event.interrupt(wanted)

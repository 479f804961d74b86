"""``treecast.attach``: live progress for a PySCIPOpt model."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from time import perf_counter
from typing import Any
from weakref import WeakValueDictionary

from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr, Model

from treecast.errors import UsageError
from treecast.live.display import Display, open_display
from treecast.live.estimator import Estimator
from treecast.live.progress import Phase, Progress
from treecast.search.gaps import gap
from treecast.search.snapshot import Snapshot
from treecast.solvers.scip import native
from treecast.solvers.scip.events import SearchFollower
from treecast.solvers.scip.setup import SOLVED
from treecast.terminal import tell

_INTERVAL = 1.0
_MOST_OF_THE_TIME = 0.02
"""A slow display or callback makes updates rarer, down to one in ``_LONGEST_INTERVAL``."""
_LONGEST_INTERVAL = 5.0
_BEFORE_THE_TREE = (
    SCIP_EVENTTYPE.PRESOLVEROUND | SCIP_EVENTTYPE.LPEVENT | SCIP_EVENTTYPE.ROWADDEDSEPA
)
_attached: WeakValueDictionary[int, "Monitor"] = WeakValueDictionary()


def attach(
    model: Model,
    estimator: Estimator | str | os.PathLike[str] | None = None,
    *,
    display: bool = True,
    on_update: Callable[[Progress], object] | None = None,
) -> "Monitor":
    """Show the progress of every later ``model.optimize()``. The search itself is not changed.

    Args:
        model: a PySCIPOpt model that is not being solved.
        estimator: an ONNX file, a model folder, ``"scip"`` or an Estimator. By default the general
            model.
        display: whether to show progress on standard error, or in the notebook.
        on_update: called with each estimate.
    """
    if not isinstance(model, Model):
        raise UsageError(f"attach needs a pyscipopt.Model, not {type(model).__name__}")
    if id(model) in _attached:
        raise UsageError("treecast is already attached to this model")
    if model.getStage() > SCIP_STAGE.PROBLEM:
        raise UsageError("attach before the solve, or after model.freeTransform()")
    if not isinstance(estimator, Estimator):
        estimator = Estimator(estimator)
    _attached[id(model)] = monitor = Monitor(model, estimator, display, on_update)
    return monitor


class _Prelude(Eventhdlr):
    """Marks the start and end of a solve, and gives a pulse while there is no tree yet."""

    def __init__(self, follower: "_Follower") -> None:
        self._follower = follower
        self._listening = False

    def listen(self, wanted: bool) -> None:
        if wanted != self._listening:
            self._listening = wanted
            (self.model.catchEvent if wanted else self.model.dropEvent)(_BEFORE_THE_TREE, self)

    def eventinit(self) -> None:
        self._follower.solve_began()

    def eventexit(self) -> None:
        self._follower.solve_freed()

    def eventexec(self, event: Any) -> None:
        if self.model.getSolvingTime() >= self._follower.due:
            self._follower.guarded(self._follower.tick)


class _Follower(SearchFollower):
    """Decides when there is something new to say, and what."""

    def __init__(self, model: Model, estimator: Estimator, monitor: "Monitor") -> None:
        super().__init__(model, estimator.smoothing)
        self._estimator, self._monitor = estimator, monitor
        self._prelude = _Prelude(self)
        model.includeEventhdlr(self._prelude, "treecast_progress", "shows the solve's progress")
        self._alive = self._searching = False
        self._restarts = 0
        self._now = 0.0
        self._phase = Phase.PRESOLVE

    def solve_began(self) -> None:
        self.failure = None
        self._alive, self._searching, self._restarts = True, False, 0
        self.forget_search()
        self._prelude.listen(True)
        self._monitor._begin()
        self.guarded(self.tick)

    def solve_freed(self) -> None:
        self.finish()
        self._alive = False
        self._prelude.listen(False)

    def search_began(self) -> None:
        self._searching = True
        self.tick()

    def search_ended(self) -> None:
        if self.model.getStatus() != "unknown":
            self.finish()
        elif self._phase is not Phase.SOLVED:
            self._restarts += 1
            self._searching = False
            self._prelude.listen(True)
            self.tick()

    def failed(self, error: Exception) -> None:
        with suppress(Exception):
            tell(f"no more estimates for this solve, which goes on: {error!r}")

    def finish(self) -> None:
        """Give the last estimate if SCIP has returned, which it does without an event."""
        status = self.model.getStatus() if self._alive else "unknown"
        said = self._phase is Phase.SOLVED or (
            self._phase is Phase.STOPPED and status not in SOLVED
        )
        if status != "unknown" and not said:
            self.guarded(self.tick)

    def tick(self) -> None:
        model = self.model
        # While SCIP frees a search, it refuses to tell the time; the last event was just before.
        freeing = model.getStage() > SCIP_STAGE.SOLVED
        now = self._now = (
            max(self._now, self.last_event_seconds) if freeing else model.getSolvingTime()
        )
        limit = float(model.getParam("limits/time"))
        progress = self._progress(now, limit)
        if progress is None:
            return
        if progress.phase is Phase.SEARCH:
            self._prelude.listen(False)
        repeated = progress.phase is self._phase and progress.phase in (Phase.SOLVED, Phase.STOPPED)
        self._phase = progress.phase
        started = perf_counter()
        if not repeated:
            self._monitor._publish(progress)
        spent = perf_counter() - started
        interval = min(max(_INTERVAL, spent / _MOST_OF_THE_TIME), _LONGEST_INTERVAL)
        self.due = min(now + interval, limit) if now < limit else now + interval

    def _progress(self, now: float, limit: float) -> Progress | None:
        (visited, open_nodes), status = self.counts, self.model.getStatus()
        exhausted = self._searching and not open_nodes
        if exhausted and status == "unknown":
            restarting = native.is_restarting(self.model)
            if visited == 1 if restarting is None else restarting:
                return None
        if status in SOLVED or (exhausted and status == "unknown"):
            return Progress.solved(now, (visited + open_nodes) * self._searching, self._restarts)
        if not self._searching:
            progress = Progress(Phase.PRESOLVE, now, restarts=self._restarts)
        elif exhausted or not visited:
            progress = Progress(Phase.ROOT, now, 0, 1, self._root_gap(), self._restarts)
        else:
            progress = self._estimator.estimate(self.tracker, self._restarts)
            if progress.gap is None and self.has_incumbent:  # a snapshot cannot tell these apart
                progress = replace(progress, gap=1.0)
        stopped = status != "unknown" or now >= limit
        return replace(progress, phase=Phase.STOPPED, seconds=now) if stopped else progress

    def _root_gap(self) -> float | None:
        model = self.model
        if model.getStage() != SCIP_STAGE.SOLVING:
            return None
        bounds = model.getPrimalbound(), model.getDualbound()
        return None if max(map(abs, bounds)) >= model.infinity() else gap(max(bounds), min(bounds))


class Monitor:
    """What :func:`attach` returns."""

    def __init__(
        self,
        model: Model,
        estimator: Estimator,
        display: bool,
        on_update: Callable[[Progress], object] | None,
    ) -> None:
        self.estimator = estimator
        self._wants_display = display
        self._display: Display | None = None
        self._on_update = on_update
        self._history: list[Progress] = []
        self._reported: set[str] = set()
        self._follower = _Follower(model, estimator, self)

    @property
    def history(self) -> list[Progress]:
        """Every estimate so far, of all solves."""
        self.finish()
        return self._history

    @property
    def checkpoints(self) -> list[Snapshot]:
        """Snapshots of the last search, at the moments SCIP would report."""
        return self._follower.tracker.checkpoints

    def finish(self) -> None:
        """Give the last estimate of a solve that has ended, if that has not happened.

        SCIP does not announce a stop by a node or gap limit or by Ctrl-C, nor a problem solved in
        presolve. Reading ``history`` and freeing the solve call this too.
        """
        self._follower.finish()

    def _begin(self) -> None:
        def open_it() -> None:
            model = self._follower.model
            shared = model.getParam("display/verblevel") != 0 and not native.is_quiet(model)
            self._display = open_display(self.estimator.name, shared=shared)

        self._reported.clear()
        if self._wants_display:
            self._attempt("the display", open_it)

    def _publish(self, progress: Progress) -> None:
        self._history.append(progress)
        if (display := self._display) and "the display" not in self._reported:
            self._attempt("the display", lambda: display.show(progress))
        if on_update := self._on_update:
            self._attempt("on_update", lambda: on_update(progress))

    def _attempt(self, what: str, step: Callable[[], object]) -> None:
        try:
            step()
        except (Exception, SystemExit) as error:
            if what not in self._reported:
                self._reported.add(what)
                with suppress(Exception):  # the fault may be in standard error itself
                    tell(f"{what} failed, and the solve goes on: {error!r}")

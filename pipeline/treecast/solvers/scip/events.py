"""Feeds SCIP's search to a Tracker, so that it has the same measures as SCIP's own reports."""

from collections.abc import Callable
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, SCIP_NODETYPE, SCIP_STAGE, Model

from treecast.search.smoothing import SCIP_SMOOTHING, Smoothing
from treecast.search.tracker import Tracker
from treecast.solvers.scip import signals
from treecast.solvers.scip.handler import Handler

_LEAF_TYPES = frozenset(
    {SCIP_NODETYPE.CHILD, SCIP_NODETYPE.SIBLING, SCIP_NODETYPE.LEAF, SCIP_NODETYPE.DEADEND}
)
_ROOT = 1
_WIDTH = 4


class SearchFollower:
    """Follows every search of a model.

    Python that runs between two nodes finds the processor's caches cold and is several times
    slower than usual. So an event only queues what SCIP knows at that moment, and the Tracker works
    through the queue in batches.

    A subclass overrides ``tick``, ``search_began``, ``search_ended`` and ``failed``.
    """

    def __init__(
        self, model: Model, smoothing: Smoothing = SCIP_SMOOTHING, *, keep_moments: bool = False
    ) -> None:
        self.model = model
        self.due = 0.0
        """The solving time after which the next event calls :meth:`tick`."""
        self.failure: Exception | None = None
        self._smoothing, self._keep_moments = smoothing, keep_moments
        self._queue: list[Any] = []
        """For each event: the node, its children's bounds or None, the lower bound and the time.

        It is flat, because tuples that pile up would keep the garbage collector busy.
        """
        self._open: set[int] = set()
        self.forget_search()
        on_branching, on_deletion = self._handlers()
        # Two handlers, because asking an event for its type costs a tenth of the whole.
        self._branchings = Handler(
            model,
            "treecast_branchings",
            self.fail,
            eventexec=on_branching,
            eventinitsol=self._begin,
            eventexitsol=self._end,
        )
        self._deletions = Handler(
            model,
            "treecast_leaves",
            self.fail,
            eventexec=on_deletion,
            eventinit=self.expect_signals,
            eventexit=lambda: signals.unwrap_handlers(self),
        )
        self.expect_signals()

    @property
    def tracker(self) -> Tracker:
        """The Tracker of the current or last search, up to date."""
        if self._queue:
            self.guarded(self._catch_up)
        return self._tracker

    @property
    def counts(self) -> tuple[int, int]:
        """Visited and open nodes."""
        return self._tracker.nodes + len(self._queue) // _WIDTH, len(self._open)

    @property
    def last_event_seconds(self) -> float:
        return self._queue[-1] if self._queue else self._seconds

    def tick(self) -> None:
        """Called at the tree's start and end, and once ``due`` has passed. Moves ``due`` on."""
        self._catch_up()
        self.due = self.model.getSolvingTime() + 1.0

    def search_began(self) -> None:
        """Called before the root node of each search."""

    def search_ended(self) -> None:
        """Called at a restart, and when the solve's data are freed."""

    def failed(self, error: Exception) -> None:
        """Called once if anything goes wrong. The solve goes on, unfollowed."""

    def expect_signals(self) -> None:
        """A solve may begin or go on, with whatever handlers the program has by now."""
        signals.wrap_handlers(self, ctrl_c=not self.model.getParam("misc/catchctrlc"))

    def fail(self, error: Exception) -> None:
        if self.failure is None:
            self.failure = error
            self.failed(error)

    def guarded(self, step: Callable[[], None]) -> None:
        """Run ``step`` unless an earlier one has failed."""
        try:
            if self.failure is None:
                step()
        except Exception as error:
            self.fail(error)
        if self.failure is not None:
            self._queue.clear()

    def _handlers(self) -> tuple[Callable[[Any], object], Callable[[Any], object]]:
        model, enqueue, open_nodes, held = self.model, self._queue.extend, self._open, signals.held
        get_upper, get_lower = model.getUpperbound, model.getLowerbound
        get_children, get_time = model.getChildren, model.getSolvingTime

        @signals.callback
        def on_branching(event: Any) -> object:
            try:
                node = event.getNode()
                self._last_branched = number = node.getNumber()
                if get_upper() != self._upper:
                    self.guarded(self._new_incumbent)
                if number in open_nodes or (number := self._stands_for(node)):
                    open_nodes.remove(number)
                    children = {}
                    for child in get_children():
                        opened = child.getNumber()
                        open_nodes.add(opened)
                        children[opened] = child.getLowerbound()
                    now = get_time()
                    enqueue((number, children, get_lower(), now))
                    if now >= self.due or number == _ROOT:
                        self.guarded(self.tick)
            except BaseException as error:
                self._branchings.caught(error)
            return self._branchings.reminder() if held else None

        @signals.callback
        def on_deletion(event: Any) -> object:
            try:
                node = event.getNode()
                if (
                    node.getType() in _LEAF_TYPES
                    and (number := node.getNumber()) != self._last_branched
                ):
                    if get_upper() != self._upper:
                        self.guarded(self._new_incumbent)
                    if number in open_nodes or (number := self._stands_for(node)):
                        open_nodes.remove(number)
                        now = get_time()
                        enqueue((number, None, get_lower(), now))
                        if now >= self.due or not open_nodes:
                            self.guarded(self.tick)
            except BaseException as error:
                self._deletions.caught(error)
            return self._deletions.reminder() if held else None

        return on_branching, on_deletion

    def _stands_for(self, node: Any) -> int:
        """The open node that one stands for which no branching announced, or 0.

        When a solve is interrupted inside a node, SCIP goes on later with a single new child. A
        child that is deleted before its branching is announced stands for nothing.
        """
        if node.getType() == SCIP_NODETYPE.CHILD and node.getParent() == self.model.getFocusNode():
            return 0
        while node is not None and node.getNumber() not in self._open:
            node = node.getParent()
        return 0 if node is None else int(node.getNumber())

    def forget_search(self) -> None:
        self._queue.clear()
        self._open.clear()
        self._open.add(_ROOT)
        self._last_branched = 0
        self._upper = self.model.infinity()
        self._offset, self._scale = 0.0, 1.0
        self._lower, self._seconds = -self._upper, 0.0
        self._tracker = Tracker(
            _ROOT,
            smoothing=self._smoothing,
            clock=lambda: self._seconds,
            dual_bound=lambda: self._offset + self._scale * self._lower,
            like_scip=True,
            keep_moments=self._keep_moments,
        )

    def _begin(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.NODEBRANCHED, self._branchings)
        self.model.catchEvent(SCIP_EVENTTYPE.NODEDELETE, self._deletions)
        self.forget_search()
        self.guarded(self.search_began)

    def _end(self) -> None:
        self.model.dropEvent(SCIP_EVENTTYPE.NODEBRANCHED, self._branchings)
        self.model.dropEvent(SCIP_EVENTTYPE.NODEDELETE, self._deletions)
        self.guarded(self.search_ended)

    def _catch_up(self) -> None:
        values = iter(self._queue[:])
        self._queue.clear()
        branch, leaf = self._tracker.branch_unchecked, self._tracker.leaf
        offset, scale = self._offset, self._scale
        is_transformed = (offset, scale) != (0, 1)
        for node, children, self._lower, self._seconds in zip(*[values] * _WIDTH, strict=True):
            if not children:
                leaf(node)
                continue
            if is_transformed:
                for child in children:
                    children[child] = offset + scale * children[child]
            branch(node, children)

    def _new_incumbent(self) -> None:
        """Split the SSG on the open nodes as SCIP sees them now.

        Node bounds are in the transformed space and gaps in the original one. PySCIPOpt does not
        give the affine map between them, but the two global bounds are known in both.
        """
        self._catch_up()
        model = self.model
        sign = -1.0 if model.getObjectiveSense() == "maximize" else 1.0
        self._upper = upper = model.getUpperbound()
        primal = sign * model.getPrimalbound()
        self._lower = lower = model.getLowerbound()
        if -model.infinity() < lower < upper:
            self._scale = (primal - sign * model.getDualbound()) / (upper - lower)
        self._offset = primal - self._scale * upper
        if model.getStage() != SCIP_STAGE.SOLVING:  # presolve has solved it, and the root goes
            self._tracker.incumbent(primal, {})
            return
        leaves, children, siblings = model.getOpenNodes()
        nodes = [*leaves, *children, *siblings]
        focus = model.getFocusNode()
        if focus is not None and not children and focus.getNumber() != self._last_branched:
            nodes.append(focus)
        bounds = {}
        for node in nodes:
            number = node.getNumber()
            if number not in self._open:
                number = self._stands_for(node) or number
            bounds[number] = self._offset + self._scale * node.getLowerbound()
        self._tracker.incumbent(primal, bounds)

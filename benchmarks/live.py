"""What treecast costs beside a solver."""

import gc
import os
import pty
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr
from functools import partial
from heapq import heappop, heappush
from itertools import pairwise
from random import Random
from statistics import median, stdev
from time import perf_counter
from typing import Any

from highspy import Highs
from pyscipopt import Model

import treecast
from benchmarks.measuring import REFERENCE, TREECAST, Figure, command, fastest, require
from treecast.bundled import DATA

_LIMITS = {"bell3a": 1, "stein45": 1, "markshare1": 2}
_SECONDS = 8
_NODES = {"bell3a": 12_000, "stein45": 1_000, "markshare1": 8_000}
"""Where a whole solve stops, so that both of a pair do the same work."""
_HIGHS_NODES = 2_000
_PAIRS = 12
Events = list[tuple[str, tuple[Any, ...]]]
_CALLBACKS = ("eventexec", "eventinit", "eventexit", "eventinitsol", "eventexitsol")


class TimedModel(Model):
    """Adds up the time in every callback of every event handler."""

    inside = 0.0

    def includeEventhdlr(self, handler: Any, *names: str) -> None:
        for name in _CALLBACKS:
            setattr(handler, name, self._timed(getattr(handler, name)))
        super().includeEventhdlr(handler, *names)

    def _timed(self, callback: Callable[..., None]) -> Callable[..., None]:
        def timed(*event: Any) -> None:
            start = perf_counter()
            callback(*event)
            seconds = perf_counter() - start
            self.inside += seconds

        return timed


def _instance(name: str) -> str:
    return str(require(REFERENCE / "miplib3" / f"{name}.mps.gz"))


@contextmanager
def _on_a_terminal() -> Iterator[None]:
    screen, terminal = pty.openpty()
    with open(terminal, "w") as stream, redirect_stderr(stream):
        yield
    os.close(screen)


def _share_inside(name: str) -> float:
    model = TimedModel()
    model.hideOutput()
    model.readProblem(_instance(name))
    model.setParam("limits/time", _SECONDS)
    with _on_a_terminal():
        treecast.attach(model)
        (seconds,) = fastest(model.optimize, repeats=1)
        share = model.inside / seconds
        model.freeTransform()
    return share


def overhead() -> Iterator[Figure]:
    for name, limit in _LIMITS.items():
        share = median(_share_inside(name) for _ in range(3))
        yield Figure(f"time inside treecast on {name}, display on", 100 * share, "%", limit)


def _scip(name: str) -> Model:
    model = Model()
    model.hideOutput()
    model.readProblem(_instance(name))
    model.setParam("limits/totalnodes", _NODES[name])
    return model


def _highs(name: str) -> Highs:
    highs = Highs()
    highs.silent()
    highs.readModel(_instance(name))
    highs.setOptionValue("mip_max_nodes", _HIGHS_NODES)
    return highs


def _seconds(model: Model | Highs, *, attached: bool) -> float:
    with _on_a_terminal():
        monitor = treecast.attach(model) if attached else None
        (seconds,) = fastest(model.optimize, repeats=1)
        if monitor:
            monitor.finish()
    return seconds


def whole_solves() -> Iterator[Figure]:
    """This includes the solver's own dispatch of events. It is too noisy to hold to a limit."""
    cases = {f"SCIP on {name}": partial(_scip, name) for name in _NODES}
    for name, make in (cases | {"HiGHS on markshare1": partial(_highs, "markshare1")}).items():
        extra = []
        for pair in range(_PAIRS):
            order = (False, True) if pair % 2 else (True, False)
            seconds = {attached: _seconds(make(), attached=attached) for attached in order}
            extra.append(100 * (seconds[True] / seconds[False] - 1))
        yield Figure(f"{name}: attach adds, median of {_PAIRS} pairs", median(extra), "%")
        yield Figure("  noise: standard deviation of one pair", stdev(extra), "%")


def predicting() -> Iterator[Figure]:
    log = min((DATA / "knapsack").glob("*.log.gz"))
    imports = command([sys.executable, "-c", "import numpy, onnxruntime"])
    own, bare = fastest(command([*TREECAST, "predict", log]), imports, repeats=10)
    yield Figure("predict / importing NumPy and ONNX Runtime", own / bare, "x", 2)


def _search(nodes: int, best_first: bool) -> Events:
    """The incumbent improves five times. Best first, the open nodes grow with the tree."""
    rng = Random(0)
    events: Events = []
    queue, created = [(0.0, 1.0, 0)], 1
    while queue:
        _, bound, node = heappop(queue)
        if len(events) % (nodes // 5) == 10:
            events.append(("incumbent", (1000 - 10 * len(events) / nodes,)))
        chance = 0.7 if best_first or len(queue) < 30 else 0.3
        if created < nodes and (len(queue) < 9 or rng.random() < chance):
            children = {created + side: bound + rng.random() / 100 for side in (0, 1)}
            created += 2
            for child, own in children.items():
                heappush(queue, (own if best_first else -child, own, child))
            events.append(("branch", (node, children)))
        else:
            events.append(("leaf", (node,)))
    return events


def _track(events: Events) -> None:
    tracker = treecast.Tracker()
    for kind, arguments in events:
        getattr(tracker, kind)(*arguments)


def _bare_heap(events: Events) -> None:
    """The least that any search does. It shows what outgrowing the processor's cache costs."""
    bounds, heap = {0: 1.0}, [1.0]
    for kind, (node, *children) in events:
        if kind != "incumbent":
            del bounds[node]
            heappop(heap)
            for child, bound in children[0].items() if children else ():
                bounds[child] = bound
                heappush(heap, bound)


def tracker_scaling() -> Iterator[Figure]:
    for name, follow, best_first, limit in (
        ("Tracker, depth first", _track, False, 12),
        ("Tracker, best first", _track, True, 12),
        ("a bare heap, best first", _bare_heap, True, None),
    ):
        sizes = 10_000, 100_000, 1_000_000
        steps = [partial(follow, _search(nodes, best_first)) for nodes in sizes]
        gc.freeze()  # the collector would otherwise spend its time on these lists of events
        seconds = fastest(*steps)
        gc.unfreeze()
        for nodes, (short, long) in zip(sizes, pairwise(seconds), strict=False):
            yield Figure(f"{name}: ten times {nodes:,} events", long / short, "x", limit)

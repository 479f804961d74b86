"""The gap and the sum of subtree gaps (paper 4.1, 4.2), for minimization."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from heapq import heappop, heappush
from itertools import repeat
from math import inf
from typing import Any

_EQUAL = 1e-9
_SMALLEST_SUM = 1e-6


def gap(primal: float, dual: float) -> float:
    """Equation (5)."""
    if primal == inf or dual == -inf:
        return 1.0
    distance = primal - dual
    if distance <= _EQUAL:
        return 0.0
    # With dual < primal, the larger absolute value is one of these two.
    relative = distance / (primal if primal > -dual else -dual)
    return relative if relative < 1.0 else 1.0


class BoundQueue(list[float]):
    """A priority queue of bounds with removal in amortized logarithmic time.

    A removed bound waits in a second heap until it surfaces, or until half the first is stale.
    A search may have a queue for each open node, and the garbage collector visits them all: so the
    queue is its own heap, and the second is made only when needed.
    """

    __slots__ = ("_removed",)

    def __init__(self, bound: float) -> None:
        self.append(bound)
        self._removed: list[float] | None = None

    def least(self) -> float:
        return self[0] if self else inf

    def replace(self, old: float, new: Iterable[float]) -> bool:
        """Take one bound out and put others in. True if the least bound has risen."""
        removed = self._removed
        for bound in new:
            heappush(self, bound)
        if old != self[0]:
            if removed is None:
                removed = self._removed = []
            heappush(removed, old)
            if 2 * len(removed) > len(self) + 8:
                self[:] = sorted((Counter(self) - Counter(removed)).elements())
                self._removed = None
            return False
        heappop(self)
        while removed and removed[0] == self[0]:
            heappop(self)
            heappop(removed)
        return not self or self[0] > old


class SubtreeGaps:
    """The SSG: one queue for each subtree that was open when the incumbent last changed.

    Most subtrees are pruned as they are, so one gets its queue only when its root is branched on.
    """

    def __init__(self) -> None:
        self.value = 1.0
        self._primal = inf
        self._scale = 1.0
        self._roots: dict[Hashable, float] = {}
        self._queues: dict[Hashable, BoundQueue] = {}
        """Of the open nodes below the roots."""

    def split(self, primal: float, bounds: dict[Any, float]) -> None:
        """Make each open node a subtree, and rescale so that the value does not jump."""
        self._primal, self._roots, self._queues = primal, bounds, {}
        total = sum(map(gap, repeat(primal), bounds.values()))
        self._scale = self.value / max(total, _SMALLEST_SUM)
        self.value = min(self.value, self._scale * total)

    def hold(self, value: float) -> None:
        """Keep ``value`` until the next split."""
        self._roots, self._queues = {}, {}
        self.value = value

    def replace(self, node: Hashable, bound: float, children: Mapping[Any, float]) -> None:
        """Close ``node``, which was queued with ``bound``. Its children join its subtree."""
        queues = self._queues
        queue = queues.pop(node, None)
        if queue is None:
            if node not in self._roots:
                return
            bound = self._roots.pop(node)
            if not children:
                self._fall(bound, inf)
                return
            queue = BoundQueue(bound)
        for child in children:
            queues[child] = queue
        if queue.replace(bound, children.values()):
            self._fall(bound, queue.least())

    def _fall(self, old: float, new: float) -> None:
        change = gap(self._primal, new) - gap(self._primal, old)
        if change < 0.0:
            value = self.value + self._scale * change
            self.value = value if value > 0.0 else 0.0

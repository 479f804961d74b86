"""The gap and the sum of subtree gaps (paper 4.1, 4.2), for minimization."""

from collections.abc import Hashable, Iterable, Mapping
from heapq import heapify, heappop, heappush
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


class BoundQueue:
    """A priority queue of bounds with removal in amortized logarithmic time.

    Only the least bound is ever asked for, so equal bounds share one heap entry and a count.
    """

    __slots__ = ("_counts", "_heap")

    def __init__(self, bound: float) -> None:
        self._heap = [bound]
        self._counts = {bound: 1}

    def least(self) -> float:
        return self._heap[0] if self._heap else inf

    def replace(self, old: float, new: Iterable[float]) -> bool:
        """Take one bound out and put others in. True if the least bound may have risen."""
        heap, counts = self._heap, self._counts
        for bound in new:
            if bound in counts:
                counts[bound] += 1
            else:
                counts[bound] = 1
                heappush(heap, bound)
        if counts[old] > 1:
            counts[old] -= 1
            return False
        del counts[old]
        if old != heap[0]:
            # The stale entry stays until it surfaces, or until half the heap is stale.
            if len(heap) > 2 * len(counts) + 8:
                heap[:] = counts
                heapify(heap)
            return False
        while heap and heap[0] not in counts:
            heappop(heap)
        return True


class SubtreeGaps:
    """The SSG: one queue for each subtree that was open when the incumbent last changed."""

    def __init__(self) -> None:
        self.value = 1.0
        self._primal = inf
        self._scale = 1.0
        self._open: dict[Hashable, tuple[float, BoundQueue]] = {}

    def split(self, primal: float, bounds: Mapping[Any, float]) -> None:
        """Make each open node a subtree, and rescale so that the value does not jump."""
        self._primal = primal
        self._open = {node: (bound, BoundQueue(bound)) for node, bound in bounds.items()}
        total = sum(gap(primal, bound) for bound in bounds.values())
        self._scale = self.value / max(total, _SMALLEST_SUM)
        self.value = min(self.value, self._scale * total)

    def hold(self, value: float) -> None:
        """Keep ``value`` until the next split."""
        self._open = {}
        self.value = value

    def replace(self, node: Hashable, children: Mapping[Any, float]) -> None:
        """Close ``node``. Its children, if it has any, join its subtree."""
        entry = self._open.pop(node, None)
        if entry is None:
            return
        bound, queue = entry
        for child, child_bound in children.items():
            self._open[child] = (child_bound, queue)
        if queue.replace(bound, children.values()):
            change = gap(self._primal, queue.least()) - gap(self._primal, bound)
            if change < 0.0:
                self.value = max(self.value + self._scale * change, 0.0)

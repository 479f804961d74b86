"""The gap (paper 4.1) and the least bound of some open nodes, for minimization."""

from array import array
from collections.abc import Iterable
from heapq import heappop, heappush
from math import inf

import numpy as np

_EQUAL = 1e-9
_SMALL_HEAP = 2048
_LEAST_STALE = 256
_HEAP_PART = 8
"""A large queue keeps one in so many of its bounds in the heap."""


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

    A search may have a queue for each open node, and the garbage collector visits them all: so the
    queue is its own heap, and its other parts are made only when needed. A removed bound waits in a
    second heap until it surfaces, or until half the first is stale.

    A large heap misses the processor's cache at every level. So it keeps only the least bounds, and
    those above ``_limit`` wait unsorted.
    """

    __slots__ = ("_limit", "_removed", "_room", "_waiting", "_withdrawn")
    _waiting: "array[float]"
    _withdrawn: "array[float]"

    def __init__(self, bound: float) -> None:
        self.append(bound)
        self._removed: list[float] | None = None
        self._limit, self._room = inf, _SMALL_HEAP

    def least(self) -> float:
        return self[0] if self else inf

    def replace(self, old: float, new: Iterable[float]) -> bool:
        """Take one bound out and put others in. True if the least bound has risen."""
        limit, removed = self._limit, self._removed
        for bound in new:
            if bound > limit:
                self._waiting.append(bound)
            else:
                heappush(self, bound)
        if old == self[0]:
            heappop(self)
            while removed and removed[0] == self[0]:
                heappop(self)
                heappop(removed)
            if len(self) > self._room or (not self and limit < inf):
                self._rebuild()
            return not self or self[0] > old
        if old > limit:
            self._withdrawn.append(old)
            if 2 * len(self._withdrawn) > len(self._waiting) + len(self) + _LEAST_STALE:
                self._rebuild()
        elif removed is None:
            self._removed = [old]
        else:
            heappush(removed, old)
            if 2 * len(removed) > len(self) + _LEAST_STALE:
                self._rebuild()
        return False

    def _rebuild(self) -> None:
        """Drop what was removed, and put the least of the rest into the heap."""
        waiting, withdrawn = (self._waiting, self._withdrawn) if self._limit < inf else ((), ())
        bounds = np.sort(np.concatenate([self, waiting]))
        gone = np.sort(np.concatenate([self._removed or (), withdrawn]))
        repeats = np.arange(len(gone)) - np.searchsorted(gone, gone)
        bounds = np.delete(bounds, np.searchsorted(bounds, gone) + repeats)
        size = max(_SMALL_HEAP // 2, len(bounds) // _HEAP_PART)
        self._limit = float(bounds[size]) if size < len(bounds) else inf
        size = int(np.searchsorted(bounds, self._limit, side="right"))
        self[:] = bounds[:size].tolist()
        self._waiting, self._withdrawn = array("d", bounds[size:].tobytes()), array("d")
        self._removed, self._room = None, max(2 * size, _SMALL_HEAP)

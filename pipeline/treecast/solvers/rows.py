"""A timeline that grows row by row, in bounded memory."""

from array import array
from collections.abc import Callable, Iterable
from math import inf, nextafter
from typing import TypeVar

import numpy as np

from treecast.search.timeline import Row, Timeline

ALL_KEPT = 1000
"""So many rows are kept as they come."""
ROWS_PER_DOUBLING = 256
"""After those, at most so many are kept each time that the solve's age doubles."""
_STEP = 2 ** (1 / ROWS_PER_DOUBLING)
_WIDTH = len(Row._fields)

Values = tuple[float, ...]
"""All fields of a :class:`Row` after ``seconds``."""
Cells = TypeVar("Cells")


class GrowingTimeline:
    """Whether a row stays depends on earlier rows only. The latest is shown until the next comes.

    Attributes:
        seconds: The time of the latest row.
        latest: The latest row's other values; empty before the first.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self.latest: Values = ()
        self._kept = array("d")
        self._latest_is_kept = True
        self._next_kept = -inf

    @property
    def thinning(self) -> bool:
        return self._next_kept > -inf

    @property
    def last(self) -> Row | None:
        return Row(self.seconds, *self.latest) if self.latest else None

    def add(self, seconds: float, values: Values) -> None:
        self.extend([(seconds, values)], tuple)

    def extend(self, rows: Iterable[tuple[float, Cells]], parse: Callable[[Cells], Values]) -> None:
        """Add rows, each with its time. Only those that stay, and the last, are parsed."""
        kept, now, skipped = self._kept, self.seconds, None
        for seconds, cells in rows:
            if seconds > now:
                now = seconds
            if now < self._next_kept:
                skipped = cells
                continue
            self.latest, self._latest_is_kept, skipped = parse(cells), True, None
            kept.fromlist([now, *self.latest])
            if len(kept) >= ALL_KEPT * _WIDTH:
                self._next_kept = nextafter(now * _STEP, inf)
        if skipped is not None:
            self.latest, self._latest_is_kept = parse(skipped), False
        self.seconds = now

    def timeline(self) -> Timeline:
        values = self._kept
        if not self._latest_is_kept:
            values = values + array("d", [self.seconds, *self.latest])
        return Timeline(np.array(values, dtype=np.float64).reshape(-1, _WIDTH))

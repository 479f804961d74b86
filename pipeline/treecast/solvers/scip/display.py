"""SCIP's node table. Its columns vary with the version and the settings, so its heading decides."""

import re
from functools import lru_cache
from math import nan
from operator import itemgetter

from treecast.solvers.cells import SECONDS, count, finite
from treecast.solvers.rows import Values

HEADING = r" *(?:time|node) *\|[^\n]{0,999}"

_TITLES = ("node", "left", "primalbound", "dualbound", "compl.", "leaves", "LP iter")
_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "y": 365 * 86400}


class Display:
    """Reads the rows under one heading. Without a heading, the usual first columns."""

    def __init__(self, heading: str = "") -> None:
        titles = [title.strip() for title in (heading or "time|node|left").split("|")]
        self.has_time = titles[0] == "time"
        # A heuristic's letter comes first, and may touch the number.
        first = rf"({SECONDS})([smhdy])" if self.has_time else r"()(\d{1,18}[kMG]?) ?"
        self._row = re.compile(rf"\n[^\n\d]{{0,7}}{first}\|([^\n]*)", re.ASCII)
        self._width = len(titles)
        self._exact = bool(heading)
        # A column that is not there is read from an empty cell at the end.
        self._pick = itemgetter(*(titles.index(t) if t in titles else -1 for t in _TITLES))

    def rows(self, text: str, start: int, end: int, now: float) -> list[tuple[float, str]]:
        """The whole rows in a stretch of text, each after its time: ``now`` if it has none."""
        found = self._row.findall(text, start, end)
        bars = self._width - 2
        if self._exact:
            found = [row for row in found if row[2].count("|") == bars]
        else:
            found = [row for row in found if row[2].count("|") > bars]
        if self.has_time:
            return [(float(time) * _UNITS[unit], "|" + rest) for time, unit, rest in found]
        return [(now, f"{nodes}|{rest}") for _, nodes, rest in found]

    def values(self, row: str, restarts: int) -> Values:
        nodes, left, primal, dual, completed, leaves, iterations = self._pick(f"{row}|".split("|"))
        explored = finite(completed.rstrip("% ")) / 100 if "%" in completed else nan
        return (
            count(nodes), count(left), finite(primal.rstrip("*")), finite(dual), restarts,
            min(max(explored, 0.0), 1.0), count(leaves), count(iterations),
        )  # fmt: skip


@lru_cache(maxsize=32)
def display(heading: str = "") -> Display:
    return Display(heading)

"""CPLEX's node table: any cell but the first two may be blank, and other lines have the time."""

from treecast.solvers.cells import SECONDS, finite
from treecast.solvers.reader import compiled
from treecast.solvers.rows import GrowingTimeline

# Objective values have a decimal point, and counts have none.
_VALUE = r"-?\d++\.\d++(?:e[-+]\d++)?+(?!%)"
_ROW = (
    r"\n\*? *+(?P<nodes>\d++)(?:(?P<heuristic>\+) *+| ++)(?P<open_nodes>\d++)(?=  )"
    rf"(?(heuristic)|(?: ++(?P<objective>{_VALUE}) ++\d++| ++integral ++0| ++[a-z]++(?: [a-z]++)?))"
    # A value that stands alone is the bound, unless a gap or a number of cuts follows it.
    rf"(?: ++(?P<primal_bound>{_VALUE})(?= ++(?:-?\d++\.|[A-Z]|(?:\d++ ++)?(?:[-\d.]++%|---))))?"
    rf"(?: ++(?P<dual_bound>{_VALUE})| ++(?P<cuts>[A-Z][A-Za-z -]*+): \d++)?"
    r"(?: ++(?P<iterations>\d++)(?!\.))?"
)
_ELAPSED = rf"\nElapsed (?:real )?time = +({SECONDS}) sec"
_FIELDS = ("seconds", "restarts", "nodes", "open_nodes", "primal_bound", "dual_bound", "iterations")
_DUAL = 5
"""Among the groups of a row."""
_LONGEST_ROW = 100
_ALL_KEPT = 200
"""After so many rows, only the last of those that share a time is kept. It says the most."""


class NodeTable:
    """Holds rows back until a time is printed. That is when they are known to have happened."""

    def __init__(self) -> None:
        self._waiting: list[tuple[str, ...]] = []
        """The fields after ``seconds``, as printed."""
        self._stamped = 0
        self._primal = self._dual = ""

    def read(self, text: str, restarts: int, timeline: GrowingTimeline) -> None:
        *parts, rest = compiled(_ELAPSED).split(text)
        rows: list[tuple[str, ...]] = []
        find_rows, searches = compiled(_ROW).findall, str(restarts)
        for lines, seconds in zip(parts[::2], parts[1::2], strict=True):
            # Most of a long log: only the last row counts, and it stands alone if it has a bound.
            last = self._stamped >= _ALL_KEPT and find_rows(lines[-_LONGEST_ROW:])
            if last and last[-1][_DUAL]:
                nodes, _, open_nodes, _, primal, self._dual, _, iterations = last[-1]
                self._primal, self._waiting = primal or self._primal, []
                bounds = self._primal, self._dual
                rows.append((seconds, searches, nodes, open_nodes, *bounds, iterations))
            else:
                self._hold(lines, searches)
                rows += self._release(seconds)
        self._hold(rest, searches)
        if rows:
            timeline.extend(_FIELDS, rows, restarts)

    def stamp(self, seconds: str, timeline: GrowingTimeline) -> None:
        """Give the rows that wait a time from outside the table."""
        if rows := self._release(seconds):
            timeline.extend(_FIELDS, rows, 0)

    def _hold(self, lines: str, restarts: str) -> None:
        rows = compiled(_ROW).findall(lines)
        for nodes, _, open_nodes, objective, primal, dual, cuts, iterations in rows:
            self._primal = primal or self._primal
            self._dual = dual or (self._better(objective) if cuts and objective else self._dual)
            self._waiting.append(
                (restarts, nodes, open_nodes, self._primal, self._dual, iterations)
            )
        del self._waiting[: -1 if self._stamped >= _ALL_KEPT else -_ALL_KEPT]

    def _better(self, objective: str) -> str:
        """The number of cuts stands in the bound's place. The root's objective is a bound too."""
        primal = finite(self._primal)
        stays = abs(primal - finite(self._dual)) < abs(primal - finite(objective))
        return self._dual if stays else objective

    def _release(self, seconds: str) -> list[tuple[str, ...]]:
        rows, self._waiting = self._waiting, []
        self._stamped += len(rows)
        return [(seconds, *row) for row in rows]

"""SCIP's reports on the size of the tree, in the paper's development version and from SCIP 7 on."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from math import copysign, nan
from operator import itemgetter

import numpy as np

from treecast.search.snapshot import COLUMN, Snapshot, Table
from treecast.solvers.cells import COUNT
from treecast.solvers.reader import Match, compiled

MAX_REPORTS = 100_000
"""Past this many in one search, reports are thinned evenly; the first of each percent stays."""

_WEIGHT = COLUMN["tree_weight"]
_DECIMAL = r"-?\d{1,18}\.\d+"


def _series(label: str, name: str) -> str:
    """A row of the table. Its printed estimate differs between versions, so it is passed over."""
    return (
        rf"{label} +: *\S+ +(?P<{name}>{_DECIMAL}) +(?:(?P<{name}_trend>{_DECIMAL})|-)?"
        rf" +(?P<{name}_resolution>{COUNT})\b"
    )


_HEADING = (
    rf"Report (?P<number>{COUNT}) *\n+Time Elapsed: (?P<seconds>{COUNT}\.\d+) *\n+"
    r"(?:Estim\. Tree Size[^\n]*\n+)?"
)
_TREE = (
    rf"(?:Estimation Tree|Tree Data) +: (?P<total>{COUNT}) nodes \((?P<nodes>{COUNT}) visited, "
    # A root that branches just as SCIP restarts leaves a report with -1 open nodes.
    rf"(?P<inner>{COUNT}) in\w+, (?P<leaves>{COUNT}) leaves, (?P<open>-?{COUNT}) open\), "
    rf"\w+: (?P<short_weight>{_DECIMAL})"
)
REPORT = r"[^\n]*\n+ *".join(
    [
        rf"(?:{_HEADING})? *{_TREE}",
        r"(?:Estimations|Tree Estimation) +:",
        r"wbe +:",
        r"tree.profile +: *(?P<profile>\S+)",
        _series("gap", "gap"),
        _series("(?:tree-weight|progress)", "weight"),
        _series("leaf-frequency", "frequency"),
        _series("ssg", "ssg"),
        _series("open-nodes", "open_nodes"),
    ]
)
"""A whole report, or the same table in the statistics, where it has no heading."""

_NUMBERS = (
    "seconds", "total", "nodes", "inner", "leaves", "open", "gap", "gap_trend", "gap_resolution",
    "weight", "weight_trend", "frequency", "frequency_trend", "ssg", "ssg_trend",
    "open_nodes_trend",
)  # fmt: skip


@cache
def _numbers() -> Callable[[tuple[str, ...]], tuple[str, ...]]:
    """Picks ``_NUMBERS`` from all groups, which is quicker than asking for each by its name."""
    return itemgetter(*(compiled(REPORT).groupindex[name] - 1 for name in _NUMBERS))


def parse_report(match: Match) -> tuple[float, ...] | None:
    """The fields of a :class:`Snapshot`, unless they contradict each other."""
    (
        seconds, total, nodes, inner, leaves, open_nodes, closed_gap, gap_trend, resolution,
        weight, weight_trend, frequency, frequency_trend, ssg, ssg_trend, open_trend,
    ) = map(float, _numbers()(match.groups("0")))  # fmt: skip
    if not (total == nodes + open_nodes and nodes == inner + leaves and resolution):
        return None
    # The weight is printed to four and to five decimals. The paper samples on the first, so where
    # the second is a tie, lean it the way that the first was rounded.
    if match["weight"].endswith("5"):
        weight += copysign(1e-13, float(match["short_weight"]) - weight)
    decreasing = float(copysign(1.0, open_trend) < 0)  # a tiny fall is printed as -0.00000
    profile = match["profile"]
    return (
        nodes, leaves, open_nodes, seconds, weight, weight_trend, ssg, ssg_trend, frequency,
        frequency_trend, closed_gap, gap_trend, decreasing, open_trend, resolution,
        float(profile) if profile.isascii() and profile.isdigit() else nan,
    )  # fmt: skip


def of_binary_tree(report: tuple[float, ...]) -> bool:
    """SCIP gives a leaf the weight 2^-depth, which adds up to 1 only if no node has 3 children."""
    nodes, leaves, open_nodes = report[:3]
    return report[_WEIGHT] < 1.001 and leaves + open_nodes <= nodes - leaves + 1


def carried_forward(last: Snapshot, seconds: float, solved: int, left: int) -> Snapshot:
    """What a display row adds to the last report: time and node counts. The rest is held."""
    # A row does not count pruned nodes, but the nodes known to exist cannot have become fewer.
    nodes = max(last.nodes, solved, last.known_nodes - left)
    leaves = max(last.leaves, (nodes - left + 1) // 2)
    return last._replace(
        nodes=nodes,
        leaves=leaves,
        open_nodes=left,
        seconds=max(seconds, last.seconds),
        leaf_frequency=(leaves - 0.5) / max(nodes, 1),
    )


def _table(values: "array[float]") -> Table:
    return np.array(values, dtype=np.float64).reshape(-1, len(COLUMN))


@dataclass
class Search:
    """The reports on one tree. A restart begins the next."""

    values: "array[float]" = field(default_factory=lambda: array("d"))
    last: tuple[float, ...] = ()
    last_number: int = 0
    row_follows: bool = False
    """A row of the display has come since the last report."""
    _stride: int = 1
    _last_is_stored: bool = True

    def add(self, number: int, report: tuple[float, ...]) -> None:
        self._last_is_stored = (
            number % self._stride == 0
            or not self.last
            or int(report[_WEIGHT] * 100 + 1e-9) != int(self.last[_WEIGHT] * 100 + 1e-9)
        )
        self.last, self.last_number, self.row_follows = report, number, False
        if self._last_is_stored:
            self.values.fromlist(list(report))
            if len(self.values) > MAX_REPORTS * len(report):
                self._thin()

    def reports(self) -> Table:
        table = _table(self.values)
        return table if self._last_is_stored else np.vstack([table, self.last])

    def _thin(self) -> None:
        table = _table(self.values)
        percent = np.floor(np.minimum(table[:, _WEIGHT], 1) * 100 + 1e-9)
        keep = np.arange(len(table)) % 2 == 0
        keep[np.unique(percent, return_index=True)[1]] = keep[-1] = True
        self.values = array("d", table[keep].tobytes())
        self._stride *= 2

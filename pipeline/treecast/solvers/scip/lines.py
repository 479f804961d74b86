"""The lines of a SCIP log that matter, in the paper's development version and in SCIP 7 to 10."""

import re
from math import copysign, nan

from treecast.search.snapshot import Snapshot
from treecast.storage.stored_run import HEADER_MARK

_END = rb"[^\n]*\n+ *"
_COUNT = rb"(\d{1,18})"
_DECIMAL = rb"(-?\d{1,18}\.\d+)"


def _series(name: bytes) -> bytes:
    """A row of the table. Its printed estimate differs between versions, so it is passed over."""
    return name + rb" +: *\S+ +" + _DECIMAL + rb" +(?:" + _DECIMAL + rb"|-)? +" + _COUNT + rb"\b"


_REPORT = _END.join(
    [
        rb"(?:Report (\d{1,18}) *\n+Time Elapsed: (\d{1,18}\.\d+) *\n+"
        rb"(?:Estim\. Tree Size[^\n]*\n+)?)?"
        rb" *(?:Estimation Tree|Tree Data) +: %b nodes \(%b visited, %b in\w+, %b leaves, %b open\)"
        # A root that branches just as SCIP restarts leaves a report with -1 open nodes.
        % (*(_COUNT,) * 4, rb"(-?\d{1,18})")
        + rb", \w+: "
        + _DECIMAL,
        rb"(?:Estimations|Tree Estimation) +:",
        rb"wbe +:",
        rb"tree.profile +: *(\S+)",
        _series(b"gap"),
        _series(b"(?:tree-weight|progress)"),
        _series(b"leaf-frequency"),
        _series(b"ssg"),
        _series(b"open-nodes"),
    ]
)
_REPORT_GROUPS = 24

LINE = re.compile(
    # The look-ahead turns most lines away at their first letters.
    rb"\n(?=[RESTprot]|  Tr)(?:" + _REPORT + rb"|"
    rb"(?P<broken>Report \d)|"
    rb"SCIP Status +: (?P<status>[^\n]*)|"
    rb"Solving Time \(sec\) *: (?P<seconds>\d{1,18}\.\d+)|"
    rb"(?P<rootonly>Solving Nodes +: [01]\b)|"
    rb"(?P<presolve>presolving:) *(?=\n)|"
    rb"read problem <(?P<problem>[^\n]*)>|"
    rb"(?P<original>original problem has )|"
    rb"randomization/randomseedshift = (?P<seed>\d{1,10})|"
    rb"SCIP version (?P<version>\d[\w.]{0,20})|" + HEADER_MARK.encode() + rb"(?P<header>[^\n]*))"
)
"""Matches from the line end before a line. ``lastgroup`` says what it is; None for a report."""

_CLOCK = rb"(\d{1,9}(?:\.\d+)?)([smhd])\|"
_ROW = _CLOCK + rb" *(\d{1,9})([kMG ]?)\| *(\d{1,9})([kMG ]?)\|"
ROW = re.compile(rb"\n[^\n\d]{0,5}" + _ROW)
"""The start of a row of the display: time, nodes solved, nodes left."""
_SECONDS = {b"s": 1, b"m": 60, b"h": 3600, b"d": 86400}
_TIMES = {b"": 1, b" ": 1, b"k": 10**3, b"M": 10**6, b"G": 10**9}

_ANCHORS = (b"Time Elapsed:", b"SCIP Status ", b"presolving:", b"read problem <", b"SCIP version ")
_WITHOUT_PREFIX = re.compile(
    rb"(?:End of Report|Report \d|Time Elapsed:|Estim\. Tree Size|Estimation Tree|Estimations"
    rb"|Tree Estimation|  Tree Data|SCIP Status|Solving (?:Time|Nodes) |presolving:|read problem <"
    rb"|original problem has |randomization/randomseedshift =|SCIP version |"
    + HEADER_MARK.encode()
    + rb"|  (?:wbe|tree.profile|gap|tree-weight|progress|leaf-frequency|ssg|open-nodes) +:"
    rb"|(?<![\d.])" + _ROW + rb")[^\n]*\n"
)


def has_prefix(lines: bytes) -> bool | None:
    """Whether a time stamp, a rank or the like precedes SCIP's lines; None if they do not tell."""
    for anchor in _ANCHORS:
        if (position := lines.find(anchor)) >= 0:
            return position > 0 and lines[position - 1] != ord("\n")
    return None


def without_prefix(lines: bytes) -> bytes:
    """The lines that matter, each from where SCIP's text starts."""
    return b"".join(match[0] for match in _WITHOUT_PREFIX.finditer(lines))


def parse_row(match: re.Match[bytes]) -> tuple[float, int, int]:
    time, unit, nodes, nodes_unit, left, left_unit = match.groups()
    return (
        float(time) * _SECONDS[unit],
        int(nodes) * _TIMES[nodes_unit],
        int(left) * _TIMES[left_unit],
    )


def parse_report(match: re.Match[bytes]) -> tuple[int, tuple[float, ...] | None]:
    """The report's number (0 in the statistics), and its fields unless they contradict."""
    groups = match.groups(b"0")
    number, seconds, total, nodes, inner, leaves, open_nodes, short_weight = map(float, groups[:8])
    (
        closed_gap, gap_trend, resolution, weight, weight_trend, _, frequency, frequency_trend, _,
        ssg, ssg_trend, _, _, open_trend, _,
    ) = map(float, groups[9:_REPORT_GROUPS])  # fmt: skip
    if not (total == nodes + open_nodes and nodes == inner + leaves and resolution):
        return int(number), None
    # The weight is printed to four and to five decimals. The paper samples on the first, so where
    # the second is a tie, lean it the way that the first was rounded.
    if groups[12].endswith(b"5"):
        weight += copysign(1e-13, short_weight - weight)
    decreasing = float(copysign(1.0, open_trend) < 0)  # a tiny fall is printed as -0.00000
    profile = float(groups[8]) if groups[8].isdigit() else nan
    fields = (
        nodes, leaves, open_nodes, seconds, weight, weight_trend, ssg, ssg_trend, frequency,
        frequency_trend, closed_gap, gap_trend, decreasing, open_trend, resolution, profile,
    )  # fmt: skip
    return int(number), fields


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

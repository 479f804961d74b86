"""A streaming reader of SCIP logs: blocks of lines in, a Run for each solve out."""

import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import isnan, nan
from pathlib import Path

import numpy as np

from treecast.errors import InputError, TreecastError
from treecast.search.run import SOLVED, STOPPED, Run
from treecast.search.snapshot import COLUMN, Snapshot, Table, as_snapshot, as_table, column
from treecast.solvers.scip import lines as scip_lines
from treecast.storage.paths import instance_name
from treecast.storage.stored_run import SNAPSHOTS_SUFFIX, Header, companion, read_snapshots
from treecast.storage.text import decode

MAX_REPORTS = 100_000
"""Past this many in one search, reports are thinned evenly; the first of each percent stays."""
REPORTS_OFF = (
    "has no tree size reports: solve with the setting estimation/reportfreq = 100 "
    "(and display/verblevel = 4, the default)"
)

_OTHER_SOLVERS = {
    "Gurobi": rb"Gurobi (Optimizer|\d)|Optimize a model with \d+ rows",
    "CPLEX": rb"CPLEX\(R\)|CPXPARAM_|CPLEX>|Tried aggregator",
    "HiGHS": rb"Running HiGHS|HiGHS \d",
    "Xpress": rb"FICO Xpress",
    "CBC": rb"CBC MILP Solver|Cbc\d{4}I",
    "GLPK": rb"GLPSOL|GLPK Integer Optimizer",
    "MOSEK": rb"MOSEK Version",
    "COPT": rb"Cardinal Optimizer",
    "CP-SAT": rb"CP-SAT solver",
}
_LONGEST_REPORT = 2500
_WEIGHT = COLUMN["tree_weight"]


def _table(values: "array[float]") -> Table:
    return np.array(values, dtype=np.float64).reshape(-1, len(COLUMN))


@dataclass
class Search:
    """One tree. A restart begins the next."""

    values: "array[float]" = field(default_factory=lambda: array("d"))
    last: tuple[float, ...] = ()
    last_number: int = 0
    row: tuple[float, int, int] | None = None
    """The latest display row, if it came after the last report."""
    _stride: int = 1
    _last_is_stored: bool = True

    def add(self, number: int, report: tuple[float, ...]) -> None:
        self._last_is_stored = (
            number % self._stride == 0
            or not self.last
            or int(report[_WEIGHT] * 100 + 1e-9) != int(self.last[_WEIGHT] * 100 + 1e-9)
        )
        self.last, self.last_number, self.row = report, number, None
        if self._last_is_stored:
            self.values.extend(report)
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


@dataclass
class Solve:
    """What has been read of one solve."""

    problem: str = ""
    seed: int = 0
    version: str = ""
    header: Header | None = None
    searches: int = 0
    search: Search = field(default_factory=Search)
    abandoned: list[Table] = field(default_factory=list)
    status: str = ""
    seconds: float = nan
    statistics: tuple[float, ...] = ()
    root_only: bool = False
    damaged: int = 0

    @property
    def begun(self) -> bool:
        return bool(self.searches or self.status)

    def begin_search(self) -> None:
        if self.search.last and sum(map(len, self.abandoned)) < MAX_REPORTS:
            self.abandoned.append(self.search.reports())
        self.searches += 1
        self.search = Search()

    def run(self, path: Path) -> Run:
        solved = self.status.startswith("problem is solved")
        reports = self.search.reports()
        ending = self.statistics or self.search.last
        end = as_snapshot(ending) if ending else None
        latest = self._latest(reports)
        size = max((s.known_nodes for s in (end, latest) if s), default=None)
        finished = solved and end is not None and end.open_nodes == 0
        return Run(
            file=str(path),
            instance=instance_name(self.problem or path.name),
            status=SOLVED if solved else STOPPED,
            seed=self.seed,
            tree_size=end.known_nodes if end and self.status else size,
            whole_tree=finished,
            seconds=self.seconds if not isnan(self.seconds) or not latest else latest.seconds,
            reports=reports,
            abandoned=np.vstack([as_table([]), *self.abandoned]),
            latest=as_table([latest] if latest else []),
            solver="scip",
            solver_version=self.version,
            settings=self.header.settings if self.header else "",
            note=self._note(solved, finished),
        )

    def _latest(self, reports: Table) -> Snapshot | None:
        last = as_snapshot(reports[-1]) if len(reports) else None
        if self.statistics:
            seconds = last.seconds if last and isnan(self.seconds) else self.seconds
            return as_snapshot(self.statistics)._replace(seconds=seconds)
        if last and last.open_nodes and self.search.row and self.search.row[2]:
            seconds, nodes, left = self.search.row
            return scip_lines.carried_forward(last, max(seconds, self.seconds), nodes, left)
        return None

    def _note(self, solved: bool, finished: bool) -> str:
        notes = []
        if not (self.search.last or self.abandoned):
            if self.statistics and self.statistics[_WEIGHT] < 0.01:
                notes.append("the tree weight never reached 1 %, where reports begin")
            elif self.root_only:
                notes.append("ended in presolve or at the root node")
            elif solved:
                notes.append(REPORTS_OFF)
            else:
                notes.append(f"stopped below 1 % of the tree weight, or {REPORTS_OFF}")
        elif not self.search.last:
            notes.append("has no report after its last restart")
        elif solved and not finished:
            notes.append("solved, but no report shows the final tree: set estimation/showstats")
        if not self.status:
            notes.append("no status line: the log is truncated, or the solver was killed")
        elif not solved:
            notes.append(self.status.partition("[")[2].rstrip("] ") or self.status)
        if self.damaged:
            notes.append(f"{self.damaged} damaged or truncated report(s) passed over")
        return "; ".join(notes)


class LogParser:
    """Feed it blocks of whole lines. ``solves`` holds what has been read, the last still open."""

    def __init__(self) -> None:
        self.solves = [Solve()]
        self._held = b"\n"
        self._prefixed = False

    def feed(self, lines: bytes) -> None:
        prefixed = scip_lines.has_prefix(lines)
        self._prefixed = self._prefixed or bool(prefixed)
        text = self._held + (scip_lines.without_prefix(lines) if self._prefixed else lines)
        # A report whose last row has not come yet waits for the next block.
        near = max(len(text) - _LONGEST_REPORT, text.rfind(b"open-nodes "), 0)
        starts = (text.find(s, near) for s in (b"\nReport ", b"\nEstimation Tree", b"\n  Tree Da"))
        cut = min((start for start in starts if start >= 0), default=len(text) - 1)
        self._held = text[cut:]
        self._read(text[: cut + 1])

    def finish(self, unended: bytes = b"") -> None:
        """The log is over. Of a last line without an end, only a whole status can be trusted."""
        if unended.rstrip().endswith(b"]"):
            self.feed(unended + b"\n")
        self._read(self._held)
        self._held = b"\n"

    def _read(self, text: bytes) -> None:
        rows_from = 0
        for match in scip_lines.LINE.finditer(text):
            kind = match.lastgroup
            if kind == "status":
                self._read_row(text, rows_from, match.start())
            rows_from = match.end()
            if kind is None:
                self._report(*scip_lines.parse_report(match))
            else:
                self._line(kind, decode(match[kind]))
        self._read_row(text, rows_from, len(text))

    def _read_row(self, text: bytes, start: int, end: int) -> None:
        """Keep the display's latest row: it is all that moves while there is no report."""
        solve = self.solves[-1]
        rows = list(scip_lines.ROW.finditer(text, max(start, end - _LONGEST_REPORT), end))
        if rows and solve.searches and not solve.status:
            solve.search.row = scip_lines.parse_row(rows[-1])

    def _next_solve(self) -> Solve:
        """The solve that a line from the start of one belongs to."""
        last = self.solves[-1]
        if last.begun:
            # In SCIP's shell, the banner and a seed hold for the solves that follow.
            self.solves.append(Solve(version=last.version, seed=last.seed))
        return self.solves[-1]

    def _line(self, kind: str, value: str) -> None:
        solve = self.solves[-1]
        if kind == "status":
            solve.status = value.strip()[:200]
        elif kind == "seconds":
            solve.seconds = float(value)
        elif kind == "rootonly":
            solve.root_only = True
        elif kind == "broken":
            solve.damaged += 1
        elif kind == "presolve":
            self._solve_again() if solve.status else solve.begin_search()
        elif kind == "problem":
            self._next_solve().problem = value[-1000:]
        elif kind == "original":
            self._next_solve()
        elif kind == "seed":
            if solve.status or not solve.begun:
                self._next_solve().seed = int(value)
        elif kind == "version":
            solve = self._next_solve()
            solve.version, solve.seed = value, 0
        elif kind == "header":
            self._next_solve().header = Header.parse(value)

    def _solve_again(self) -> None:
        problem = self.solves[-1].problem
        solve = self._next_solve()
        solve.problem = problem
        solve.begin_search()

    def _report(self, number: int, report: tuple[float, ...] | None) -> None:
        solve = self.solves[-1]
        search = solve.search
        if report is None:
            solve.damaged += 1
        elif not number:
            # Before a status, this is a report that lost its heading.
            if solve.status and (not search.last or report[0] >= search.last[0]):
                solve.statistics = report
        elif number > search.last_number and not (search.last and report[0] <= search.last[0]):
            if solve.status.startswith("problem is solved"):
                self._solve_again()
                solve = self.solves[-1]
            elif solve.status:  # the solve was interrupted, and goes on
                solve.status, solve.statistics, solve.seconds = "", (), nan
            solve.searches = solve.searches or 1
            solve.search.add(number, report)
        elif number == 1:
            self._solve_again() if solve.status else solve.begin_search()
            self.solves[-1].search.add(number, report)
        else:
            raise InputError(
                f"report {number} is out of order: did several solves write to it at once?"
            )


def read_scip_log(path: Path, blocks: Iterable[bytes]) -> list[Run]:
    parser = LogParser()
    head = unended = b""
    for block in blocks:
        head = head or block
        if block.endswith(b"\n"):
            parser.feed(block)
        else:
            unended = block
    parser.finish(unended)
    solves = [solve for solve in parser.solves if solve.begun]
    if not solves:
        raise InputError(_why_no_solve(head, parser.solves[0]))
    runs = [solve.run(path) for solve in solves]
    return [_with_moments(runs[0], path)] if len(runs) == 1 and solves[0].header else runs


def never_a_scip_log(head: bytes) -> str | None:
    """What a file is that starts with ``head``, if that shows it to be something else."""
    for solver, pattern in _OTHER_SOLVERS.items():
        if re.search(pattern, head):
            return f"is a {solver} log; treecast reads SCIP logs and VBC trees"
    return "is a binary file, not a SCIP log" if re.search(rb"[\x00-\x06]", head) else None


def _why_no_solve(head: bytes, solve: Solve) -> str:
    if solve.version or solve.problem:
        return "SCIP started, but the log shows no solve: it is truncated, or the verbosity is low"
    if not head.strip():
        return "is empty"
    return never_a_scip_log(head) or "is not a SCIP log, or is truncated before the solve"


def _with_moments(run: Run, path: Path) -> Run:
    dense = companion(path, SNAPSHOTS_SUFFIX)
    if not dense.exists() or (run.whole_tree and not len(run.reports)):
        return run
    try:
        moments = read_snapshots(dense)
        end = column(moments, "nodes")[-1:] + column(moments, "open_nodes")[-1:]
        if run.whole_tree and end.tolist() != [run.tree_size]:
            raise InputError(f"{dense.name} is of another search")
    except TreecastError as error:
        return replace(run, note="; ".join(filter(None, [run.note, f"{error}; not used"])))
    return replace(run, moments=moments)

"""The log of CPLEX."""

from collections import deque
from dataclasses import dataclass, field
from math import isnan, nan

from treecast.search.run import Ending
from treecast.solvers.cells import COUNT, NUMBER, SECONDS, finite
from treecast.solvers.cplex.rows import ANY_ROW, parse_row
from treecast.solvers.reader import LineReader, Match, classify, compiled, line
from treecast.solvers.rows import ALL_KEPT
from treecast.solvers.solve import DEFAULT_GAP, Solve, within

INFERRED = "CPLEX printed no status: the ending is inferred from its limits and its last rows"

_PROMPT = r"(?:CPLEX> )*"
_ENDINGS = {
    "time limit": Ending.TIME_LIMIT,
    "limit": Ending.OTHER_LIMIT,
    "abort": Ending.INTERRUPTED,
    "error": Ending.INTERRUPTED,
    "optimal": Ending.OPTIMAL,
    "infeasible": Ending.INFEASIBLE,
    "unbounded": Ending.INFEASIBLE,
}
_ROUND_SECONDS = 10


@dataclass
class CplexSolve(Solve):
    announced: bool = False
    """It has printed a line that solves of LPs print too."""
    in_table: bool = False
    waiting: deque[tuple[list[str], int]] = field(default_factory=lambda: deque(maxlen=ALL_KEPT))
    """Rows that no time has followed yet, in batches, each with the restarts before it."""
    node_limit: float = nan
    other_limit: bool = False
    has_status: bool = False

    def stamp(self, seconds: str) -> None:
        """A time is printed: it is that of the rows since the last."""
        self.tick(seconds)
        waiting = [(text, restarts) for texts, restarts in self.waiting for text in texts]
        self.waiting.clear()
        # Of rows with one time, the last says most.
        for text, restarts in waiting[-1 if self.rows.thinning else -ALL_KEPT :]:
            if row := parse_row(text, self.last, restarts):
                self.rows.add(self.clock, row[1:])

    def likely_ending(self) -> Ending:
        """Through its programming interfaces, CPLEX does not print how a solve ended."""
        last = self.last
        if self.seconds >= self.time_limit:
            return Ending.TIME_LIMIT
        if last.nodes >= self.node_limit:
            return Ending.OTHER_LIMIT
        target = DEFAULT_GAP if isnan(self.gap_target) else self.gap_target
        if not within(last.primal_bound, last.dual_bound, target):
            # The limit is not always printed, but people choose round ones.
            late = self.seconds % _ROUND_SECONDS
            if isnan(self.time_limit) and late < min(self.seconds / 1000, 2) and last.open_nodes:
                return Ending.TIME_LIMIT
            if self.other_limit and last.open_nodes:
                return Ending.OTHER_LIMIT
        if isnan(last.primal_bound):
            return Ending.INFEASIBLE
        loose = target > DEFAULT_GAP and last.open_nodes
        return Ending.GAP if loose else Ending.OPTIMAL


class CplexReader(LineReader[CplexSolve]):
    SIGNATURE = (
        r"Welcome to IBM\(R\) ILOG|Log started \(V\d|Version identifier: \d|CPXPARAM_|CPLEX> |"
        r"Tried aggregator \d|Problem '[^\n]*' read\.|Found incumbent of value |MIP emphasis: |"
        r"New value for [a-z ]+: |   Node  Left     Objective"
    )

    def new_solve(self, previous: CplexSolve | None) -> CplexSolve:
        return CplexSolve("cplex", previous.version if previous else "")

    @line(r"Welcome to IBM\(R\) ILOG[^\n\d]{0,99}(?P<version>\d[\d.]{0,20})")
    @line(r"Log started \(V(?P<version>\d[\d.]{0,20})")
    @line(rf"{_PROMPT}Version identifier: (?P<version>\d[\d.]{{0,20}})")
    def _banner(self, match: Match) -> None:
        self.upcoming().version = match["version"]

    @line(rf"{_PROMPT}Problem '(?P<file>[^\n]{{1,1000}})' read\.")
    def _file(self, match: Match) -> None:
        self.upcoming().source = match["file"]

    @line(rf"Variables +: +(?P<columns>{COUNT})\b")
    def _columns(self, match: Match) -> None:
        rows, _, nonzeros = self.upcoming().size
        self.solve.size = rows, float(match["columns"]), nonzeros

    @line(rf"Linear constraints +: +(?P<rows>{COUNT})\b")
    def _constraints(self, match: Match) -> None:
        self.solve.size = float(match["rows"]), self.solve.size[1], nan

    @line(rf"  Nonzeros +: +(?P<nonzeros>{COUNT}) *$")
    def _nonzeros(self, match: Match) -> None:
        if isnan(self.solve.size[2]):
            self.solve.size = *self.solve.size[:2], float(match["nonzeros"])

    @line(rf"{_PROMPT}CPXPARAM_(?P<name>\w+) +(?P<value>\S+)")
    @line(rf"{_PROMPT}New value for (?P<name>[a-z ]+): (?P<value>\S+)")
    def _parameter(self, match: Match) -> None:
        solve, name, value = self.upcoming(), match["name"], match["value"]
        solve.announced = True
        if name in ("TimeLimit", "time limit in seconds"):
            solve.time_limit = finite(value)
        elif name in ("MIP_Tolerances_MIPGap", "mixed integer optimality gap tolerance"):
            solve.gap_target = finite(value)
        elif name == "MIP_Limits_Nodes":
            solve.node_limit = finite(value)
        elif name in ("MIP_Limits_Solutions", "DetTimeLimit"):
            solve.other_limit = True
        elif name == "RandomSeed" and value.isdigit():
            solve.seed = int(value[:18])

    @line(rf"{_PROMPT}Tried aggregator")
    def _presolve(self, _: Match) -> None:
        if self.solve.over:
            self.upcoming()
        self.solve.announced = True

    @line(r"(?:LP|QP|QCP) Presolve eliminated")
    @line(r"Reduced (?:LP|QP|QCP) has")
    @line(r"(?:Dual simplex|Primal simplex|Barrier|Network) - ")
    def _lp(self, _: Match) -> None:
        if not self.solve.begun:
            self.found_lp()

    @line(r"MI(?:P|QP|QCP) (?:Presolve|emphasis)")
    @line(r"Reduced MI(?:P|QP|QCP) has")
    def _mip(self, _: Match) -> None:
        self.running()

    @line(rf"(?:Presolve|Probing|Root relaxation solution) time = +(?P<seconds>{SECONDS}) sec")
    def _step(self, match: Match) -> None:
        if self.solve.over:
            self.upcoming()
        self.solve.announced = True
        self.solve.tick(match["seconds"])

    @line(
        rf"{_PROMPT}Found incumbent of value (?P<value>{NUMBER}) after (?P<seconds>{SECONDS}) sec"
    )
    def _incumbent(self, match: Match) -> None:
        solve = self.running()
        solve.tick(match["seconds"])
        if not solve.in_table:
            solve.add_bounds(solve.clock, primal=finite(match["value"]))

    @line(r"   Node  Left     Objective")
    def _heading(self, _: Match) -> None:
        self.running().in_table = True

    def read_rows(self, text: str, start: int, end: int) -> None:
        solve = self.solve
        if solve.in_table and (rows := compiled(ANY_ROW).findall(text, start, end)):
            solve.waiting.append((rows, solve.restarts))

    @line(rf"Elapsed (?:real )?time = +(?P<seconds>{SECONDS}) sec")
    def _elapsed(self, match: Match) -> None:
        self.solve.stamp(match["seconds"])

    @line(r"Performing restart \d")
    def _restart(self, _: Match) -> None:
        self.running().restarts += 1

    @line(rf"Total \(root\+branch&cut\) = +(?P<seconds>{SECONDS}) sec")
    def _total(self, match: Match) -> None:
        if self.solve.over or not (self.solve.begun or self.solve.announced):
            return  # the tail of a solve whose start is not in this log
        solve = self.running()
        solve.stamp(match["seconds"])
        solve.in_table, solve.seconds = False, float(match["seconds"])
        solve.ended, solve.remark = solve.likely_ending(), INFERRED

    @line(rf"{_PROMPT}MIP - (?P<status>[^:\n]{{1,99}})(?:: +Objective = +(?P<value>\S+))?")
    def _status(self, match: Match) -> None:
        ending = classify(match["status"], _ENDINGS)
        if self.solve.has_status or not ending or not (self.solve.begun or self.solve.announced):
            return  # writing a solution prints the status again
        solve = self.solve if self.solve.over else self.running()
        solve.has_status, solve.in_table, solve.ended, solve.remark = True, False, ending, ""
        solve.cause = match["status"].partition(",")[0].strip(". ").lower()
        solve.primal_bound = finite(match["value"])
        if ending is Ending.OPTIMAL and "tolerance" not in match["status"]:
            solve.dual_bound = solve.primal_bound

    @line(r"CPLEX Error +1001: Out of memory")
    def _out_of_memory(self, _: Match) -> None:
        solve = self.solve
        if solve.begun and not solve.has_status:
            solve.other_limit, solve.cause = True, "out of memory"

    @line(r"Error termination")
    def _error(self, _: Match) -> None:
        solve = self.solve
        if solve.begun and not solve.has_status:
            solve.has_status, solve.in_table, solve.remark = True, False, ""
            solve.ended = Ending.OTHER_LIMIT if solve.cause else Ending.INTERRUPTED
            solve.cause = solve.cause or "error termination"

    @line(r"Current MIP best bound (?:= +(?P<value>\S+) |is infinite)")
    def _bound(self, match: Match) -> None:
        self.solve.dual_bound = finite(match["value"])

    @line(
        rf"Solution time = +(?P<seconds>{SECONDS}) sec\."
        rf"(?: +Iterations = \d+ +Nodes = (?P<nodes>{COUNT}))?"
    )
    def _summary(self, match: Match) -> None:
        solve = self.solve
        if solve.is_lp:
            solve.ended = Ending.OPTIMAL
        elif solve.over and solve.nodes is None:
            if isnan(solve.seconds) or float(match["seconds"]) > solve.seconds:
                solve.seconds = float(match["seconds"])
            solve.stamp(match["seconds"])
            solve.nodes = int(match["nodes"]) if match["nodes"] else None

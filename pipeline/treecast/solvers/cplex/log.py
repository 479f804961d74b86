"""The log of CPLEX."""

from dataclasses import dataclass, field
from math import isnan, nan

from treecast.search.run import Ending
from treecast.solvers.cells import COUNT, NUMBER, SECONDS, finite
from treecast.solvers.cplex.table import NodeTable
from treecast.solvers.reader import LineReader, Match, classify, line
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
_LARGE_TREE = 1000
_LOOSEST_TARGET = 0.05
_NO_SOLUTION = "1217"
"""The error of asking for a solution where there is none, which says nothing of the ending."""


@dataclass
class CplexSolve(Solve):
    announced: bool = False
    """It has begun to presolve, which solves of LPs do too."""
    in_table: bool = False
    represolving: bool = False
    table: NodeTable = field(default_factory=NodeTable)
    node_limit: float = nan
    other_limit: bool = False
    failure: Ending | None = None
    has_status: bool = False

    def stamp(self, seconds: str) -> None:
        """A time is printed: it is that of the rows since the last."""
        self.tick(seconds)
        self.table.stamp(str(self.clock), self.rows)

    def likely_ending(self) -> Ending:
        """Through its programming interfaces, CPLEX does not print how a solve ended."""
        last = self.last
        if self.seconds >= self.time_limit:
            return Ending.TIME_LIMIT
        bounds = last.primal_bound, last.dual_bound
        target = DEFAULT_GAP if isnan(self.gap_target) else self.gap_target
        if not within(*bounds, target):
            # The limit is not always printed, but people choose round ones.
            past_tens = self.seconds % 10 < min(self.seconds / 1000, 2) and last.open_nodes
            past_whole = self.seconds >= 1 and self.seconds % 1 < 0.025 and self.rows
            if isnan(self.time_limit) and (past_tens or (past_whole and not within(*bounds, 0.01))):
                return Ending.TIME_LIMIT
            near_node_limit = self.node_limit <= 2 * last.nodes + _LARGE_TREE
            if (self.other_limit or near_node_limit) and last.open_nodes:
                return Ending.OTHER_LIMIT
            # A large tree that is searched to its end first shrinks.
            peak = max(self.rows.timeline()["open_nodes"], default=0)
            if last.open_nodes >= max(0.9 * peak, _LARGE_TREE):
                met = within(*bounds, _LOOSEST_TARGET if isnan(self.gap_target) else 1.5 * target)
                return Ending.GAP if met else Ending.INTERRUPTED
        if isnan(last.primal_bound):
            return Ending.INFEASIBLE
        loose = target > DEFAULT_GAP and not within(*bounds, DEFAULT_GAP)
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
        solve = self.solve
        if solve.over or (solve.in_table and not solve.represolving):
            self.upcoming()
        self.solve.announced = True

    @line(r"Repeating presolve")
    @line(r"Represolve time")
    def _represolve(self, match: Match) -> None:
        self.solve.represolving = match[0].startswith("Repeating")

    @line(r"(?:LP|QP|QCP) Presolve eliminated")
    @line(r"Reduced (?:LP|QP|QCP) has")
    @line(r"(?:Dual simplex|Primal simplex|Barrier|Network) - ")
    def _lp(self, _: Match) -> None:
        if not self.solve.begun:
            self.found_lp()

    @line(r"MI(?:P|QP|QCP) (?:Presolve|emphasis)")
    @line(rf"Reduced MI(?:P|QP|QCP) has(?: (?P<bin>{COUNT}) binaries, (?P<int>{COUNT}) generals)?")
    def _mip(self, match: Match) -> None:
        solve = self.running()
        if match.lastgroup:
            solve.rows.set_integers(match["bin"], match["int"])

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
        if solve.in_table:
            solve.table.read(text[start:end], solve.restarts, solve.rows)

    @line(rf"Elapsed time = +(?P<seconds>{SECONDS}) sec\. \([\d.]+ ticks\) for ")
    def _probing(self, match: Match) -> None:
        self.solve.tick(match["seconds"])

    @line(r"Performing restart \d")
    def _restart(self, _: Match) -> None:
        self.running().restarts += 1

    @line(rf"Total \(root\+branch&cut\) = +(?P<seconds>{SECONDS}) sec")
    def _total(self, match: Match) -> None:
        if self.solve.over or self.solve.is_lp or not (self.solve.begun or self.solve.announced):
            return  # the tail of a solve whose start is not in this log
        solve = self.running()
        solve.stamp(match["seconds"])
        solve.in_table, solve.seconds = False, float(match["seconds"])
        solve.ended = solve.failure or solve.likely_ending()
        solve.remark = "" if solve.failure else INFERRED

    @line(rf"{_PROMPT}MIP - (?P<status>[^:\n]{{1,99}})(?:: +Objective = +(?P<value>\S+))?")
    def _status(self, match: Match) -> None:
        ending = classify(match["status"], _ENDINGS)
        if self.solve.has_status or not ending or not (self.solve.begun or self.solve.announced):
            return  # writing a solution prints the status again
        solve = self.solve if self.solve.over else self.running()
        solve.has_status, solve.in_table, solve.ended, solve.remark = True, False, ending, ""
        solve.cause = match["status"].partition(",")[0].strip(". ").lower()
        solve.primal_bound = finite(match["value"])
        if ending is Ending.INFEASIBLE:
            solve.dual_bound = nan
        elif ending is Ending.OPTIMAL and "tolerance" not in match["status"]:
            solve.dual_bound = solve.primal_bound

    @line(r"CPLEX Error +(?P<code>\d+): (?P<cause>[^\n]{1,99})")
    def _error(self, match: Match) -> None:
        solve = self.solve
        if not solve.begun or solve.is_lp or solve.has_status or match["code"] == _NO_SOLUTION:
            return
        solve.cause = match["cause"].strip(". ").lower()
        solve.failure = Ending.OTHER_LIMIT if "memory" in solve.cause else Ending.INTERRUPTED
        if solve.over:
            solve.ended, solve.remark = solve.failure, ""

    @line(r"Current MIP best bound (?:= +(?P<value>\S+) |is infinite)")
    def _bound(self, match: Match) -> None:
        if self.solve.dual_bound is None:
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

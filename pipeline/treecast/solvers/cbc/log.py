"""The log of CBC: the numbered messages of version 2, and the tables of later builds.

The tables' marks and arrows are not ASCII and get lost in other code pages: any sign will do.
"""

from dataclasses import dataclass
from math import isnan, nan

from treecast.search.run import Ending
from treecast.solvers.cells import BOUND, COUNT, NUMBER, SECONDS, SHORT_COUNT, finite
from treecast.solvers.reader import LineReader, Match, classify, compiled, line
from treecast.solvers.solve import Solve

_MARK = r"[^\w\n ][^ \n]{0,2} "
_SIZE = (
    rf"(?P<rows>{COUNT}) rows, (?P<columns>{COUNT}) col(?:umn)?s(?:,| and) (?P<nonzeros>{COUNT})"
)
_MESSAGE = (
    rf"\nCbc0010I After (?P<nodes>{COUNT}) nodes, (?P<open_nodes>{COUNT}) on tree, "
    rf"(?P<primal_bound>{BOUND}) best solution, best possible (?P<dual_bound>{BOUND}) "
    rf"\((?P<seconds>{SECONDS}) seconds"
)
_TREE_ROW = (
    rf"\n (?:[^\d\s]\S{{0,2}})? ++(?P<nodes>{SHORT_COUNT}) ++(?P<open_nodes>{SHORT_COUNT}) ++\S++"
    rf" ++(?:(?P<primal_bound>{BOUND})|\S++) (?:.* )?(?P<dual_bound>{BOUND}) ++\S++"
    rf" ++(?P<seconds>{SECONDS}) *$"
)
_CUT_ROW = rf"\n +\d+ +\d+ +\d+ +\d+ +\S+ +(?P<dual>{NUMBER}) +(?P<seconds>{SECONDS}) *$"
_PUMP_ROW = rf"\n [^\d\s]\S{{0,2}} +\d[^\n]* (?P<primal>{NUMBER}) +(?P<seconds>{SECONDS}) *$"
_MODEL_FILE = r"(?i)(?:^| )(?P<file>\S+\.(?:mps|lp)(?:\.gz|\.bz2)?)(?= |$)"
_MAXIMIZE = r"(?i) -{0,2}(?:max|maximi[sz]e|dir\w* +max\w*)(?= |$)"
_ENDINGS = {
    "optimal": Ending.OPTIMAL,
    "infeasible": Ending.INFEASIBLE,
    "unbounded": Ending.INFEASIBLE,
    "time": Ending.TIME_LIMIT,
    "ctrl-c": Ending.INTERRUPTED,
    "user": Ending.INTERRUPTED,
    "difficulties": Ending.INTERRUPTED,
    "limit": Ending.OTHER_LIMIT,
}


@dataclass
class CbcSolve(Solve):
    sign: float = 1
    """Version 2 minimises the negated objective of a maximisation, and prints that."""
    relaxation: float = nan
    first_solution: float = nan
    wall_clock: bool = False
    """Its rows are timed by the wall clock, not in CPU seconds."""
    table: str = ""
    """The pattern for the rows of the table at hand."""


class CbcReader(LineReader[CbcSolve]):
    ROW_START = r"[ *]++\d++(?! integer)"
    SIGNATURE = (
        r"Welcome to the CBC MILP Solver|CBC [^\n]{0,60}COIN-OR Branch and Cut|command line - |"
        r"Cbc\d{4}I |Cgl\d{4}I |Coin\d{4}I |Continuous objective value is |"
        r"Problem \S+ has \d+ rows, \d+ columns and|  \|Rows\| = \d|     Nodes   OnTree"
    )

    def new_solve(self, previous: CbcSolve | None) -> CbcSolve:
        return CbcSolve("cbc", previous.version if previous else "")

    @line(r"Welcome to the CBC MILP Solver")
    def _welcome(self, _: Match) -> None:
        self.upcoming()

    @line(r"Version: (?P<version>[\w.]{1,20})")
    def _version(self, match: Match) -> None:
        if not self.solve.begun:
            self.solve.version = match["version"]

    @line(r"CBC v?(?P<version>[\w.]{1,20}) [^\n]{0,60}COIN-OR Branch and Cut")
    def _banner(self, match: Match) -> None:
        self.upcoming().version = match["version"]
        self.solve.wall_clock = True

    @line(r"(?:command line -|  args:)(?P<arguments> [^\n]{0,5000})")
    def _arguments(self, match: Match) -> None:
        solve = self.upcoming()
        if file := compiled(_MODEL_FILE).search(match["arguments"]):
            solve.source = file["file"]
        if compiled(_MAXIMIZE).search(match["arguments"]):
            solve.sign = -1

    @line(r"(?:Coin0009I )?Switching back to maximization")
    def _maximize(self, _: Match) -> None:
        self.upcoming().sign = -1

    @line(r"(?P<name>seconds|ratioGap|randomCbcSeed) was changed from \S+ to (?P<value>\S+)")
    @line(r"  (?P<name>seconds|ratioGap|randomCbcSeed|timeMode) +\S+ \S+ (?P<value>\S+)")
    @line(r"Option for (?P<name>timeMode) changed from \w+ to (?P<value>\w+)")
    def _parameter(self, match: Match) -> None:
        solve = self.upcoming() if self.solve.over else self.solve
        name, value = match["name"], match["value"]
        if name == "seconds":
            solve.time_limit = finite(value)
        elif name == "ratioGap":
            solve.gap_target = finite(value)
        elif name == "timeMode":
            solve.wall_clock = value == "elapsed"
        elif value.isdigit():
            solve.seed = int(value[:18])

    @line(rf"Problem (?P<name>\S{{0,200}}) has {_SIZE}")
    def _model(self, match: Match) -> None:
        self.upcoming().set_size(match)
        # The root LP is silent, and can take long.
        self.running().model_name = match["name"].removeprefix("MODEL").removeprefix("BLANK")

    @line(rf"{_MARK}Problem loaded \S+ {_SIZE} NZ")
    def _loaded(self, match: Match) -> None:
        self.upcoming().set_size(match)
        self.running().wall_clock = True

    @line(r"(?:Optimal|PrimalInfeasible|DualInfeasible) objective \S+ - \d+ iterations")
    @line(rf"{_MARK}LP solve")
    def _lp(self, _: Match) -> None:
        if not self.solve.over and isnan(self.solve.relaxation):
            self.found_lp()

    @line(rf"Continuous objective value is (?P<value>{NUMBER}) - (?P<seconds>{SECONDS}) seconds")
    @line(rf"{_MARK}LP Optimal [^\n]*Obj: (?P<value>{NUMBER}) [^\n]*Time: (?P<seconds>{SECONDS})s")
    def _relaxation(self, match: Match) -> None:
        if not isnan(self.solve.relaxation):  # the solve before it broke off
            self.upcoming()
        solve = self.running()
        solve.relaxation = finite(match["value"])
        solve.add_bounds(float(match["seconds"]), dual=solve.relaxation)

    @line(rf"Cgl0004I (?:[^\n(]{{0,99}}\((?P<integers>{COUNT}) integer)?")
    @line(rf" {{19}}(?P<integers>{COUNT}) integer \(")
    def _preprocessed(self, match: Match) -> None:
        solve = self.running()
        if match["integers"]:
            solve.rows.set_integers(match["integers"])

    @line(rf"Cbc0013I At root node, \d+ cuts changed objective from (?P<value>{NUMBER})")
    def _root(self, match: Match) -> None:
        """Beside the relaxation, which is in the model's sense, this shows the sign for certain."""
        solve, value = self.running(), finite(match["value"])
        if not solve.restarts and abs(abs(value) - abs(solve.relaxation)) < abs(value) / 100:
            solve.sign = 1 if value * solve.relaxation > 0 else -1

    @line(
        rf"Cbc00(?:04|12|16)I Integer solution of (?P<value>{NUMBER}) found [^\n]{{0,99}}after "
        rf"\d+ iterations and (?P<nodes>{COUNT}) nodes \((?P<seconds>{SECONDS}) seconds"
    )
    def _solution(self, match: Match) -> None:
        solve = self.running()
        row = solve.last._replace(
            seconds=float(match["seconds"]),
            nodes=float(match["nodes"]),
            primal_bound=solve.sign * finite(match["value"]),
            restarts=solve.restarts,
        )
        solve.rows.add(row)

    @line(r"Cbc0044I Reduced cost fixing [^\n]*restarting search")
    @line(r"  \S+ Reduced cost fixing: restarting")
    def _restart(self, _: Match) -> None:
        self.running().restarts += 1

    @line(r"  Round +Pass +Fractional")
    def _pump_heading(self, _: Match) -> None:
        self.running().table = _PUMP_ROW

    @line(r"  Pass +Rows +Tight")
    def _cut_heading(self, _: Match) -> None:
        self.running().table = _CUT_ROW

    @line(r" +Nodes +OnTree")
    def _tree_heading(self, _: Match) -> None:
        self.running().table = _TREE_ROW

    @line(rf"{_MARK}(?:Root node heuristics|Feasibility \w+) \S+ best (?P<value>{NUMBER}) in ")
    def _heuristics_done(self, match: Match) -> None:
        """Its time is a duration, so the solution waits for the first round of cuts."""
        self.solve.table, self.solve.first_solution = "", finite(match["value"])

    @line(rf"{_MARK}Preprocessing complete \S+ Time: (?P<seconds>{SECONDS})s")
    def _time(self, match: Match) -> None:
        self.solve.tick(match["seconds"])

    def read_rows(self, text: str, start: int, end: int) -> None:
        solve = self.solve
        if solve.over:
            return
        rows = compiled(solve.table or _MESSAGE).findall(text, start, end)
        if solve.table == _CUT_ROW:
            # After a restart, the rounds begin again from a bound that was passed long ago.
            for dual, seconds in [] if solve.restarts else rows:
                solve.add_bounds(float(seconds), solve.first_solution, finite(dual))
        elif solve.table == _PUMP_ROW:
            for primal, seconds in rows:
                solve.add_bounds(float(seconds), primal=finite(primal))
        elif rows:
            sign = 1 if solve.table else solve.sign
            solve.rows.extend(compiled(_MESSAGE).groupindex, rows, solve.restarts, sign)

    @line(r"Result - (?P<status>[^\n]{1,99})")
    @line(r"(?:Problem is|Pre-processing says) (?P<status>infeasible|unbounded)")
    @line(r"[A-Z][a-z ]+: (?P<status>infeasibility) proved")
    def _status(self, match: Match) -> None:
        status = match["status"].replace("infeasibility", "infeasible")
        if not (self.solve.over or self.solve.is_lp) and (ending := classify(status, _ENDINGS)):
            solve = self.running()
            solve.ended, solve.cause = ending, status.strip().lower()
            if ending is Ending.INFEASIBLE:
                solve.primal_bound = solve.dual_bound = nan

    @line(r"Objective value: +(?P<value>\S+)")
    def _objective(self, match: Match) -> None:
        solve = self.solve
        if solve.over and solve.primal_bound is None:
            solve.primal_bound = finite(match["value"])
            if solve.ended is Ending.OPTIMAL:  # or else the bound follows
                solve.dual_bound = solve.primal_bound

    @line(r"(?:Lower|Upper) bound: +(?P<value>\S+)")
    def _bound(self, match: Match) -> None:
        if self.solve.over and self.solve.nodes is None:
            self.solve.dual_bound = finite(match["value"])

    @line(rf"Enumerated nodes: +(?P<nodes>{COUNT})")
    def _nodes(self, match: Match) -> None:
        self.solve.nodes = int(match["nodes"])

    @line(
        rf"T(?:otal t)?ime \((?P<clock>CPU|Wallclock) seconds\): +(?P<seconds>{NUMBER})"
        rf"(?: +\(Wallclock seconds\): +(?P<wall>{NUMBER}))?"
    )
    def _total(self, match: Match) -> None:
        """The time is taken from the clock that the rows and the limit go by."""
        solve = self.solve
        if solve.over and isnan(solve.seconds):
            if solve.wall_clock == (match["clock"] == "Wallclock"):
                solve.seconds = finite(match["seconds"])
            elif solve.wall_clock:
                solve.seconds = finite(match["wall"])

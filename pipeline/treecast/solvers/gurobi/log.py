"""The log of Gurobi."""

from dataclasses import dataclass
from math import isnan, nan

from treecast.search.run import Ending
from treecast.solvers.cells import BOUND, COUNT, NUMBER, SECONDS, finite
from treecast.solvers.reader import LineReader, Match, classify, compiled, line
from treecast.solvers.solve import Solve

SEVERAL_OBJECTIVES = "has several objectives: the search for each further one counts as a restart"
CONTINUED = "continues an earlier solve, whose time and nodes it includes"

# Rows of new solutions lack columns on the left, so the bounds are counted from the right.
_ROW = (
    r"\n[ A-Z*]? *+(?P<nodes>\d++) ++(?P<open_nodes>\d++) (?: *+\S++){0,3}"
    rf" ++(?:(?P<primal_bound>{BOUND})|-) ++(?:(?P<dual_bound>{BOUND})|-)"
    rf" ++(?:[\d.]++%|-) ++(?:[\d.]++|-) ++(?P<seconds>{COUNT})s"
)
_PARAMETERS = r"(?P<name>TimeLimit|MIPGap|Seed)"
_ENDINGS = {
    "optimal solution found": Ending.OPTIMAL,
    "model is": Ending.INFEASIBLE,
    "exceeds cutoff": Ending.INFEASIBLE,
    "time limit": Ending.TIME_LIMIT,
    "limit": Ending.OTHER_LIMIT,
}


@dataclass
class GurobiSolve(Solve):
    announced: bool = False
    """Its line "Optimize a model" has come."""
    in_table: bool = False
    first_solution: float = nan
    """The best that was found before the node table, until a row has it."""
    objectives: int = 0
    """How many searches of a multi-objective solve have begun."""
    several_objectives: bool = False
    objective_ended: Ending = Ending.OPTIMAL


class GurobiReader(LineReader[GurobiSolve]):
    SIGNATURE = (
        r"Gurobi Optimizer version |Gurobi \d[\d.]* \(|Optimize a model with \d|"
        r"Set parameter \w+ to value |Changed value of parameter |Read \w+ format model from |"
        r" Expl Unexpl \|"
    )

    def new_solve(self, previous: GurobiSolve | None) -> GurobiSolve:
        return GurobiSolve("gurobi", previous.version if previous else "")

    @line(r"Gurobi (?:Optimizer version )?(?P<version>\d{1,3}\.[\d.]{1,9}) ")
    def _banner(self, match: Match) -> None:
        self.upcoming().version = match["version"]

    @line(r"Read \w+ format model from file (?P<file>[^\n]{1,1000})")
    def _file(self, match: Match) -> None:
        self.upcoming().source = match["file"].strip()

    @line(rf"Set parameter {_PARAMETERS} to value (?P<value>\S+)")
    @line(rf"Changed value of parameter {_PARAMETERS} to (?P<value>\S+)")
    @line(rf"{_PARAMETERS}  (?P<value>\S+) *$")
    def _parameter(self, match: Match) -> None:
        # A callback may set a parameter in the middle of a solve.
        solve = self.upcoming() if self.solve.over or self.solve.is_lp else self.solve
        value = match["value"]
        if match["name"] == "TimeLimit":
            solve.time_limit = finite(value)
        elif match["name"] == "MIPGap":
            solve.gap_target = finite(value)
        elif value.isdigit():
            solve.seed = int(value[:18])

    @line(
        rf"Optimize a model with (?P<rows>{COUNT}) rows?, (?P<columns>{COUNT}) columns? "
        rf"and (?P<nonzeros>{COUNT}) nonzero"
    )
    def _model(self, match: Match) -> None:
        if not (self.solve.several_objectives and self.solve.objectives and not self.solve.over):
            self.upcoming().set_size(match)
            self.solve.announced = True

    @line(r"Model fingerprint: (?P<digest>0x[0-9a-f]{1,16})")
    def _fingerprint(self, match: Match) -> None:
        self.solve.fingerprint = self.solve.fingerprint or f"gurobi:{match['digest']}"

    @line(rf"Variable types: \d+ continuous, (?P<integers>{COUNT}) integer")
    def _has_integers(self, match: Match) -> None:
        self.running().rows.set_integers(match["integers"])

    @line(r"Iteration +Objective +Primal Inf")
    @line(r"Barrier (?:statistics|solved model)")
    @line(r"Solved in \d+ iterations")
    def _lp(self, _: Match) -> None:
        if self.solve.announced and not self.solve.begun:
            self.found_lp()

    @line(r"Continuing optimization")
    def _continued(self, _: Match) -> None:
        self.running().remark = CONTINUED

    @line(rf"Presolve time: (?P<seconds>{SECONDS})s")
    @line(rf"Presolve [^\n]{{0,99}}\(presolve time = (?P<seconds>{SECONDS})s")
    @line(rf"Elapsed time for NoRel heuristic: (?P<seconds>{SECONDS})s")
    def _time(self, match: Match) -> None:
        solve = self.solve
        solve.tick(match["seconds"])
        if not isnan(solve.first_solution):
            solve.add_bounds(solve.clock, primal=solve.first_solution)
            solve.first_solution = nan

    @line(rf"Found heuristic solution: objective (?P<value>{NUMBER})")
    @line(rf"Loaded (?:user )?MIP start [^\n]{{0,40}}?objective (?P<value>{NUMBER})")
    def _solution(self, match: Match) -> None:
        """It has no time of its own, so it waits for the next line that has."""
        self.running().first_solution = finite(match["value"])

    @line(rf"Root relaxation: [^\n]{{0,99}} iterations, (?P<seconds>{SECONDS}) seconds")
    def _root(self, match: Match) -> None:
        """Its time is a duration. Its bound comes again in the first row, with the true time."""
        self.running().tick(match["seconds"])

    @line(r" Expl Unexpl \|")
    def _heading(self, _: Match) -> None:
        self.running().in_table = True

    def read_rows(self, text: str, start: int, end: int) -> None:
        if self.solve.in_table:
            self.solve.rows.read(compiled(_ROW), text, start, end, self.solve.restarts)

    @line(rf"Explored (?P<nodes>{COUNT}) nodes? \([^\n)]*\) in (?P<seconds>{SECONDS}) seconds")
    def _explored(self, match: Match) -> None:
        solve = self.running()
        solve.in_table, solve.nodes = False, (solve.nodes or 0) + int(match["nodes"])
        solve.tick(match["seconds"])
        if not solve.several_objectives:
            solve.seconds = float(match["seconds"])

    @line(r"(?P<status>Optimal solution found|Model is (?:infeasible|unbounded))")
    @line(r"(?P<status>[A-Z][a-z]+(?: objective)? limit reached|Model objective exceeds cutoff)")
    @line(r"(?P<status>Optimization achieved user objective limit|Solve interrupted)")
    @line(r"(?P<status>Out of memory|Sub-optimal termination|Numeric(?:al)? (?:error|trouble))")
    def _status(self, match: Match) -> None:
        solve = self.solve
        if solve.nodes is None or solve.in_table or solve.over:
            return  # not the summary: the user's own output, or a message on the way
        ending = classify(match["status"], _ENDINGS) or Ending.INTERRUPTED
        solve.cause = match["status"].lower()
        if solve.several_objectives:
            solve.objective_ended = ending
        else:
            solve.ended = ending

    @line(r"Best objective (?P<primal>\S+), best bound (?P<dual>\S+), gap")
    def _bounds(self, match: Match) -> None:
        solve = self.solve
        solve.primal_bound, solve.dual_bound = finite(match["primal"]), finite(match["dual"])
        if solve.nodes is not None and not (solve.over or solve.several_objectives):
            solve.ended = Ending.INTERRUPTED  # a status that is not known here

    @line(r"Multi-objectives: starting optimization")
    def _objectives(self, _: Match) -> None:
        self.solve.several_objectives, self.solve.remark = True, SEVERAL_OBJECTIVES

    @line(r"Multi-objectives: optimize objective ")
    def _next_objective(self, _: Match) -> None:
        solve = self.solve
        solve.restarts, solve.objectives = solve.objectives, solve.objectives + 1
        solve.primal_bound = solve.dual_bound = None
        solve.cause = ""

    @line(rf"Multi-objectives: (?P<how>solved|stopped) in (?P<seconds>{SECONDS}) seconds")
    def _objectives_done(self, match: Match) -> None:
        solve = self.solve
        solve.seconds, solve.ended = float(match["seconds"]), solve.objective_ended
        if match["how"] == "stopped" and solve.ended is Ending.OPTIMAL:
            solve.cause = ""
            timed_out = solve.seconds >= solve.time_limit
            solve.ended = Ending.TIME_LIMIT if timed_out else Ending.INTERRUPTED

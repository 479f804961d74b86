"""A row of CPLEX's node table, in which any cell but the first two may be blank."""

from math import isnan, nan

from treecast.search.timeline import Row
from treecast.solvers.cells import COUNT, finite
from treecast.solvers.reader import compiled

ANY_ROW = r"\n[ *]? *\d+(?:\+ *| +)\d+  [^\n]*"

_VALUE = r"-?\d+\.\d+(?:e[-+]\d+)?"
_CELLS = (
    rf"\n(?P<star>\*)? *(?P<nodes>{COUNT})(?:(?P<heuristic>\+) *| +)(?P<open>{COUNT})"
    rf"(?(heuristic)|(?: +(?P<objective>{_VALUE}) +\d+| +[a-z]+(?: [a-z]+)?(?: +0(?= +-?\d+\.))?))"
    rf"(?: +(?P<first>{_VALUE}))?(?: +(?P<second>{_VALUE})(?![\d%]))?"
    r"(?P<cuts> +[A-Za-z][A-Za-z -]*: \d+)?"
    rf"(?: +(?P<iterations>{COUNT})(?![\d.]))?(?P<gap> +(?:-?[\d.]+%|---))?"
)


def parse_row(text: str, before: Row, restarts: int) -> Row | None:
    """The row, without a time. Cells that are blank keep their values from ``before``."""
    if not (cells := compiled(_CELLS).match(text)):
        return None
    first, second = finite(cells["first"]), finite(cells["second"])
    has_solution = cells["second"] or cells["gap"] or cells["star"] or cells["cuts"]
    primal, dual = (first, second) if has_solution else (nan, first)
    if isnan(primal):
        primal = before.primal_bound
    if isnan(dual):
        dual = before.dual_bound
        # The number of cuts stands in the bound's place. The root's objective is then a bound.
        objective = finite(cells["objective"]) if cells["cuts"] else nan
        if not isnan(objective) and not abs(primal - dual) < abs(primal - objective):
            dual = objective
    iterations = float(cells["iterations"] or before.iterations)
    nodes, open_nodes = float(cells["nodes"]), float(cells["open"])
    return Row(nan, nodes, open_nodes, primal, dual, restarts, nan, nan, iterations)

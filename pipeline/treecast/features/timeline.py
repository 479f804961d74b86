"""What the node table adds to a snapshot: the incumbents and the course of the bounds.

These are features of the time left too. Of times, only ratios enter. The model's size is left out:
older recordings lack it, so that its absence would tell a short solve.
"""

import numpy as np

from treecast.features.table import LAGS, Indices, table_features
from treecast.search.run import Run
from treecast.search.snapshot import Array, Table, column
from treecast.search.timeline import Timeline

_OF_THE_TABLE = (
    *("log_incumbents", "log_last_improvement", "integral_objective", "log_integral_distance"),
    *("log_gap", "gap_left_of_first", "gap_left_of_root"),
    *(f"{name}_since_{lag}" for name in ("gap_ratio", "dual_arrival") for lag in LAGS),
    *("since_root", "since_primal_moved", "since_dual_moved"),
)
TIMELINE = tuple(f"table_{name}" for name in _OF_THE_TABLE)
"""Without the prefix, some would bear the name of a feature of the history."""
_WHOLE_SECONDS_FROM = 100.0
"""SCIP's table then drops the tenths of a second, while its reports keep their hundredths."""


def rows_before(timeline: Timeline, seconds: Array) -> Indices:
    """How many of SCIP's rows surely came before each time. Its table rounds their times."""
    rounding = np.where(seconds < _WHOLE_SECONDS_FROM, 0.05, 0.5)
    return np.searchsorted(timeline["seconds"], seconds - rounding)


def timeline_features(run: Run | None, moments: Table) -> Array:
    """A row for each of ``TIMELINE``, and a column for each moment of the run's last search.

    They are NaN where no row of the table is known.
    """
    if run is None or not len(run.timeline):
        return np.full((len(TIMELINE), len(moments)), np.nan)
    rows = _rows_known(run, moments)
    seconds = np.maximum(column(moments, "seconds"), run.timeline["seconds"][rows - 1])
    found = table_features(run, seconds, rows)
    values = np.array([found[name] for name in _OF_THE_TABLE])
    return np.where((rows > 0) & (np.abs(values) < 1e30), values, np.nan)


def _rows_known(run: Run, moments: Table) -> Indices:
    """Where times are too coarse, a row still came first if it counts fewer than the branchings."""
    timeline = run.timeline
    if moments is run.latest:  # it is the state after all that the run shows
        return np.array([len(timeline)])
    first = np.searchsorted(timeline["restarts"], timeline["restarts"][-1])
    solved = np.fmax.accumulate(timeline["nodes"][first:])
    branchings = np.maximum(column(moments, "nodes") - column(moments, "leaves"), 2)
    by_nodes = first + np.searchsorted(solved, branchings)
    return np.maximum(by_nodes, rows_before(timeline, column(moments, "seconds")))

"""Features of a search's history: a snapshot compared with the reports before it.

Only ratios of times enter, so a machine's speed does not.
"""

import numpy as np
from numpy.typing import NDArray

from treecast.features.nine import NINE
from treecast.search.classic import extrapolate, scip_completion
from treecast.search.smoothing import SERIES, TARGET
from treecast.search.snapshot import COLUMN, Array, Snapshot, Table, as_table, column

# The present is compared with six earlier states: some reports ago, and at some share of its nodes.
_REPORTS_AGO = np.array([1, 3, 10])
_SHARES = np.array([0.25, 0.5, 0.8])
_LAGS = [f"{count}_back" for count in _REPORTS_AGO]
_POINTS = [f"{share:.0%}".replace("%", "pct") for share in _SHARES]
_MEASURES = ("weight", "ssg", "gap")

HISTORY = (
    *NINE,
    "visited_share",
    *(f"size_by_{name}" for name in ("weight", "ssg", "scip", "wbe")),
    *(f"forecast_{series}" for series in SERIES),
    *(f"nodes_since_{lag}" for lag in _LAGS),
    *(f"open_slope_since_{when}" for when in _LAGS + _POINTS),
    *(f"{measure}_pace_since_{when}" for measure in _MEASURES for when in _LAGS + _POINTS),
    *(f"{name}_ratio_since_{when}" for name in (*_MEASURES, "open") for when in _POINTS),
)
TIMING = (
    "time_at_first_report",
    *(f"time_since_{lag}" for lag in _LAGS),
    *(f"time_a_node_since_{lag}" for lag in _LAGS),
)
INDEX = {name: index for index, name in enumerate(HISTORY + TIMING)}

_NODES, _OPEN, _SECONDS = COLUMN["nodes"], COLUMN["open_nodes"], COLUMN["seconds"]
_NINE_COLUMNS = [COLUMN[name] for name in NINE]
_PROGRESS_COLUMNS = [COLUMN[name] for name in ("tree_weight", "ssg", "closed_gap")]
_SERIES_COLUMNS = [COLUMN[name] for name in SERIES]
_TREND_COLUMNS = [COLUMN[f"{name}_trend"] for name in SERIES]
_TARGETS = np.array([[TARGET[name]] for name in SERIES])
_ROOT = as_table([Snapshot(1, 0, 2, 0, 0, 0, 1, 0, -0.5, 0, 0, 0, 0, 0, 1, 0)])
_TINY = 1e-5
"""The last decimal that SCIP prints."""
_NEVER = 25.0
"""The logarithm that stands for a forecast that does not exist."""


def first_of_each_percent(reports: Table) -> Table:
    percent = np.floor(column(reports, "tree_weight") * 100 + 1e-9)
    return reports[percent > np.concatenate(((-1,), percent))[:-1]]


def all_features(moments: Table, reports: Table) -> Array:
    """A row for each of ``INDEX``, and a column for each moment."""
    # As printed, and at the usual frequency: a live solve and any log of it then give the same.
    now = moments.round(5)
    past = first_of_each_percent(reports.round(5))
    past = np.concatenate([_ROOT, past[column(past, "tree_weight") >= 0.01]])
    nodes = np.maximum(now[:, _NODES], 1)
    open_nodes = np.maximum(now[:, _OPEN], 0)
    known = nodes + open_nodes
    latest = np.maximum(np.searchsorted(past[:, _NODES], nodes) - 1, 0)

    back = past[np.maximum(latest + 1 - _REPORTS_AGO[:, None], 0)]
    earlier = np.concatenate([back, _at_share(now, past, latest, nodes * _SHARES[:, None])])
    visited = np.maximum(nodes - earlier[..., _NODES], 1)
    left, was_left = _left(now)[:, None], _left(earlier)
    # At the pace since then, how many times the known nodes would it take to close the measure?
    pace = np.log1p(
        visited / known * np.maximum(left, _TINY) / np.maximum(was_left - left, _TINY / 10)
    )
    level, old_level = _levels(left, open_nodes), _levels(was_left[:, 3:], earlier[3:, :, _OPEN])

    seconds = np.maximum(now[:, _SECONDS], _TINY)
    first = np.where(latest > 0, past[min(1, len(past) - 1), _SECONDS], seconds)
    time_since = 1 - back[..., _SECONDS] / seconds
    return np.concatenate(
        [
            now.T[_NINE_COLUMNS],
            [nodes / known],
            np.log(_classic_sizes(now, nodes) / known),
            _forecasts(now, known),
            visited[:3] / nodes,
            (open_nodes - earlier[..., _OPEN]) / visited,
            pace.reshape(len(_MEASURES) * len(earlier), -1),
            np.log(level / old_level).reshape(len(level) * len(_SHARES), -1),
            [first / seconds],
            time_since,
            time_since * nodes / visited[:3],
        ]
    )


def _at_share(now: Table, past: Table, latest: NDArray[np.intp], nodes: Array) -> Array:
    """The state when ``nodes`` had been visited, interpolated between what is known by now."""
    before = np.minimum(np.maximum(past[:, _NODES].searchsorted(nodes, "right") - 1, 0), latest)
    low = past[before]
    high = np.where((before < latest)[..., None], past[np.minimum(before + 1, len(past) - 1)], now)
    way = (nodes - low[..., _NODES]) / np.maximum(high[..., _NODES] - low[..., _NODES], 1)
    return low + np.minimum(np.maximum(way, 0), 1)[..., None] * (high - low)


def _left(states: Array) -> Array:
    """What remains of the weight, the SSG and the gap, along a new first axis."""
    weight, ssg, closed_gap = (states[..., index] for index in _PROGRESS_COLUMNS)
    return np.array([1 - weight, ssg, 1 - closed_gap])


def _levels(left: Array, open_nodes: Array) -> Array:
    """The weight, the SSG, the gap and the open nodes, kept above zero."""
    open_nodes = np.broadcast_to(np.maximum(open_nodes, 1), left[0].shape)
    return np.maximum([1 - left[0], left[1], left[2], open_nodes], _TINY)


def _classic_sizes(now: Table, nodes: Array) -> Array:
    weight = column(now, "tree_weight")
    counted = [nodes, nodes, nodes, 2 * column(now, "leaves") + 1]
    shares = [weight, 1 - column(now, "ssg"), scip_completion(now), weight]
    return np.array(counted) / np.maximum(shares, _TINY)


def _forecasts(now: Table, known: Array) -> Array:
    values, trends = now.T[_SERIES_COLUMNS], now.T[_TREND_COLUMNS]
    sizes = extrapolate(_TARGETS, values, trends, column(now, "leaves"), column(now, "resolution"))
    return np.where(sizes > 0, np.log(np.fmax(sizes, 1) / known), _NEVER)

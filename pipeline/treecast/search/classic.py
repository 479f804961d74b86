"""The classic estimates of the tree size (paper 4, 5.1, appendices B and D)."""

from dataclasses import dataclass

import numpy as np

from treecast.search.smoothing import TARGET
from treecast.search.snapshot import Array, Table, column

LEAST_COMPLETION = 1e-6
SCIP_COEFFICIENTS = (0.3667, 0.6333)
"""Of tree weight and of 1 - SSG, in SCIP's default display."""
_FLAT = 1e-6


@dataclass(frozen=True)
class Correction:
    """The leaf frequency forecast is off by ``factor * completion ** exponent`` (appendix D)."""

    factor: float = 2.03
    exponent: float = 0.853

    def apply(self, size: Array, tree_weight: Array) -> Array:
        """During a search, the tree weight has to stand in for the completion."""
        return size / (self.factor * clip(tree_weight) ** self.exponent)


def clip(completion: Array) -> Array:
    return np.clip(completion, LEAST_COMPLETION, 1.0)


def projections(table: Table) -> dict[str, Array]:
    """The four measures, each read as a completion (4.1 to 4.5)."""
    return {
        "gap": column(table, "closed_gap"),
        "ssg": 1 - column(table, "ssg"),
        "tree_weight": column(table, "tree_weight"),
        "leaf_frequency": 2 * np.maximum(column(table, "leaf_frequency"), 0),
    }


def scip_completion(table: Table) -> Array:
    """What SCIP displays: its monotone formula, or the tree weight until there is an incumbent."""
    weight, ssg = column(table, "tree_weight"), column(table, "ssg")
    no_incumbent = (ssg == 1) & (column(table, "closed_gap") == 0)
    of_weight, of_ssg = SCIP_COEFFICIENTS
    return np.where(no_incumbent, weight, of_weight * weight + of_ssg * (1 - ssg))


def extrapolate(
    target: Array | float, value: Array, trend: Array, leaves: Array, resolution: Array | float
) -> Array:
    """Equations (9) and (10); NaN where the trend does not lead to the target.

    Like SCIP, this starts from the current value, not from the smoothed level.
    """
    distance = target - value
    heading = (np.sign(distance) * trend > _FLAT) | (np.abs(distance) <= _FLAT)
    steps = np.abs(distance) / np.maximum(np.abs(trend), _FLAT)
    size = 2 * resolution * (leaves // resolution + steps) - 1
    return np.where(heading & (leaves > 0), size, np.nan)


def forecast(table: Table, series: str) -> Array:
    """The forecast of one series; twice the visited nodes where there is none (5.1)."""
    size = extrapolate(
        TARGET[series],
        column(table, series),
        column(table, f"{series}_trend"),
        column(table, "leaves"),
        column(table, "resolution"),
    )
    return np.where(
        column(table, "open_nodes") == 0, column(table, "nodes"), _or_double(size, table)
    )


def weighted_backtrack(table: Table) -> Array:
    """Equation (6)."""
    weight = column(table, "tree_weight")
    size = 2 * column(table, "leaves") / np.maximum(weight, 1e-300) - 1
    return _or_double(np.where(weight > 0, size, np.nan), table)


def tree_sizes(table: Table) -> dict[str, Array]:
    """The estimates that give a size directly."""
    by_frequency = forecast(table, "leaf_frequency")
    return {
        "wbe": weighted_backtrack(table),
        "profile": _or_double(column(table, "profile"), table),
        "forecast_gap": forecast(table, "closed_gap"),
        "forecast_ssg": forecast(table, "ssg"),
        "forecast_tree_weight": forecast(table, "tree_weight"),
        "forecast_leaf_frequency": by_frequency,
        "forecast_open_nodes": forecast(table, "open_nodes"),
        "corrected_leaf_frequency": Correction().apply(by_frequency, column(table, "tree_weight")),
    }


def _or_double(size: Array, table: Table) -> Array:
    return np.where(size > 0, size, 2 * column(table, "nodes"))

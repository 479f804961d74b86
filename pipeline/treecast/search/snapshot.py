"""The state of a search at one moment."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Table = NDArray[np.float64]
"""Snapshots as rows, with the fields of :class:`Snapshot` as columns."""


class Snapshot(NamedTuple):
    """What SCIP's report tells, and what a :class:`Tracker` keeps.

    A tuple, so that a list of snapshots converts to an array in one step. Trends are 0 before the
    first leaf.
    """

    nodes: int
    """Visited nodes ``k``: inner nodes and leaves, pruned ones included."""
    leaves: int
    open_nodes: int
    seconds: float
    tree_weight: float
    tree_weight_trend: float
    ssg: float
    ssg_trend: float
    leaf_frequency: float
    leaf_frequency_trend: float
    closed_gap: float
    closed_gap_trend: float
    open_nodes_decreasing: float
    open_nodes_trend: float
    resolution: int
    """Leaves to a smoothing step."""
    profile: float
    """The tree profile's estimate of the tree size, or NaN."""

    @property
    def known_nodes(self) -> int:
        """Nodes created so far: a lower bound on the tree size."""
        return self.nodes + self.open_nodes


COLUMN = {name: index for index, name in enumerate(Snapshot._fields)}


def as_table(snapshots: Sequence[Sequence[float]]) -> Table:
    return np.array(snapshots, dtype=np.float64).reshape(-1, len(COLUMN))


def column(table: Table, name: str) -> Array:
    return table[:, COLUMN[name]]


def as_snapshot(row: Iterable[float]) -> Snapshot:
    kinds = Snapshot.__annotations__.values()
    return Snapshot._make(kind(value) for kind, value in zip(kinds, row, strict=True))

"""What any solver tells of a solve as it goes: the rows of its node table, in time."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import nan
from typing import NamedTuple

import numpy as np

from treecast.search.snapshot import Array


class Row(NamedTuple):
    """One row of a solver's node table. What the solver did not print is NaN."""

    seconds: float
    """By the solver's clock, since the solve began: when this was known. It never falls."""
    nodes: float
    """Solved nodes, as the solver counts them. Some solvers begin again at a restart."""
    open_nodes: float
    primal_bound: float
    """The best solution's objective, in the model's own sense. NaN while there is none."""
    dual_bound: float
    """NaN while it is infinite."""
    restarts: float = 0
    explored: float = nan
    """The solver's own share of the work done, from 0 to 1: SCIP's compl., HiGHS's Expl."""
    leaves: float = nan
    iterations: float = nan
    """Simplex iterations so far."""
    integers: float = nan
    """The integer variables, binary ones included, that presolve has left."""


_COLUMN = {name: index for index, name in enumerate(Row._fields)}


@dataclass(frozen=True, eq=False)
class Timeline:
    """The rows of one solve, across its restarts. ``timeline["nodes"]`` is a column.

    >>> timeline = Timeline.of([Row(1.0, 0, 0, nan, 3.0), Row(6.0, 90, 12, 5.0, 4.0)])
    >>> timeline.until(5)["dual_bound"].tolist()
    [3.0]
    """

    values: Array = field(default_factory=lambda: np.empty((0, len(_COLUMN))))
    """A column for each field of :class:`Row`."""

    @classmethod
    def of(cls, rows: Sequence[Sequence[float]]) -> "Timeline":
        return cls(np.array(rows, dtype=np.float64).reshape(-1, len(_COLUMN)))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, name: str) -> Array:
        return self.values[:, _COLUMN[name]]

    @property
    def last(self) -> Row | None:
        return Row(*self.values[-1].tolist()) if len(self) else None

    @property
    def restarted(self) -> Array:
        """The time of the first row after each restart."""
        restarts = self["restarts"]
        return self["seconds"][restarts > np.concatenate(((0,), restarts))[:-1]]

    def until(self, seconds: float) -> "Timeline":
        """The rows that had been printed by then."""
        return Timeline(self.values[: np.searchsorted(self["seconds"], seconds, side="right")])

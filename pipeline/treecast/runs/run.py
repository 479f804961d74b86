"""One solve, as any reader gives it."""

from dataclasses import dataclass, field
from math import nan

from treecast.search.smoothing import SCIP_SMOOTHING, Smoothing
from treecast.search.snapshot import Snapshot, Table, as_table

SOLVED, STOPPED, UNREADABLE = "solved", "stopped", "unreadable"


def _no_rows() -> Table:
    return as_table([])


@dataclass(frozen=True, eq=False)
class Run:
    file: str
    instance: str
    status: str
    seed: int = 0
    tree_size: int | None = None
    """Nodes of the last search's tree at the end: its size if ``finished``, else a lower bound."""
    finished: bool = False
    """Solved, and the final size of the tree is known."""
    seconds: float = nan
    reports: Table = field(default_factory=_no_rows)
    """The last search."""
    abandoned: Table = field(default_factory=_no_rows)
    """Reports of the searches that a restart ended."""
    latest: Table = field(default_factory=_no_rows)
    """One row, if something is known from after the last report."""
    moments: Table = field(default_factory=_no_rows)
    """Snapshots all along the last search, if the run is dense."""
    supplies: tuple[str, ...] = Snapshot._fields
    """The columns of the tables that the reader could fill."""
    smoothing: Smoothing = SCIP_SMOOTHING
    solver: str = ""
    settings: str = ""
    """The digest of the settings, for runs from ``treecast record``."""
    note: str = ""

"""What the followers of all solvers share: whom they tell, how often, and their rows."""

from typing import Protocol

import numpy as np

from treecast.search.run import Run
from treecast.search.snapshot import Snapshot
from treecast.search.timeline import Row, Timeline

INTERVAL = 1.0
_LONGEST_INTERVAL = 5.0
_MOST_OF_THE_TIME = 0.02


class Listener(Protocol):
    """Is told of every solve of one model."""

    def begin(self, *, shared: bool) -> None:
        """A solve begins or resumes. ``shared``: the solver prints to the screen."""

    def update(self, run: Run, *, model_usable: bool = True) -> None:
        """The solve so far, at ``run.seconds``. Unless usable, the model answers no questions."""

    def say(self, message: str) -> None: ...

    def failed(self, error: Exception) -> None:
        """The solve goes on, unfollowed."""


class Follower(Protocol):
    """Follows every solve of one model, through the solver's callbacks."""

    @property
    def checkpoints(self) -> list[Snapshot]: ...

    def finish(self) -> None:
        """Tell of an end that the solver did not announce."""

    def stop(self) -> None:
        """Ask the solver to end the solve that is going on, if there is one."""


def interval_after(spent: float) -> float:
    """The seconds until the next update. A slow display or callback makes updates rarer."""
    return min(max(INTERVAL, spent / _MOST_OF_THE_TIME), _LONGEST_INTERVAL)


class Rows:
    """A timeline that grows, and is not copied for each update however long the solve."""

    def __init__(self) -> None:
        self._values = np.empty((64, len(Row._fields)))
        self._count = 0
        self.last: Row | None = None

    def append(self, row: Row) -> None:
        if self.last and row.seconds < self.last.seconds:
            row = row._replace(seconds=self.last.seconds)
        if self._count == len(self._values):
            self._values = np.concatenate([self._values, np.empty_like(self._values)])
        self._values[self._count] = self.last = row
        self._count += 1

    @property
    def timeline(self) -> Timeline:
        return Timeline(self._values[: self._count])

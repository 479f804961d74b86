"""``treecast watch``: follows a log that another process is writing."""

import os
import time
from dataclasses import replace
from math import isnan
from pathlib import Path

from treecast.errors import InputError, TreecastError
from treecast.live.display import Display
from treecast.live.estimator import Estimator
from treecast.live.predict import at_end
from treecast.live.progress import Phase, Progress
from treecast.search.run import SOLVED
from treecast.solvers.scip.log import REPORTS_OFF, LogParser, Solve, never_a_scip_log
from treecast.storage.text import LineCleaner, compression, line_blocks

POLL_SECONDS = 0.25
_START_BYTES = 4096
_NODES_BEFORE_HINT = 1000


class LogFollower:
    """Reads what has been added to a log since the last look."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._start_over()

    @property
    def solve(self) -> Solve:
        return self._parser.solves[-1]

    def poll(self) -> bool:
        """True if the log grew. Raises FileNotFoundError while there is none."""
        try:
            return self._read_on()
        except TreecastError as error:
            raise InputError(f"{self.path}: {error}") from error

    def _start_over(self) -> None:
        self._parser, self._cleaner = LogParser(), LineCleaner()
        self._offset, self._start = 0, b""

    def _read_on(self) -> bool:
        with self.path.open("rb") as file:
            start = file.read(_START_BYTES)
            size = os.fstat(file.fileno()).st_size
            if size < self._offset or not start.startswith(self._start):  # written anew
                self._start_over()
            if size == self._offset:
                return False
            if compression(start):
                self._start_over()
                blocks = line_blocks(self.path)
            else:
                file.seek(self._offset)
                blocks = map(self._cleaner.feed, iter(lambda: file.read(1 << 18), b""))
            self._start = start
            for block in blocks:
                self._parser.feed(block)
                if not (self.solve.begun or self.solve.version) and (
                    why := never_a_scip_log(block)
                ):
                    raise InputError(why)
            self._offset = size if compression(start) else file.tell()
        del self._parser.solves[:-1]
        return True

    def progress(self, estimator: Estimator) -> Progress:
        solve = self.solve
        run = solve.run(self.path)
        estimator.require(run)
        restarts = max(solve.searches - 1, 0)
        if (estimate := at_end(run, estimator)) is not None:
            stopped = solve.status and run.status != SOLVED
            phase = Phase.STOPPED if stopped else estimate.phase
            return replace(estimate, phase=phase, restarts=restarts)
        seconds, nodes, left = solve.search.row or (0.0, 0, 0)
        if solve.status:
            phase, seconds = Phase.STOPPED, seconds if isnan(solve.seconds) else solve.seconds
        elif solve.search.row is None and not solve.search.last:
            phase = Phase.PRESOLVE
        else:
            phase = Phase.SEARCH if left else Phase.ROOT
        return Progress(phase, seconds, nodes, left, restarts=restarts)


def watch(path: Path, estimator: Estimator, display: Display) -> Progress:
    """Show the progress of the log's last solve until it has ended, and return where it ended."""
    follower = LogFollower(path)
    progress: Progress | None = None
    seen_at = time.monotonic()
    told: set[str] = set()

    def say_once(message: str) -> None:
        if message not in told:
            told.add(message)
            display.say(message)

    while True:
        try:
            grew = follower.poll()
        except FileNotFoundError:
            grew = False
        solve = follower.solve
        if grew and solve.begun and (new := follower.progress(estimator)) != progress:
            if progress and new.phase is Phase.PRESOLVE and new.restarts:  # time runs on
                new = replace(new, seconds=progress.seconds + time.monotonic() - seen_at)
            progress, seen_at = new, time.monotonic()
        if progress is None:
            say_once(f"waiting for {'a solve in ' * path.exists()}{path}")
        elif solve.status:
            if not grew:  # the lines that follow the status have come too
                display.show(progress)
                if not (solve.search.last or solve.statistics or solve.root_only):
                    say_once(f"{path}: {REPORTS_OFF}")
                return progress
        else:
            if progress.tree_size is None and progress.nodes >= _NODES_BEFORE_HINT:
                say_once(f"{path}: its tree weight is still below 1 %, or it {REPORTS_OFF}")
            display.show(replace(progress, seconds=progress.seconds + time.monotonic() - seen_at))
        time.sleep(POLL_SECONDS)

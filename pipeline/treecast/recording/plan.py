"""Recording: which solves are still missing from a folder, and storing them as they finish."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, field
from itertools import islice
from math import inf
from pathlib import Path

from treecast.errors import StorageError
from treecast.recording.instances import Instance
from treecast.recording.job import Job
from treecast.recording.worker import run_job
from treecast.solvers.scip.setup import REPORTS_ON, Parameters, scip_version
from treecast.storage.atomic import write_atomically
from treecast.storage.paths import instance_name
from treecast.storage.stored_run import LOG_SUFFIX, TREE_SUFFIX, Header, companion, read_header

DEFAULT_TIME_LIMIT = 3600.0


@dataclass(frozen=True)
class Options:
    seeds: int = 1
    parameters: Parameters = field(default_factory=dict)
    time_limit: float | None = None
    """Seconds. None: ``limits/time`` of the parameters, else ``DEFAULT_TIME_LIMIT``."""
    memory_limit: float | None = None
    """Megabytes."""
    keep_trees: bool = False


@dataclass(frozen=True)
class Task:
    instance: Instance
    header: Header
    log: Path


@dataclass(frozen=True)
class Failure:
    source: str
    seed: int | None
    cause: str


class Recording:
    """The runs that some instances need in ``folder``."""

    def __init__(self, instances: Sequence[Instance], folder: Path, options: Options) -> None:
        self.logs: list[Path] = []
        """The log of every wanted run that is stored."""
        self.missing: list[Task] = []
        self.failures: list[Failure] = []
        self._keep_trees = options.keep_trees
        # Limits and the seed are left out of the settings: they do not change how SCIP searches.
        self._parameters = parameters = dict(sorted(options.parameters.items()))
        time_limit = float(parameters.pop("limits/time", DEFAULT_TIME_LIMIT))
        memory_limit = float(parameters.pop("limits/memory", 0)) or None
        for key in (*REPORTS_ON, "randomization/randomseedshift"):
            parameters.pop(key, None)
        digest = hashlib.sha256(json.dumps(parameters).encode()).hexdigest()[:16]
        settings, solver = digest if parameters else "default", scip_version()
        stored = _stored_runs(folder, settings, solver)
        for content, instance in self._by_content(instances).items():
            name = instance_name(instance.file_name)
            for seed in range(options.seeds):
                limits = options.time_limit or time_limit, options.memory_limit or memory_limit
                header = Header(content, settings, seed, solver, name, *limits)
                new_log = folder / f"{name[:80]}.{content[:8]}.s{seed}{LOG_SUFFIX}"
                log, found = stored.get((content, seed), (new_log, None))
                if found and self._is_enough(found, header, log):
                    self.logs.append(log)
                else:
                    self.missing.append(Task(instance, header, log))

    def run(self, executor: Executor, at_once: Callable[[], int]) -> Iterator[Task]:
        """Solve what is missing and yield each task as it is stored or has failed.

        Only ``at_once()`` instances are held in memory at a time.
        """
        waiting = iter(self.missing)
        running: dict[Future[dict[str, bytes]], Task] = {}
        while True:
            for task in islice(waiting, max(at_once() - len(running), 0)):
                running[self._submit(executor, task)] = task
            if not running:
                return
            for future in wait(running, timeout=5, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                self._store(task, future)
                yield task

    def _by_content(self, instances: Sequence[Instance]) -> dict[str, Instance]:
        distinct: dict[str, Instance] = {}
        for instance in instances:
            try:
                distinct.setdefault(hashlib.sha256(instance.read()).hexdigest(), instance)
            except OSError as error:
                self.failures.append(Failure(instance.source, None, error.strerror or str(error)))
        return distinct

    def _is_enough(self, found: Header, wanted: Header, log: Path) -> bool:
        """A stopped run is solved again only if a limit has been raised."""
        if self._keep_trees and not companion(log, TREE_SUFFIX).exists():
            return False
        return found.solved or (
            found.time_limit >= wanted.time_limit
            and (found.memory_limit or inf) >= (wanted.memory_limit or inf)
        )

    def _submit(self, executor: Executor, task: Task) -> Future[dict[str, bytes]]:
        try:
            content = task.instance.read()
            if hashlib.sha256(content).hexdigest() != task.header.content:
                raise OSError("the file changed during the recording")
        except OSError as error:
            failed: Future[dict[str, bytes]] = Future()
            failed.set_exception(error)
            return failed
        job = Job(task.header, task.instance.file_name, content, self._parameters, self._keep_trees)
        return executor.submit(run_job, job)

    def _store(self, task: Task, future: Future[dict[str, bytes]]) -> None:
        try:
            files = future.result()
        except Exception as error:  # also what a cluster raises for a task that it gave up on
            cause = str(error) or type(error).__name__
            self.failures.append(Failure(task.instance.source, task.header.seed, cause))
            return
        # The log comes last: a run is stored once its log is.
        log = files.pop(LOG_SUFFIX)
        companion(task.log, TREE_SUFFIX).unlink(missing_ok=True)
        for suffix, content in files.items():
            write_atomically(companion(task.log, suffix), content)
        write_atomically(task.log, log)
        self.logs.append(task.log)


def _stored_runs(
    folder: Path, settings: str, solver: str
) -> dict[tuple[str, int], tuple[Path, Header]]:
    stored = {}
    for log in sorted(folder.glob(f"*{LOG_SUFFIX}")):
        header = read_header(log)
        if header is None:
            continue
        if (header.settings, header.solver) != (settings, solver):
            other = "other settings" if header.solver == solver else f"SCIP {header.solver}"
            raise StorageError(
                f"{log}: recorded with {other}, and runs that search differently are not mixed. "
                "Record into another folder, or under another family name"
            )
        stored[header.content, header.seed] = (log, header)
    return stored

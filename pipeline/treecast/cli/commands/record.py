"""``treecast record``"""

import shlex
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from treecast.cli.config import Config, as_list
from treecast.errors import InputError, UsageError
from treecast.recording import instances
from treecast.recording.plan import Options, Recording
from treecast.recording.worker import stop_launchers
from treecast.solvers.scip.setup import read_settings
from treecast.terminal import printable, tell

Workers = tuple[Executor, Callable[[], int]]


def run(config: Config) -> None:
    folder = Path(config.out).expanduser() if config.out else config.runs_folder
    recording = record(config, folder)
    print(printable(f"{len(recording.logs)} runs are in {folder}"))
    if recording.logs:
        print(printable(f"Next: treecast train {shlex.quote(f'logs={folder}')}"))
    if recording.failures:
        count = len(recording.failures)
        raise InputError(f"{count} run(s) failed, as listed above; the same command tries again")


def record(config: Config, folder: Path) -> Recording:
    """Record what is missing from ``folder``, and list what failed."""
    family = config.family
    if patterns := as_list(config.instances or family.instances):
        wanted = instances.from_files(patterns)
    elif family.generator:
        wanted = instances.from_generator(family.generator, family.count, config.seed)
    else:
        raise UsageError(f"family {family.name} has no instances to record: add instances=PATH")
    options = Options(
        config.seeds,
        read_settings(Path(config.settings).expanduser()) if config.settings else {},
        config.time_limit or family.time_limit,
        config.memory_limit,
        config.keep_trees,
    )
    recording = Recording(wanted, folder, options)
    tell(f"{len(recording.missing)} runs to record, {len(recording.logs)} already in {folder}")
    if recording.missing:
        folder.mkdir(parents=True, exist_ok=True)
        with _workers(config) as (executor, at_once):
            _show(recording, executor, at_once)
    for failure in recording.failures:
        seed = "" if failure.seed is None or config.seeds == 1 else f" (seed {failure.seed})"
        tell(f"failed: {failure.source}{seed}: {failure.cause}")
    return recording


def _show(recording: Recording, executor: Executor, at_once: Callable[[], int]) -> None:
    console, total = Console(stderr=True), len(recording.missing)
    columns = "recording", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=console, refresh_per_second=1, disable=not console.is_terminal
    ) as bar:
        line = bar.add_task("", total=total)
        for done, task in enumerate(recording.run(executor, at_once), 1):
            bar.advance(line)
            if not console.is_terminal:
                tell(f"{done}/{total} {task.header.instance}, seed {task.header.seed}")


def _workers(config: Config) -> AbstractContextManager[Workers]:
    if config.cluster.kind == "dask":
        from treecast.recording.cluster import dask_workers

        return dask_workers(config.cluster.address)
    if config.cluster.address:
        raise UsageError("cluster.address is only used with cluster=dask")
    return _local_workers(config.cores)


@contextmanager
def _local_workers(jobs: int) -> Iterator[Workers]:
    executor = ThreadPoolExecutor(jobs)
    try:
        yield executor, lambda: jobs + 1  # one waits, so that no core idles while a run is stored
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        stop_launchers()

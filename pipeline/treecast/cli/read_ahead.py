"""Reads the logs in a second process while the first imports the training libraries.

Each takes about as long as fitting a forest, and neither needs the other.
"""

import multiprocessing
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

from treecast.cli.config import Config, as_list
from treecast.errors import TreecastError
from treecast.search.run import Run
from treecast.search.smoothing import SCIP_SMOOTHING, Smoothing
from treecast.solvers import files

_COMMANDS = ("train", "evaluate", "tune", "pretrain")
_under_way: dict[tuple[tuple[str, ...], Smoothing], Connection] = {}


@contextmanager
def reading_ahead(command: str, config: Config) -> Iterator[None]:
    """Start on the logs that the job will ask ``read_runs`` for, if that saves time."""
    patterns = tuple(as_list(config.logs or config.family.logs))
    known = bool(patterns) and not (config.instances or config.smoothing or config.families)
    # A fork is safe only on Linux, and only before the libraries have started threads.
    early = sys.platform == "linux" and "sklearn" not in sys.modules
    if not (command in _COMMANDS and known and early and config.jobs != 1):
        yield
        return
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    reader = context.Process(target=_read, args=(patterns, config.cache, receiver, sender))
    with sender, suppress(OSError):  # with no process to spare, the pipe just ends
        reader.start()
    _under_way[patterns, SCIP_SMOOTHING] = receiver
    try:
        yield
    finally:
        _under_way.clear()
        receiver.close()
        if reader.is_alive():
            reader.kill()
            reader.join()


def read_runs(patterns: Sequence[str], smoothing: Smoothing, *, cache: bool) -> list[Run]:
    """As ``solvers.files.read_runs``, but takes what was read ahead."""
    if receiver := _under_way.pop((tuple(patterns), smoothing), None):
        with suppress(EOFError, OSError):  # the reader died
            result = receiver.recv()
            if isinstance(result, TreecastError):
                raise result
            return result
    return files.read_runs(patterns, smoothing, cache=cache)


def _read(patterns: Sequence[str], cache: bool, receiver: Connection, sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent reports Ctrl-C, and ends this process
    receiver.close()  # so that sending fails if the parent is gone
    with suppress(Exception):  # the parent then reads for itself, and reports the fault
        try:
            sender.send(files.read_runs(patterns, SCIP_SMOOTHING, cache=cache))
        except TreecastError as error:
            sender.send(error)

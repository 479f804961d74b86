"""Recording on a Dask cluster. Instances go to the workers, and runs come back, as bytes."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from treecast.errors import UsageError
from treecast.terminal import tell

_CONNECT_SECONDS = 10


@contextmanager
def dask_workers(address: str | None) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """An executor on the cluster, and how many jobs keep its present workers busy."""
    if not address:
        raise UsageError("cluster=dask needs cluster.address=tcp://HOST:PORT of the scheduler")
    try:
        from distributed import Client
    except ImportError as error:
        raise UsageError("cluster=dask needs Dask: install treecast's extra 'cluster'") from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise UsageError(f"{address}: cannot reach a Dask scheduler") from error
    had_workers = True

    def at_once() -> int:
        nonlocal had_workers
        try:
            threads = sum(client.nthreads().values())
        except Exception as error:  # Dask has several types for a lost connection
            raise UsageError(f"{address}: lost the scheduler; finished runs are kept") from error
        if had_workers and not threads:
            tell(f"waiting for a worker to join {address}")
        had_workers = threads > 0
        # Jobs that wait make an adaptive cluster grow.
        return int(2 * threads + 2)

    with client:
        yield client.get_executor(pure=False), at_once

"""A process for each solve, so that a crash costs one run.

A launcher is a small server that has SCIP loaded and forks for each job; starting Python anew
would cost more than many solves. ``multiprocessing`` cannot do this inside a Dask worker, which is
a daemon. A launcher ends, with its solve, when its input closes: it never outlives a killed parent.
"""

import os
import pickle
import select
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from queue import Empty, SimpleQueue

from treecast.errors import InputError
from treecast.recording.job import Job, solve

_idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
_started: list[subprocess.Popen[bytes]] = []
_HUNG = 1000


def run_job(job: Job) -> dict[str, bytes]:
    """The files of the run, by suffix. Safe to call from several threads."""
    try:
        launcher = _idle.get_nowait()
    except Empty:
        launcher = _start()
    if launcher.poll() is not None:
        launcher = _start()
    assert launcher.stdin
    assert launcher.stdout
    with tempfile.TemporaryDirectory(prefix="treecast-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "job").write_bytes(pickle.dumps(job))
        launcher.stdin.write(os.fsencode(name) + b"\n")
        reply = launcher.stdout.readline()
        status = int(reply) if reply else launcher.wait() or 1
        _idle.put(launcher)
        if status:
            raise InputError(_cause(status, folder, job))
        return {file.name.removeprefix("run"): file.read_bytes() for file in folder.glob("run.*")}


def stop_launchers() -> None:
    """End every launcher of this process, and any solve that is still running."""
    while _started:
        launcher = _started.pop()
        assert launcher.stdin
        launcher.stdin.close()
        launcher.wait()


def _start() -> subprocess.Popen[bytes]:
    if not hasattr(os, "fork"):
        raise InputError("recording needs Linux or macOS; on Windows use WSL")
    launcher = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    _started.append(launcher)
    return launcher


def _cause(status: int, folder: Path, job: Job) -> str:
    if status == _HUNG:
        return "the solver hung past its time limit and was killed"
    if status < 0:
        return f"the solver crashed ({signal.Signals(-status).name})"
    if (folder / "error").exists():
        return (folder / "error").read_text().removeprefix(f"{job.file_name}: ")
    return f"the solver ended with exit status {status}"


def _solve_and_exit(job: Job, folder: Path) -> None:
    status = 1
    try:
        silence = os.open(os.devnull, os.O_WRONLY)
        os.dup2(silence, 1)
        os.dup2(silence, 2)
        solve(job, folder)
        status = 0
    except Exception as error:
        (folder / "error").write_text(str(error) or type(error).__name__)
    finally:
        os._exit(status)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    for line in sys.stdin.buffer:
        folder = Path(os.fsdecode(line.rstrip(b"\n")))
        job = pickle.loads((folder / "job").read_bytes())
        child_ended, held_by_child = os.pipe()
        child = os.fork()
        if not child:
            _solve_and_exit(job, folder)
        os.close(held_by_child)
        patience = min(2 * job.header.time_limit + 600, 1e8)
        ready, _, _ = select.select([child_ended, 0], [], [], patience)
        os.close(child_ended)
        if child_ended not in ready:
            os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if 0 in ready:
            shutil.rmtree(folder, ignore_errors=True)
            return
        print(status if ready else _HUNG, flush=True)


if __name__ == "__main__":
    _serve()

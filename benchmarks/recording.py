"""Recording, against bare solves and on two cores."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.measuring import TREECAST, Figure, Skipped, command, fastest
from treecast.recording.instances import from_generator

_COUNTS = {"knapsack": 30, "set-cover": 10}
_SEEDS = 30
_BARE = """
import pathlib, pyscipopt, sys
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
"""


def _write_instances(family: str, count: int) -> list[Path]:
    Path(family).mkdir()
    for instance in from_generator(family, count):
        Path(family, instance.file_name).write_bytes(instance.read())
    return sorted(Path(family).iterdir())


def _start_on(core: int, *words: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        words,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: os.sched_setaffinity(0, {core}),
    )


def _processor_seconds(process: subprocess.Popen[bytes]) -> float:
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"a solve ended with status {status}")
    return usage.ru_utime + usage.ru_stime


def overhead() -> Iterator[Figure]:
    """Both share one core at the same time: a machine's speed drifts by far more than 3 %."""
    if not hasattr(os, "sched_setaffinity"):
        raise Skipped("needs Linux")
    core = min(os.sched_getaffinity(0))
    for family, count in _COUNTS.items():
        _write_instances(family, count)
        record = [*TREECAST, "record", f"instances={family}", f"out=runs/{family}", "jobs=1"]
        started = _start_on(core, *record), _start_on(core, sys.executable, "-c", _BARE, family)
        own, bare = map(_processor_seconds, started)
        name = f"recording {family} ({bare / count:.0f} s a solve), over bare solves"
        yield Figure(name, 100 * (own / bare - 1), "%", 3)


def speedup() -> Iterator[Figure]:
    instance = _write_instances("knapsack", 2)[1]

    def record(jobs: int) -> Callable[[], None]:
        def afresh() -> None:
            words = [f"instances={instance}", f"seeds={_SEEDS}", "out=runs", f"jobs={jobs}"]
            command([*TREECAST, "record", *words])()
            shutil.rmtree("runs")

        return afresh

    one, two = fastest(record(1), record(2))
    yield Figure(f"recording {_SEEDS} runs: two workers / one", one / two, "x", at_least=1.8)

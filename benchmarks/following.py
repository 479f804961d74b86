"""What ``with treecast.progress():`` costs, with its helper processes counted."""

import os
import resource
import subprocess
import sys
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.measuring import Figure, fastest

_PROGRAM = """
import contextlib, random, sys, time, pyscipopt, treecast

draw, model = random.Random(1), pyscipopt.Model()
x = [model.addVar(vtype="B") for _ in range(40)]
for _ in range(5):
    row = [draw.randrange(100) for _ in x]
    slack = model.addVar(obj=1) - model.addVar(obj=1)
    model.addCons(pyscipopt.quicksum(a * v for a, v in zip(row, x)) + slack == sum(row) // 2)
model.setParam("limits/totalnodes", int(sys.argv[2]))
with treecast.progress() if sys.argv[1] == "followed" else contextlib.nullcontext():
    wall, cpu = time.perf_counter(), time.thread_time()
    model.optimize()
    wall, cpu = time.perf_counter() - wall, time.thread_time() - cpu
print(wall, cpu)
"""
_LAUNCH = "from treecast.cli import launch; launch()"
_NODES = 60_000
_REPEATS = 3


class _Cost(NamedTuple):
    wall: float
    """Of the solve, like ``cpu``."""
    cpu: float
    other_cpu: float
    """Of all else, in all threads and processes."""


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _python(*words: str) -> bytes:
    """With buffered output and with compiled modules, as an installation has them."""
    unusual = "PYTHONUNBUFFERED", "PYTHONDONTWRITEBYTECODE"
    environment = {name: value for name, value in os.environ.items() if name not in unusual}
    environment["PYTHONPYCACHEPREFIX"] = os.path.abspath("compiled")
    command = [sys.executable, "-c", *words]
    return subprocess.run(command, check=True, capture_output=True, env=environment).stdout


def _solve(mode: str, nodes: int) -> _Cost:
    before = _children_cpu()
    wall, cpu = map(float, _python(_PROGRAM, mode, str(nodes)).splitlines()[-1].split())
    return _Cost(wall, cpu, _children_cpu() - before - cpu)


def start() -> Iterator[Figure]:
    """What it adds to a program whose solve ends at once, so that nothing runs beside it."""
    imports, bare, followed, run = fastest(
        lambda: _python("import numpy, onnxruntime"),
        lambda: _solve("bare", 1),
        lambda: _solve("followed", 1),
        lambda: _python(_LAUNCH, "run", "--", sys.executable, "-c", _PROGRAM, "bare", "1"),
        repeats=7,
    )
    for name, seconds in (("progress()", followed), ("treecast run", run)):
        ratio = (seconds - bare) / imports
        yield Figure(f"{name}: start, to importing NumPy and ONNX Runtime", ratio, "x", 2)


def overhead() -> Iterator[Figure]:
    """SCIP on tiny nodes at its default display, which prints dozens of rows a second."""
    jobs = ("bare", _NODES), ("followed", _NODES), ("bare", 1), ("followed", 1)
    rounds = [[_solve(*job) for job in jobs] for _ in range(_REPEATS)]
    bare, followed, bare_start, followed_start = (
        _Cost(*map(min, zip(*costs, strict=True))) for costs in zip(*rounds, strict=True)
    )
    helpers = (followed.other_cpu - bare.other_cpu) - (
        followed_start.other_cpu - bare_start.other_cpu
    )
    yield Figure("progress(): more wall time", 100 * (followed.wall / bare.wall - 1), "%", 1)
    yield Figure(
        "progress(): more CPU after the start, all processes",
        100 * ((followed.cpu + helpers) / bare.cpu - 1),
        "%",
        2,
    )
    yield Figure("progress(): of that, outside the solver's thread", 100 * helpers / bare.cpu, "%")

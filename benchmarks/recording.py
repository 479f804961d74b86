"""Recording, against bare solves and on two cores."""

import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.measuring import TREECAST, Figure, command, fastest
from treecast.scip.instances import from_generator

_COUNT = 30
_BARE = """
import pathlib, pyscipopt
for path in sorted(pathlib.Path("instances").iterdir()):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
"""


def _record(jobs: int) -> Callable[[], None]:
    def afresh() -> None:
        command([*TREECAST, "record", "instances=instances", "out=runs", f"jobs={jobs}"])()
        shutil.rmtree("runs")

    return afresh


def speedup() -> Iterator[Figure]:
    Path("instances").mkdir()
    for instance in from_generator("knapsack", _COUNT):
        Path("instances", instance.file_name).write_bytes(instance.read())
    bare, one, two = fastest(
        command([sys.executable, "-c", _BARE]), _record(1), _record(2), repeats=2
    )
    yield Figure(f"recording {_COUNT} instances, over bare solves", 100 * (one / bare - 1), "%", 3)
    yield Figure("recording: two workers / one", one / two, "x", at_least=1.8)

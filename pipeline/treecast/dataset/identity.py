"""Which runs are of one instance, and which instances must share a fold."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import inf, isfinite, isnan

import numpy as np

from treecast.features import first_of_each_percent
from treecast.search.run import UNREADABLE, Ending, Run
from treecast.search.snapshot import column

NAMESAKE_MARK = "@"
_TOLERANCE = 2e-4
"""Twice the gap within which solvers call a solution optimal."""
_FEW_NAMESAKES = 0.05
"""Of all instances. So few models of one name are likely forms of one problem, and share a fold."""
_TELLING_NODES = 100
_TELLING_DIGITS = 6


def with_distinct_names(runs: Sequence[Run]) -> list[Run]:
    """Different models of one name, such as each day's ``today.lp``, become ``today@DIGEST``.

    Only evidence parts two runs: their fingerprints, their sizes under one solver, or bounds that
    exclude each other. So seeds and settings of one model stay one instance.
    """
    named = list(runs)
    namesakes: dict[str, list[int]] = defaultdict(list)
    for index, run in enumerate(runs):
        if run.status != UNREADABLE:
            namesakes[run.instance].append(index)
    for name, indices in namesakes.items():
        models: list[_Model] = []
        for index in sorted(indices, key=lambda index: _most_telling_first(runs[index])):
            seen = _Model.of(runs[index], index)
            if same := next((model for model in models if model.admits(seen)), None):
                same.join(seen)
            else:
                models.append(seen)
        for model in models if len(models) > 1 else ():
            for index in model.indices:
                named[index] = replace(runs[index], instance=f"{name}{NAMESAKE_MARK}{model.digest}")
    return named


def _most_telling_first(run: Run) -> tuple[object, ...]:
    return not run.fingerprint, run.ended is not Ending.OPTIMAL, run.seed, run.file


@dataclass
class _Model:
    """What some runs tell of their model. Its optimum lies between ``low`` and ``high``."""

    facts: dict[str, object]
    low: float
    high: float
    digest: str
    indices: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, run: Run, index: int) -> "_Model":
        facts: dict[str, object] = {}
        if run.fingerprint:
            facts[run.fingerprint.partition(":")[0]] = run.fingerprint
        if not isnan(run.rows + run.columns):
            facts[f"size in {run.solver}"] = run.rows, run.columns
        low, high = -inf, inf
        if isfinite(run.primal_bound) and isfinite(run.dual_bound):
            low, high = sorted((run.primal_bound, run.dual_bound))
            slack = _TOLERANCE * max(abs(low), abs(high)) + 1e-6
            low, high = low - slack, high + slack
        evidence = run.fingerprint or repr((facts, f"{run.primal_bound:.6g}"))
        return cls(facts, low, high, hashlib.sha256(evidence.encode()).hexdigest()[:6], [index])

    def admits(self, other: "_Model") -> bool:
        if "sha256" in self.facts and "sha256" in other.facts:
            return self.facts["sha256"] == other.facts["sha256"]
        if self.low > other.high or other.low > self.high:
            return False
        return all(self.facts.get(kind, fact) == fact for kind, fact in other.facts.items())

    def join(self, other: "_Model") -> None:
        self.facts = other.facts | self.facts
        self.indices += other.indices


def with_groups(runs: Sequence[Run]) -> list[Run]:
    """Set each run's ``twin``: instances that are one model or one search under several names."""
    leader = {run.instance: run.instance for run in runs}

    def find(name: str) -> str:
        while leader[name] != name:
            leader[name] = name = leader[leader[name]]
        return name

    namesakes = Counter(plain_name(name) for name in leader)
    first: dict[Hashable, str] = {}
    for run in runs:
        marks = list(_marks(run))
        if namesakes[plain_name(run.instance)] <= _FEW_NAMESAKES * len(leader):
            marks.append(("name", plain_name(run.instance)))
        for mark in marks:
            low, high = sorted((find(run.instance), find(first.setdefault(mark, run.instance))))
            leader[high] = low
    return [replace(run, twin=find(run.instance)) for run in runs]


def plain_name(instance: str) -> str:
    """Without the digest that ``with_distinct_names`` may have added."""
    return instance.rpartition(NAMESAKE_MARK)[0] or instance


def _marks(run: Run) -> Iterator[Hashable]:
    """Two different instances would hardly share any of these."""
    if run.fingerprint:
        yield run.fingerprint
    if has_telling_search(run):
        yield search_digest(run)
    last = run.timeline.last
    if last and run.ended.finished and (run.nodes or 0) >= _TELLING_NODES and last.iterations > 0:
        yield run.solver, run.nodes, last.iterations
    bounds = run.timeline["dual_bound"]
    bounds = bounds[np.isfinite(bounds) & (bounds != np.round(bounds, 2))]
    if len(bounds) and not isnan(run.rows + run.columns):
        relaxation = f"{bounds[0]:.{_TELLING_DIGITS - 1}e}"
        if float(relaxation) != float(f"{bounds[0]:.{_TELLING_DIGITS - 2}e}"):
            yield run.rows, run.columns, relaxation


def has_telling_search(run: Run) -> bool:
    """Whether an equal ``search_digest`` shows a twin. Small trees are often equal by chance."""
    return run.whole_tree and len(run.reports) > 1 and (run.tree_size or 0) >= _TELLING_NODES


def search_digest(run: Run) -> str:
    """Equal for runs whose searches are identical, whatever their names."""
    nodes = column(first_of_each_percent(run.reports), "nodes")
    nodes = nodes[nodes < (run.tree_size or 0)].astype("<i8")
    return hashlib.sha256(f"{run.tree_size}".encode() + nodes.tobytes()).hexdigest()[:10]

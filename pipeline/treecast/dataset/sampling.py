"""From runs to records: which runs count, and which of their reports."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from treecast.dataset.identity import with_distinct_names, with_groups
from treecast.dataset.moments import is_timed
from treecast.dataset.records import Records
from treecast.dataset.siblings import with_siblings
from treecast.errors import UsageError
from treecast.features import first_of_each_percent
from treecast.search.run import Run
from treecast.search.smoothing import SCIP_SMOOTHING, Smoothing
from treecast.search.snapshot import Table, column

SAMPLINGS = ("default", "paper")
LEAST_TREE_SIZE = 100
MOMENTS_A_RUN = 50
LEAST_INSTANCES = 3
"""One to test on, and two so that a model can be chosen without it."""


@dataclass(frozen=True)
class Dataset:
    runs: list[Run]
    """Every input, with a note if it was left out."""
    records: Records
    smoothing: Smoothing

    @cached_property
    def timed_runs(self) -> list[Run]:
        """Those that the time left is learned from: each once, in an order fixed by their names."""
        timed = sorted(filter(is_timed, self.runs), key=lambda run: (_solve(run), run.file))
        return list({_solve(run): run for run in timed}.values())

    def fingerprint(self) -> str:
        """A digest of what is learned from. File names and their order do not enter it."""
        records = self.records
        digest = hashlib.sha256(np.ascontiguousarray(records.snapshots).tobytes())
        digest.update(repr([(r.instance, r.seed, r.tree_size) for r in records.runs]).encode())
        if not len(records):
            digest.update(repr([_solve(run) for run in self.timed_runs]).encode())
        return digest.hexdigest()[:16]

    def mixed_settings(self) -> str | None:
        """A warning if the runs do not all come from one solver version and one set of settings."""
        runs = self.records.runs or self.timed_runs
        for what, counts in (
            ("settings", Counter(run.settings for run in runs if run.settings)),
            ("solver versions", Counter(run.solver_name for run in runs if run.solver_version)),
        ):
            if len(counts) > 1:
                listed = ", ".join(f"{name}: {count} runs" for name, count in counts.items())
                return f"the runs come from different {what} ({listed})"
        return None


def build_dataset(
    runs: Sequence[Run],
    sampling: str = "default",
    smoothing: Smoothing = SCIP_SMOOTHING,
    *,
    siblings: bool = False,
) -> Dataset:
    if sampling not in SAMPLINGS:
        raise UsageError(f"sampling={sampling}: choose {' or '.join(SAMPLINGS)}")
    runs = _of_kinds(_identified(runs)) if siblings else _identified(runs)
    noted = list(runs)
    samples = []
    kept: dict[tuple[str, int], dict[Run, bytes]] = defaultdict(dict)
    percents: dict[tuple[str, int], set[int]] = defaultdict(set)
    # The best copy of a run comes first, and the result does not depend on the order of the input.
    for index in sorted(range(len(runs)), key=lambda index: _precedence(runs[index])):
        run = runs[index]
        key = run.instance, run.seed
        reason = _why_unusable(run, smoothing)
        default = _default_sample(run)
        if sampling == "paper" and run.whole_tree and reason is None:
            reports = _paper_sample(run, percents[key])
            reason = (
                None
                if len(reports)
                else f"the same run as {next(iter(kept[key])).file}"
                if kept[key]
                else ""
            )
        else:
            reports = default
            if reason is None and (first := _copy_among(run, reports, kept[key])):
                reason = f"the same run as {first.file}"
        moments = _moments(run)
        if reason is None and not len(reports) + len(moments):
            reason = "" if run.note else "has no report before the end of its search"
        if reason is None:
            samples.append((run, reports, moments))
            kept[key][run] = _course(default)
        elif reason:
            noted[index] = replace(run, note="; ".join(filter(None, [run.note, reason])))
    return Dataset(noted, Records.of(samples), smoothing)


def _identified(runs: Sequence[Run]) -> list[Run]:
    """Twins stay apart only where too few groups would be left to split. Training then warns."""
    named = with_distinct_names(runs)
    grouped = with_groups(named)
    learned = [run for run in grouped if run.whole_tree and len(run.reports)]
    if len({run.instance for run in learned}) < LEAST_INSTANCES:
        learned = grouped
    return grouped if len({run.group for run in learned}) >= LEAST_INSTANCES else named


def _of_kinds(runs: Sequence[Run]) -> list[Run]:
    joined = with_siblings(runs)
    if len(kinds := sorted({run.group for run in joined})) < LEAST_INSTANCES:
        raise UsageError(
            f"siblings=true is for mixed instances, but all names begin with {' or '.join(kinds)}"
        )
    return joined


def _solve(run: Run) -> tuple[object, ...]:
    return run.instance, run.solver, run.seed, run.seconds, run.nodes or 0


def _precedence(run: Run) -> tuple[object, ...]:
    size = run.tree_size or 0
    return run.instance, run.seed, not run.whole_tree, -size, -len(run.moments), run.file


def _why_unusable(run: Run, smoothing: Smoothing) -> str | None:
    """None if the run can be used; empty if its own note says why not."""
    if run.tree_size is None:
        return ""
    if run.tree_size < LEAST_TREE_SIZE:
        return f"fewer than {LEAST_TREE_SIZE} nodes"
    if run.smoothing != smoothing:
        return "a log has SCIP's smoothing; another needs VBC trees (record keep_trees=true)"
    return None


def _default_sample(run: Run) -> Table:
    reports = first_of_each_percent(run.reports)
    return reports[column(reports, "nodes") < (run.tree_size or 0)]


def _paper_sample(run: Run, taken: set[int]) -> Table:
    """The authors' rule, on the weight as it is printed to four decimals."""
    reports = np.vstack([run.abandoned, run.reports])
    weights = np.round(column(reports, "tree_weight"), 4).tolist()
    rows = []
    for row, (nodes, weight) in enumerate(zip(column(reports, "nodes"), weights, strict=True)):
        percent = int(weight * 100)
        if percent not in taken and not (nodes == 1 and weight == 1):
            taken.add(percent)
            rows.append(row)
    return reports[rows]


def _course(reports: Table) -> bytes:
    return column(reports, "nodes").tobytes()


def _copy_among(run: Run, reports: Table, others: Mapping[Run, bytes]) -> Run | None:
    """A run of the same instance and seed that this one repeats, to the end or until it stopped.

    ``others`` has the ``_course`` of each.
    """
    if run.whole_tree:
        return next((other for other in others if other.tree_size == run.tree_size), None)
    start = _course(reports)
    return next((other for other, course in others.items() if course.startswith(start)), None)


def _moments(run: Run) -> Table:
    """The latest snapshot at evenly spaced times of the solve, once the tree has begun."""
    if not len(run.moments):
        return run.moments
    seconds = np.maximum.accumulate(column(run.moments, "seconds"))
    times = (np.arange(MOMENTS_A_RUN) + 0.5) / MOMENTS_A_RUN * np.fmax(run.seconds, seconds[-1])
    latest = np.searchsorted(seconds, times, side="right") - 1
    moments = run.moments[latest[latest >= 0]]
    return moments[column(moments, "open_nodes") > 0]

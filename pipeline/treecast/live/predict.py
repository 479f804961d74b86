"""``treecast predict``: estimates for logs that are no longer being written."""

import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from math import isnan

from treecast.errors import InputError, TreecastError
from treecast.live import wording
from treecast.live.estimator import Estimator
from treecast.live.progress import Phase, Progress
from treecast.search.run import SOLVED, Run
from treecast.solvers.files import find_runs, read_file
from treecast.storage.tables import write_csv
from treecast.terminal import printable, tell

COLUMNS = (
    "nodes",
    "seconds",
    "completion",
    "tree_size",
    "tree_size_low",
    "tree_size_high",
    "remaining_seconds",
)


def along_reports(run: Run, estimator: Estimator) -> list[Progress]:
    estimates = estimator.along(run.reports, run.reports)
    # One node and none open is also how a restart at the root looks.
    return [
        Progress.solved(p.seconds, p.nodes)
        if p.open_nodes == 0 and (p.nodes > 1 or run.status == SOLVED)
        else p
        for p in estimates
    ]


def at_end(run: Run, estimator: Estimator) -> Progress | None:
    """Where the run stood when its log ends; None if the log does not tell."""
    last = run.latest if len(run.latest) else run.reports[-1:]
    if run.status == SOLVED:
        return Progress.solved(0.0 if isnan(run.seconds) else run.seconds, run.tree_size or 0)
    if not len(last):
        return None
    progress = estimator.along(last, run.reports)[0]
    return progress if progress.nodes and progress.open_nodes > 0 else None


def predict(patterns: Sequence[str], estimator: Estimator, style: str) -> bool:
    """Print the estimates. False if a file had to be passed over."""
    runs, complete = [], True
    for pattern in patterns:
        try:
            files = find_runs([pattern])
        except TreecastError as error:
            files, complete = [], False
            tell(str(error))
        for file in files:
            found = read_file(file, estimator.smoothing)
            if style != "table" and len(found) > 1:
                tell(f"{file}: holds {len(found)} solves; these rows are of the last")
                del found[:-1]
            for run in found:
                try:
                    _require_estimate(run, estimator)
                    runs.append(run)
                except TreecastError as error:
                    complete = False
                    tell(str(error))
    if runs and style == "table":
        lines = _summary(runs[0], estimator) if len(runs) == 1 else _overview(runs, estimator)
        print(*map(printable, lines), "", _legend(estimator), sep="\n")
    elif runs:
        _print_rows(runs, estimator, style)
    return complete


def _require_estimate(run: Run, estimator: Estimator) -> None:
    if not len(run.reports) and not (len(run.latest) and at_end(run, estimator)):
        raise InputError(f"{run.file}: {run.note}")
    estimator.require(run)


def _print_rows(runs: Sequence[Run], estimator: Estimator, style: str) -> None:
    rows = (
        {"file": run.file} | {name: _rounded(getattr(progress, name)) for name in COLUMNS}
        for run in runs
        for progress in along_reports(run, estimator)
    )
    if style == "json":
        print("[\n" + ",\n".join(map(json.dumps, rows)) + "\n]")
        return
    write_csv(sys.stdout, [["file", *COLUMNS]])
    write_csv(sys.stdout, (row.values() for row in rows))


def _rounded(value: float | None) -> float | None:
    return float(f"{value:.9g}") if isinstance(value, float) else value


def _legend(estimator: Estimator) -> str:
    with_intervals = estimator.file is not None and estimator.file.has_intervals
    return printable(f"Estimates by {estimator.name}.") + " [80% intervals]" * with_intervals


def _summary(run: Run, estimator: Estimator) -> list[str]:
    end = at_end(run, estimator)
    if end is None:
        return [f"{run.file}: stopped before its tree began ({run.note})"]
    spent = f"{wording.duration(end.seconds)} and {end.nodes:,} nodes"
    if end.phase is not Phase.SOLVED:
        return [
            f"{run.file}: stopped after {spent} ({run.note})",
            "",
            f"  done       {wording.percent(end.completion)} of the tree",
            f"  time left  {wording.time_left_text(end)}",
            f"  tree size  {wording.size_text(end)} nodes; {end.nodes + end.open_nodes:,} known",
            f"  {wording.gap_text(end.gap).replace(' ', ' ' * 8)}",
        ]
    lines = [f"{run.file}: solved after {spent}"]
    earlier = [p for p in along_reports(run, estimator) if p.phase is Phase.SEARCH]
    if earlier and run.whole_tree:
        marks = (0.1, 0.25, 0.5, 0.75, 0.9)
        picks = (min(earlier, key=lambda p: abs(p.nodes - mark * end.nodes)) for mark in marks)
        rows = [
            [
                wording.percent(p.nodes / end.nodes),
                wording.percent(p.completion),
                wording.size_text(p),
                wording.time_left_text(p),
                wording.duration(max(end.seconds - p.seconds, 0)),
            ]
            for p in dict.fromkeys(picks)
        ]
        head = ["truly done", "estimated", "tree size", "time left", "truly left"]
        lines += ["", *(f"  {line}" for line in _aligned([head, *rows]))]
    return lines


def _overview(runs: Sequence[Run], estimator: Estimator) -> list[str]:
    rows = [["status", "time", "nodes", "done", "time left", "tree size", "file"]]
    for run in runs:
        p = at_end(run, estimator) or Progress(Phase.STOPPED, 0.0)
        if p.phase is Phase.SOLVED:
            p = replace(p, tree_size=None, remaining_seconds=None)
        spent = [wording.duration(p.seconds), wording.count(p.nodes), wording.percent(p.completion)]
        rows.append([run.status, *spent, wording.time_left_text(p), wording.size_text(p), run.file])
    return _aligned(rows)


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]

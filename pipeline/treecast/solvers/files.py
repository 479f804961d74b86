"""From files to runs: which reader a file needs, and which files in a folder are runs."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from treecast.errors import InputError, TreecastError
from treecast.search.run import UNREADABLE, Run
from treecast.search.smoothing import SCIP_SMOOTHING, Smoothing
from treecast.search.snapshot import column
from treecast.solvers.scip.vbc import looks_like_vbc, read_vbc
from treecast.solvers.stream import LogStream, shows_a_solver
from treecast.storage.paths import expand, instance_name
from treecast.storage.records_csv import looks_like_records, read_records
from treecast.storage.stored_run import (
    LOG_SUFFIX,
    SNAPSHOTS_SUFFIX,
    TREE_SUFFIX,
    companion,
    read_snapshots,
)
from treecast.storage.text import decode, line_blocks, with_first

_LOG_SUFFIXES = (".log", ".out", ".vbc")
_GLANCE_BYTES = 1 << 12
_SEARCHED_BYTES = 1 << 20
"""So far into a file in a folder a solve must begin, unless the file is named like a log."""
_MODEL = re.compile(
    rb"(?im)^(?:ROWS\s+[NLGE] |(?:subject to|such that|s\.t\.|st)\s*$|STATISTICS\s+Problem name)"
)
_SOLUTION = re.compile(
    rb"(?i)\s*(?:solution status:|objective value:|=obj=|# (?:solution for|objective value)"
    rb"|model status\n|(?:optimal|stopped on \w+|infeasible) - objective value"
    rb"|<\?xml[^<]*<CPLEXSol)"
)


def _suffix(path: Path) -> str:
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix


def _holds_runs(path: Path) -> bool:
    """Whether a file that was not asked for by name is worth reading, or worth a note."""
    if not path.is_file() or path.name.lower().startswith(("license", "readme")):
        return False
    named_as_log = _suffix(path) in _LOG_SUFFIXES
    try:
        head, blocks = with_first(line_blocks(path, _GLANCE_BYTES))
        if looks_like_vbc(head) or (named_as_log and (not head or b"\0" in head)):
            return True
        if looks_like_records(head):
            return _suffix(path) != ".csv"  # or a model's folder would repeat the logs beside it
        if named_as_log and shows_a_solver(decode(head)):
            return True
        stream, read = LogStream(str(path)), 0
        for block in blocks:
            stream.feed_text(decode(block).removesuffix("\n") + "\n")
            read += len(block)
            if stream.current() or (named_as_log and stream.started):
                return True
            if not named_as_log and (
                read > _SEARCHED_BYTES or b"\0" in head or _MODEL.search(head)
            ):
                break
    except TreecastError:
        return named_as_log
    return False


def find_runs(patterns: Sequence[str], *, prefer_trees: bool = False) -> list[Path]:
    """The files that hold runs. Of a run recorded with its tree, only the log or only the tree."""
    files = expand(patterns, "logs", _holds_runs)
    keep, drop = (TREE_SUFFIX, LOG_SUFFIX) if prefer_trees else (LOG_SUFFIX, TREE_SUFFIX)
    doubles = {str(f).removesuffix(keep) + drop for f in files if f.name.endswith(keep)}
    return [file for file in files if str(file) not in doubles]


def read_file(path: Path, smoothing: Smoothing = SCIP_SMOOTHING) -> list[Run]:
    """The runs in one file. A file that cannot be read gives one run that says why.

    ``smoothing`` applies to trees, which are replayed; a log has SCIP's.
    """
    try:
        head, blocks = with_first(line_blocks(path))
        if looks_like_vbc(head):
            return read_vbc(path, blocks, smoothing)
        if looks_like_records(head):
            return read_records(path, blocks)
        return _read_log(path, head, blocks)
    except TreecastError as error:
        return [Run(str(path), instance_name(path.name), UNREADABLE, note=str(error))]


def _read_log(path: Path, head: bytes, blocks: Iterable[bytes]) -> list[Run]:
    stream, unended = LogStream(str(path)), ""
    for block in blocks:
        if block.endswith(b"\n"):
            stream.feed_text(decode(block))
        else:
            unended = decode(block)
    stream.finish(unended)
    if not (runs := stream.runs()):
        raise InputError((not stream.started and _what_else(head)) or stream.why_no_solve())
    if len(runs) == 1 and runs[0].solver == "scip" and runs[0].fingerprint:
        return [_with_moments(runs[0], path)]
    return runs


def _what_else(head: bytes) -> str | None:
    """What a file is that starts with ``head`` and is no log, if that shows."""
    if not head.strip():
        return "is empty"
    if re.search(rb"[\x00-\x06]", head):
        return "is a binary file, not a solver's log"
    if _SOLUTION.match(head):
        return "is a solution, not a solver's log"
    return "is a model, not a solver's log" if _MODEL.search(head) else None


def _with_moments(run: Run, path: Path) -> Run:
    """A recorded run, with the dense snapshots that lie beside its log."""
    dense = companion(path, SNAPSHOTS_SUFFIX)
    if not dense.exists() or (run.whole_tree and not len(run.reports)):
        return run
    try:
        moments = read_snapshots(dense)
        end = column(moments, "nodes")[-1:] + column(moments, "open_nodes")[-1:]
        if run.whole_tree and end.tolist() != [run.tree_size]:
            raise InputError(f"{dense.name} is of another search")
    except TreecastError as error:
        return replace(run, note="; ".join(filter(None, [run.note, f"{error}; not used"])))
    return replace(run, moments=moments)


def read_runs(
    patterns: Sequence[str | os.PathLike[str]],
    smoothing: Smoothing = SCIP_SMOOTHING,
    *,
    cache: bool = False,
) -> list[Run]:
    """Every run in some files, folders and globs."""
    from treecast.storage.cache import RunCache

    files = find_runs([os.fspath(p) for p in patterns], prefer_trees=smoothing != SCIP_SMOOTHING)
    with RunCache() if cache else nullcontext() as store:
        read = store.through(read_file) if store else read_file
        return [run for file in files for run in read(file, smoothing)]

"""From files to runs: which reader a file needs, and which files in a folder are runs."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path

from treecast.errors import TreecastError
from treecast.search.run import UNREADABLE, Run
from treecast.search.smoothing import SCIP_SMOOTHING, Smoothing
from treecast.solvers.scip.log import read_scip_log
from treecast.solvers.scip.vbc import looks_like_vbc, read_vbc
from treecast.storage.paths import expand, instance_name
from treecast.storage.records_csv import looks_like_records, read_records
from treecast.storage.stored_run import LOG_SUFFIX, TREE_SUFFIX
from treecast.storage.text import line_blocks, with_first

Reader = Callable[[Path, Iterable[bytes], Smoothing], list[Run]]

READERS: list[tuple[Callable[[bytes], bool], Reader]] = [
    (looks_like_vbc, read_vbc),
    (looks_like_records, lambda path, blocks, _: read_records(path, blocks)),
    (lambda _: True, lambda path, blocks, _: read_scip_log(path, blocks)),
]
"""The first whose test accepts the start of a file reads it. A file's name decides nothing."""

_NOT_RUNS = frozenset(
    {".err", ".set", ".sol", ".solu", ".res", ".meta", ".eval", ".test", ".mps", ".lp", ".cip"}
    | {".npz", ".csv", ".onnx", ".rfcsv", ".html", ".md", ".json", ".yaml", ".py", ".sh", ".png"}
    | {".pdf", ".db", ".ini"}
)


def _may_be_run(path: Path) -> bool:
    name = path.name.lower()
    for compressed in (".gz", ".bz2", ".xz"):
        name = name.removesuffix(compressed)
    return Path(name).suffix not in _NOT_RUNS and not name.startswith(("license", "readme"))


def find_runs(patterns: Sequence[str], *, prefer_trees: bool = False) -> list[Path]:
    """The files that hold runs. Of a run recorded with its tree, only the log or only the tree."""
    files = expand(patterns, "logs", _may_be_run)
    keep, drop = (TREE_SUFFIX, LOG_SUFFIX) if prefer_trees else (LOG_SUFFIX, TREE_SUFFIX)
    doubles = {str(f).removesuffix(keep) + drop for f in files if f.name.endswith(keep)}
    return [file for file in files if str(file) not in doubles]


def read_file(path: Path, smoothing: Smoothing = SCIP_SMOOTHING) -> list[Run]:
    """The runs in one file. A file that cannot be read gives one run that says why.

    ``smoothing`` applies to trees, which are replayed; a log has SCIP's.
    """
    try:
        head, blocks = with_first(line_blocks(path))
        reader = next(reader for accepts, reader in READERS if accepts(head))
        return reader(path, blocks, smoothing)
    except TreecastError as error:
        return [Run(str(path), instance_name(path.name), UNREADABLE, note=str(error))]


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

"""Parsed runs, kept so that unchanged files are not parsed again.

The cache only saves time: any fault in it means that the file is parsed.
"""

import hashlib
import json
import os
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from treecast.search.depths import Depths
from treecast.search.run import UNREADABLE, Ending, Run
from treecast.search.smoothing import Smoothing
from treecast.search.snapshot import COLUMN
from treecast.search.timeline import Row, Timeline
from treecast.storage.stored_run import SNAPSHOTS_SUFFIX, companion

_WIDTHS = dict.fromkeys(("reports", "abandoned", "latest", "moments"), len(COLUMN)) | {
    "depths": len(Depths._fields),
    "timeline": len(Row._fields),
}
"""The columns of each of a run's tables."""
_MAX_BYTES = 1 << 30
Read = Callable[[Path, Smoothing], list[Run]]


def cache_folder() -> Path:
    if chosen := os.environ.get("TREECAST_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "treecast")


def _reader_version() -> bytes:
    """A digest of the whole package, so that no reader ever sees another's results."""
    package = Path(__file__).parents[1]
    sources = sorted(package.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()


class RunCache:
    def __init__(self) -> None:
        self._file = cache_folder() / "runs.sqlite"
        self._version = _reader_version()
        self._new: list[tuple[bytes, bytes, str, bytes]] = []
        self._database: sqlite3.Connection | None = None

    def __enter__(self) -> "RunCache":
        with suppress(OSError, sqlite3.OperationalError):
            self._file.parent.mkdir(parents=True, exist_ok=True)
            if self._file.exists() and self._file.stat().st_size > _MAX_BYTES:
                self._file.unlink()
            try:
                self._database = sqlite3.connect(self._file, timeout=2)
                self._database.execute(
                    "CREATE TABLE IF NOT EXISTS runs (path PRIMARY KEY, stamp, fields, tables)"
                )
            except sqlite3.OperationalError:  # busy, or not writable
                raise
            except sqlite3.DatabaseError:
                self._file.unlink()
        return self

    def __exit__(self, *_: object) -> None:
        if self._database:
            with suppress(sqlite3.Error), self._database:
                self._database.executemany("REPLACE INTO runs VALUES (?, ?, ?, ?)", self._new)
            self._database.close()

    def through(self, read: Read) -> Read:
        def cached(path: Path, smoothing: Smoothing) -> list[Run]:
            if self._database is None or not path.is_file():
                return read(path, smoothing)
            key, stamp = os.fsencode(path.absolute()), b""
            with suppress(OSError, sqlite3.Error, ValueError, TypeError):
                stamp = self._stamp(path, smoothing)
                query = "SELECT fields, tables FROM runs WHERE path = ? AND stamp = ?"
                if found := self._database.execute(query, (key, stamp)).fetchone():
                    return _decode(found[0], found[1], path)
            runs = read(path, smoothing)
            if stamp and runs[0].status != UNREADABLE:
                self._new.append((key, stamp, *_encode(runs)))
            return runs

        return cached

    def _stamp(self, path: Path, smoothing: Smoothing) -> bytes:
        """By content: a copy or a checkout changes a file's time and an edit need not."""
        stamp = self._version + repr(smoothing).encode()
        dense = companion(path, SNAPSHOTS_SUFFIX)
        for part in (path, dense) if dense.exists() else (path,):
            with part.open("rb") as file:
                stamp += hashlib.file_digest(file, "sha256").digest()
        return hashlib.sha256(stamp).digest()


def _encode(runs: list[Run]) -> tuple[str, bytes]:
    entries, tables = [], []
    for run in runs:
        entry = {field.name: getattr(run, field.name) for field in fields(run)}
        entry |= {"timeline": run.timeline.values, "smoothing": vars(run.smoothing)}
        tables += [entry[name] for name in _WIDTHS]
        entries.append(entry | {name: len(entry[name]) for name in _WIDTHS})
    return json.dumps(entries), b"".join(table.tobytes() for table in tables)


def _decode(text: str, tables: bytes, path: Path) -> list[Run]:
    entries: list[dict[str, Any]] = json.loads(text)
    values = np.frombuffer(tables)
    runs = []
    for entry in entries:
        for name, width in _WIDTHS.items():
            end = entry[name] * width
            entry[name], values = values[:end].reshape(entry[name], width), values[end:]
        entry["smoothing"] = Smoothing.from_dict(entry["smoothing"])
        entry["timeline"] = Timeline(entry["timeline"])
        entry["ended"] = Ending(entry["ended"])
        entry["file"], entry["supplies"] = str(path), tuple(entry["supplies"])
        runs.append(Run(**entry))
    return runs

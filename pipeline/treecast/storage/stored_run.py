"""What ``treecast record`` stores for a run: a log with a header, and dense snapshots beside it."""

import gzip
import io
import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from treecast.errors import InputError, TreecastError
from treecast.search.depths import Depths, as_depth_table
from treecast.search.snapshot import Array, Snapshot, Table, as_table

FORMAT_VERSION = 1
LOG_SUFFIX = ".log.gz"
SNAPSHOTS_SUFFIX = ".snapshots.npz"
TREE_SUFFIX = ".vbc.gz"
HEADER_MARK = "treecast recording: "
_MAX_SNAPSHOT_BYTES = 16 << 20
_LARGEST = 1e30


@dataclass(frozen=True)
class Header:
    """The first line of a recorded log. The first four fields are the key of the work."""

    content: str
    """SHA-256 of the instance's file or files."""
    settings: str
    """Digest of the settings that differ from the solver's defaults, or of the command."""
    seed: int
    solver: str
    """SCIP's bare version as in "10.0.2", "HiGHS" and its version, or "command"."""
    instance: str
    """The name of the instance's file, without its endings."""
    time_limit: float
    """Seconds."""
    memory_limit: float | None
    """Megabytes."""
    solved: bool = False
    """The solver finished. SCIP has then searched its whole tree."""

    @property
    def log_name(self) -> str:
        """The digest keeps different models of one name apart."""
        name = self.instance[:80].encode(errors="replace")[:200].decode(errors="ignore")
        return f"{name}.{self.content[:8]}.s{self.seed}{LOG_SUFFIX}"

    def line(self) -> str:
        return HEADER_MARK + json.dumps({"format_version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def parse(cls, text: str) -> "Header":
        """Read what follows ``HEADER_MARK``."""
        try:
            fields = json.loads(text)
            _check_version(fields.pop("format_version"))
            header = cls(**fields)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise InputError("its recording header is damaged") from error
        return header


def _check_version(version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"recorded in format {version}, and this treecast reads up to {FORMAT_VERSION}: "
            "upgrade treecast"
        )


def read_header(log: Path) -> Header | None:
    """The header of a stored log or tree; None if the file is not a whole one."""
    try:
        with gzip.open(log, "rt", encoding="utf-8", errors="replace") as file:
            line = file.readline(1 << 16).removeprefix("#")
            while file.read(1 << 20):
                pass
    except (OSError, EOFError, zlib.error):
        return None
    try:
        return Header.parse(line[len(HEADER_MARK) :]) if line.startswith(HEADER_MARK) else None
    except TreecastError as error:
        raise InputError(f"{log}: {error}") from error


def is_recorded(path: Path) -> bool:
    """Whether a file begins as a recorded log, tree or snapshots do. Its rest may be damaged."""
    try:
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith(b"PK"):
            return b"format_version.npy" in start[:64]
        text = zlib.decompressobj(wbits=31).decompress(start, 64)
    except (OSError, zlib.error):
        return False
    return text.removeprefix(b"#").startswith(HEADER_MARK.encode())


def write_compressed(path: Path, preamble: str, lines: Iterable[bytes]) -> None:
    """Write a log or a tree. Equal lines give equal bytes."""
    with (
        path.open("wb") as file,
        io.BufferedWriter(gzip.GzipFile("", "wb", 6, file, mtime=0)) as packed,
    ):
        packed.write(preamble.encode(errors="replace"))
        packed.writelines(lines)


def companion(log: Path, suffix: str) -> Path:
    """Where the file of kind ``suffix`` lies that belongs to a recorded log."""
    return log.with_name(log.name.removesuffix(".gz").removesuffix(".log") + suffix)


def encode_snapshots(snapshots: Sequence[Snapshot], depths: Array) -> bytes:
    """The depths are optional in version 1: a reader that does not know them passes over them."""
    buffer = io.BytesIO()
    np.savez_compressed(
        buffer,
        format_version=np.array(FORMAT_VERSION),
        columns=np.array(Snapshot._fields),
        # A row of the stored array is a column of the table, which compresses better.
        values=np.ascontiguousarray(as_table(snapshots).T),
        depth_columns=np.array(Depths._fields),
        depth_values=np.ascontiguousarray(depths.T),
    )
    return buffer.getvalue()


def read_snapshots(path: Path) -> tuple[Table, Array]:
    """The snapshots, and the depths if the file has any."""
    import zipfile

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_SNAPSHOT_BYTES:
                raise ValueError("too large")
        with np.load(path, allow_pickle=False) as stored:
            _check_version(int(stored["format_version"]))
            snapshots = _named(stored["columns"], stored["values"], Snapshot._fields)
            if "depth_values" not in stored:
                return snapshots, as_depth_table()
            depths = _named(stored["depth_columns"], stored["depth_values"], Depths._fields)
        if not ((np.abs(depths) < _LARGEST).all() and (np.diff(depths[:, 0]) > 0).all()):
            raise ValueError("its depths are out of range or out of order")
        return snapshots, depths
    except TreecastError as error:
        raise InputError(f"{path.name}: {error}") from error
    except Exception as error:  # a damaged archive raises a dozen unrelated types
        raise InputError(f"{path.name} is damaged ({error})") from error


def _named(names: Array, values: Array, wanted: Sequence[str]) -> Array:
    if values.ndim != 2 or values.dtype.kind not in "fiu":
        raise ValueError("not a table of numbers")
    columns = dict(zip(names.tolist(), values, strict=True))
    return np.column_stack([columns[name] for name in wanted]).astype(np.float64)

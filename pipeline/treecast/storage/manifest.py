"""``.treecast.json``: which files of an output folder treecast wrote, and what they held."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from treecast.errors import StorageError
from treecast.storage.atomic import write_atomically

FORMAT_VERSION = 1
NAME = ".treecast.json"


@dataclass(frozen=True)
class Entry:
    """One file.

    Attributes:
        result: what the file is part of, as a value of ``folders.Result``.
        sha256: the digest of its content; while it is being replaced, the old one and the new one.
    """

    result: str
    sha256: list[str]


def digest(file: Path) -> str:
    """The SHA-256 of a file, in hexadecimal digits."""
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def read_manifest(folder: Path) -> dict[str, Entry]:
    """The entries by file name; none if the folder has no manifest."""
    file = folder / NAME
    try:
        stored = json.loads(file.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise StorageError(f"{file}: is in a newer format: upgrade treecast")
        return {
            name: Entry(entry["result"], list(entry["sha256"]))
            for name, entry in stored["files"].items()
        }
    except FileNotFoundError:
        return {}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise StorageError(f"{file}: is damaged or not treecast's; move it away") from error


def write_manifest(folder: Path, entries: dict[str, Entry]) -> None:
    """Replace the folder's manifest in one step."""
    files = {name: asdict(entries[name]) for name in sorted(entries)}
    stored = {"format_version": FORMAT_VERSION, "files": files}
    write_atomically(folder / NAME, json.dumps(stored, indent=1) + "\n")

"""Writing that a kill or a full disk cannot leave half done."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from treecast.errors import StorageError

_STAGING_PREFIX = ".staging-"


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace ``path`` with ``content``, or leave it as it was."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise StorageError(f"{path}: cannot write: {error.strerror or error}") from error


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield an empty directory whose files move into ``folder`` once the block has succeeded.

    Commands that write to one folder take turns, so its files come from one of them.
    """
    from filelock import FileLock

    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock"):
            for left_by_a_kill in folder.glob(f"{_STAGING_PREFIX}*"):
                shutil.rmtree(left_by_a_kill, ignore_errors=True)
            with tempfile.TemporaryDirectory(prefix=_STAGING_PREFIX, dir=folder) as name:
                yield Path(name)
                files = sorted(Path(name).iterdir())
                for file in files:
                    with file.open("rb+") as written:
                        os.fsync(written.fileno())
                for file in files:
                    file.replace(folder / file.name)
    except OSError as error:
        raise StorageError(f"{folder}: cannot write: {error.strerror or error}") from error

"""Writing that a kill or a full disk cannot leave half done."""

import os
from pathlib import Path

from treecast.errors import StorageError


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace ``path`` with ``content``, or leave it as it was."""
    temporary = path.with_name(f".{os.urandom(16).hex()}.partial")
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

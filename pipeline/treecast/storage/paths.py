"""From what a user typed to files, and from a file to the name of its instance."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from treecast.errors import InputError

_KNOWN_ENDING = re.compile(
    r"(\.(mps|lp|cip|rlp|opb|wbo|pip|osil|nl|fzn|cnf|zpl|gms|smps|cor))?"
    r"(\.(out|log|txt|vbc))?(\.(gz|bz2|xz))?$",
    re.IGNORECASE,
)


def instance_name(path: str) -> str:
    """The last part of a path from any system, without the endings that say what kind it is."""
    name = re.split(r"[/\\]", path)[-1]
    return _KNOWN_ENDING.sub("", name, count=1) or name


def slug(name: str) -> str:
    """A name that is safe as one part of a path, and in MLflow's registry."""
    return re.sub(r'[/\\:*?"<>|\x00-\x1f]', "_", name).strip(". ") or "_"


def expand(patterns: Sequence[str], what: str, wanted: Callable[[Path], bool]) -> list[Path]:
    """The files that some files, folders and globs name: sorted, and each once.

    Folders are searched at any depth for files that are ``wanted`` and not hidden.
    """
    found: dict[str, Path] = {}
    for pattern in patterns:
        typed = os.path.expanduser(pattern)
        # A name with brackets in it is a name before it is a glob.
        matches = [typed] if os.path.lexists(typed) else _glob(typed)
        if len(matches) > 1:  # a star also catches what lies beside the wanted files
            matches = [m for m in matches if os.path.isdir(m) or wanted(Path(m))] or matches
        files = [file for match in sorted(matches) for file in _files(Path(match), wanted)]
        if not files:
            cause = f"no {what} in this folder" if matches else "no such file or folder"
            raise InputError(f"no {what} found: {pattern}: {cause}")
        for file in files:
            found.setdefault(os.path.realpath(file), file)
    return sorted(found.values())


def _glob(pattern: str) -> list[str]:
    return glob.glob(pattern, recursive=True) or glob.glob(
        pattern.replace("[", "[[]"), recursive=True
    )


def _files(path: Path, wanted: Callable[[Path], bool]) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        files = (Path(folder, name) for name in names if not name.startswith("."))
        yield from filter(wanted, files)

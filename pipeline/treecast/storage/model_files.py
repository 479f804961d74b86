"""The files of a model: their extensions, and the three that make up a stochastic program."""

from pathlib import Path

from treecast.errors import InputError
from treecast.storage.text import read_text

EXTENSIONS = frozenset(
    {".mps", ".lp", ".cip", ".rlp", ".opb", ".wbo", ".pip", ".osil", ".nl", ".fzn", ".cnf", ".zpl"}
    | {".gms", ".smps", ".cor"}
)
"""In a folder, other files are not models."""
SMPS_PARTS = (".cor", ".tim", ".sto")


def model_extension(file_name: str) -> str:
    """In lower case, and without ``.gz``."""
    return Path(file_name.lower().removesuffix(".gz")).suffix


def smps_parts(path: Path) -> list[Path]:
    """The core, time and stochastic files that an ``.smps`` lists, or that lie beside a ``.cor``.

    Raises ``InputError``, which does not name ``path``, if one is missing.
    """
    if model_extension(path.name) == ".smps":
        rows = [line.split() for line in read_text(path).splitlines() if not line.startswith("*")]
        found = [path.parent / row[0] for row in rows if row]
    else:
        stem = path.name[: path.name.lower().rindex(".cor") + 1]
        found = sorted(file for file in path.parent.iterdir() if _is_named(file, stem))
    by_extension = {model_extension(file.name): file for file in found}
    for extension in SMPS_PARTS:
        if extension not in by_extension:
            raise InputError(f"this stochastic program (SMPS) has no {extension} file")
        if not by_extension[extension].is_file():
            raise InputError(f"it lists {by_extension[extension].name}, which is missing")
    return [by_extension[extension] for extension in SMPS_PARTS]


def _is_named(file: Path, stem: str) -> bool:
    return file.name.startswith(stem) and "." not in file.name[len(stem) :].removesuffix(".gz")

"""The instances to record: a user's files, or the output of a generator."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random

from treecast.errors import InputError, UsageError
from treecast.recording.generators import assorted, families
from treecast.storage.model_files import EXTENSIONS, model_extension, smps_parts
from treecast.storage.paths import expand, instance_name

GENERATORS: dict[str, Sequence[Callable[[Random], str]]] = {
    "knapsack": [families.knapsack],
    "set-cover": [families.set_cover],
    "large-set-cover": [families.large_set_cover],
    "fixed-charge": [families.fixed_charge],
    "assorted": assorted.STRUCTURES,
}


@dataclass(frozen=True)
class Instance:
    source: str
    """What messages call it."""
    file_name: str
    """A solver chooses its reader by this name's extension."""
    read: Callable[[], bytes]
    """The content of that file. An ``.smps`` file has none of its own: it lists the parts."""
    parts: Callable[[], Sequence[Path]] = tuple
    """The files of a stochastic program."""

    def load(self) -> tuple[str, dict[str, bytes]]:
        """The SHA-256 of the content, whatever the files are called, and each file by its name."""
        parts = {part.name: part.read_bytes() for part in self.parts()}
        if not parts:
            content = self.read()
            return hashlib.sha256(content).hexdigest(), {self.file_name: content}
        digests = b"".join(hashlib.sha256(content).digest() for content in parts.values())
        listing = "".join(f"{name}\n" for name in parts).encode(errors="surrogateescape")
        return hashlib.sha256(digests).hexdigest(), {self.file_name: listing} | parts


def from_files(
    patterns: Sequence[str], why_unreadable: Callable[[str], str | None]
) -> tuple[list[Instance], list[str]]:
    """The instances, and a note for each kind of file among them that the solver cannot read.

    A file that was named itself is not passed over, and neither are all: they fail when recorded.
    """
    files = expand(patterns, "instances", lambda path: model_extension(path.name) in EXTENSIONS)
    named = {Path(pattern).expanduser() for pattern in patterns}
    listed = _listed_in_smps(files)
    instances = []
    unreadable: dict[str, list[Instance]] = {}
    for file in files:
        if file.resolve() not in listed:
            instance = _from_file(file)
            if file not in named and (cause := why_unreadable(instance.file_name)):
                unreadable.setdefault(cause, []).append(instance)
            else:
                instances.append(instance)
    if not instances:
        return [instance for group in unreadable.values() for instance in group], []
    notes = []
    for cause, (first, *others) in unreadable.items():
        more = f" (and {len(others)} more)" if others else ""
        notes.append(f"{first.source}{more}: {cause}")
    return instances, notes


def _listed_in_smps(files: Sequence[Path]) -> set[Path]:
    listed: set[Path] = set()
    for file in files:
        if model_extension(file.name) == ".smps":
            with suppress(InputError):  # it is reported when the instance is loaded
                listed.update(part.resolve() for part in smps_parts(file))
    return listed


def _from_file(path: Path) -> Instance:
    if model_extension(path.name) in (".smps", ".cor"):
        name = f"{instance_name(path.name)}.smps"
        return Instance(str(path), name, bytes, partial(smps_parts, path))
    return Instance(str(path), path.name, path.read_bytes)


def from_generator(name: str, count: int, seed: int = 0) -> list[Instance]:
    """Instance ``i`` depends on the generator, ``seed`` and ``i`` alone."""
    if name not in GENERATORS:
        raise UsageError(f"no generator {name!r}; there are {', '.join(GENERATORS)}")
    instances = []
    for index in range(count):
        structure = GENERATORS[name][index % len(GENERATORS[name])]
        stem = f"{structure.__name__.replace('_', '-')}-{seed}-{index:03d}"
        instances.append(Instance(stem, f"{stem}.lp", partial(_generate, structure, stem)))
    return instances


def _generate(structure: Callable[[Random], str], seed: str) -> bytes:
    return structure(Random(seed)).encode()

"""The instances to record: a user's files, or the output of a generator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random

from treecast.errors import UsageError
from treecast.recording.generators import assorted, families
from treecast.storage.paths import expand

GENERATORS: dict[str, Sequence[Callable[[Random], str]]] = {
    "knapsack": [families.knapsack],
    "set-cover": [families.set_cover],
    "fixed-charge": [families.fixed_charge],
    "assorted": assorted.STRUCTURES,
}

# What SCIP's readers take for a problem. In a folder, other files are not instances.
_EXTENSIONS = frozenset(
    {".mps", ".lp", ".cip", ".rlp", ".opb", ".wbo", ".pip", ".osil", ".nl", ".fzn", ".cnf", ".zpl"}
    | {".gms", ".smps", ".cor"}
)


@dataclass(frozen=True)
class Instance:
    source: str
    """What messages call it."""
    file_name: str
    """SCIP chooses its reader by this name's extension."""
    read: Callable[[], bytes]


def from_files(patterns: Sequence[str]) -> list[Instance]:
    def is_instance(path: Path) -> bool:
        return Path(path.name.lower().removesuffix(".gz")).suffix in _EXTENSIONS

    files = expand(patterns, "instances", is_instance)
    return [Instance(str(path), path.name, path.read_bytes) for path in files]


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

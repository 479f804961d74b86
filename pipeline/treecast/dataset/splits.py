"""Splits and folds by instance. All seeds and files of an instance stay together."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from treecast.dataset.records import Records
from treecast.dataset.sampling import search_digest
from treecast.errors import InputError, UsageError

VALIDATION_FOLDS = 5
LEAST_INSTANCES = 3
"""One to test on, and two so that a model can be chosen without it."""


@dataclass(frozen=True)
class Split:
    train: Records
    test: Records

    def twins(self) -> list[str]:
        """Test instances with a search identical to one in training. They flatter the scores."""
        known = {search_digest(run) for run in self.train.labelled.present_runs}
        tested = self.test.labelled.present_runs
        return sorted({run.instance for run in tested if search_digest(run) in known})


def _shuffled(records: Records, seed: int, purpose: str) -> tuple[list[str], list[str]]:
    """Instances with labels, and those with lower bounds only, in an order fixed by their names."""

    def rank(name: str) -> bytes:
        return hashlib.sha256(f"{purpose} {seed} {name}".encode(errors="replace")).digest()

    labelled = set(records.labelled.instances)
    return sorted(labelled, key=rank), sorted(set(records.instances) - labelled, key=rank)


def require_instances(records: Records, least: int, purpose: str) -> None:
    if (count := len(records.labelled.instances)) < least:
        raise InputError(
            f"too few instances: {purpose} needs at least {least} solved instances with 100 or "
            f"more nodes, and there {'is' if count == 1 else 'are'} {count} (seeds count as one)"
        )


def split_by_instance(records: Records, seed: int, test_share: float = 0.2) -> Split:
    """Seeds 0 to 4 test on different fifths, as do 5 to 9 of another shuffle, and so on.

    One test set is mostly luck. A sweep over five seeds thus covers the instances evenly.
    """
    if not 0 < test_share < 1:
        raise UsageError(f"split.test_share={test_share}: must be between 0 and 1")
    require_instances(records, LEAST_INSTANCES, "a split")
    parts = int(1 / test_share)
    shuffle, part = divmod(seed, parts)
    labelled, bounded = _shuffled(records, shuffle, "split")

    def window(names: list[str], count: int) -> list[str]:
        start = round(part * len(names) / parts)
        return (names + names)[start : start + count]

    count = min(max(round(test_share * len(labelled)), 1), len(labelled) - 2)
    test = window(labelled, count) + window(bounded, round(test_share * len(bounded)))
    train = sorted({*labelled, *bounded} - {*test})
    return Split(records.of_instances(train), records.of_instances(test))


def assign_folds(records: Records, folds: int, seed: int) -> NDArray[np.intp]:
    """A fold for each row. Each fold has labels, so there are fewer folds than asked if need be."""
    if folds < 2:
        raise UsageError(f"folds={folds}: must be at least 2")
    labelled, bounded = _shuffled(records, seed, "folds")
    count = min(folds, len(labelled))
    fold = {name: place % count for place, name in enumerate(labelled + bounded)}
    return records.per_run([fold.get(run.instance, 0) for run in records.runs], np.intp)

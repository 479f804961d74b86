"""Siblings: different instances of one kind of problem, told by their names.

A model that has seen ``pigeon-08`` knows much of ``pigeon-10``. To learn how it does on a new kind
of problem, siblings must share a fold. Names are a rough guide: some siblings share none.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from treecast.dataset.identity import Partition, plain_name
from treecast.search.run import Run

# The NEOS server numbers its submissions, and one person's lie close together.
_STEM = re.compile(r"(neos|ns)-?(\d+)\d{4}|([a-z]+)")


def stem(instance: str) -> str:
    """The leading letters, and for NEOS all but the last four digits of its number.

    >>> [stem(name) for name in ("pigeon-08", "c10400", "neos-1440447", "10teams")]
    ['pigeon', 'c', 'neos144', '10teams']
    """
    name = plain_name(instance).lower()
    found = _STEM.match(name)
    return "".join(found.groups("")) if found else name


def with_siblings(runs: Sequence[Run]) -> list[Run]:
    """Widen each run's group to the instances of its stem, and to their twins."""
    stems = Partition()
    for run in runs:
        stems.join(stem(run.instance), stem(run.group))
    return [replace(run, twin=stems.first(stem(run.instance))) for run in runs]

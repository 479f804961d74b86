"""Siblings: different instances of one kind of problem, told by their names.

A model that has seen ``pigeon-08`` knows much of ``pigeon-10``. To learn how it does on a new kind
of problem, siblings must share a fold. The rule errs towards joining too many.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from treecast.dataset.identity import Partition, plain_name
from treecast.search.run import Run

# The NEOS server numbers its submissions, and one person's lie close together.
_STEM = re.compile(r"([a-z]+)(?:-?(\d+)\d{4})?")


def stem(instance: str) -> str:
    """The leading letters, with all but the last four digits of a long number after them.

    >>> [stem(name) for name in ("pigeon-08", "gen_ip_003", "neos-1440447", "10teams")]
    ['pigeon', 'gen', 'neos144', '10teams']
    """
    name = plain_name(instance).lower()
    found = _STEM.match(name)
    return found[1] + (found[2] or "") if found else name


def with_siblings(runs: Sequence[Run]) -> list[Run]:
    """Widen each run's group to the instances of its stem, and to their twins."""
    stems = Partition()
    for run in runs:
        stems.join(stem(run.instance), stem(run.group))
    return [replace(run, twin=stems.first(stem(run.instance))) for run in runs]

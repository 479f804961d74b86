"""How deep the open nodes lie. A ``Tracker`` knows that, and a log does not."""

from collections.abc import Sequence
from math import log, log2, sqrt
from typing import NamedTuple

import numpy as np

from treecast.search.snapshot import Array

_LARGEST_SUBTREE = 1e12


class Depths(NamedTuple):
    """The open nodes at one moment, in ratios."""

    nodes: int
    """Visited, as in the ``Snapshot`` of that moment."""
    depth_over_balanced: float
    """Their mean depth, over that of a balanced tree of as many nodes as are known."""
    depth_over_visited: float
    depth_over_deepest: float
    depth_by_weight: float
    """Their mean depth if each counts as its tree weight, over the plain mean."""
    depth_spread: float
    weight_evenness: float
    """A logarithm: 0 if all weigh the same, and the less, the fewer hold most of the weight."""
    size_by_depths: float
    """log(nodes to come / known nodes), if each depth goes on branching as it has so far."""


def as_depth_table(rows: Sequence[Depths] = ()) -> Array:
    """A row for each moment, with the fields of ``Depths`` as columns."""
    return np.array(rows, dtype=np.float64).reshape(-1, len(Depths._fields))


def depths_of(visited: Sequence[int], created: Sequence[int]) -> Depths | None:
    """From the number of nodes at each depth. None unless the search is under way.

    >>> depths_of(visited=[1, 1, 0], created=[1, 2, 2]).depth_over_deepest
    0.8333333333333334
    """
    nodes, known = sum(visited), sum(created)
    if not 0 < nodes < known:
        return None
    waiting = {d: count - visited[d] for d, count in enumerate(created) if count > visited[d]}
    top, count = min(waiting), known - nodes
    depths = squares = weights = weighted = squared_weights = 0.0
    for depth, here in waiting.items():
        weight = 0.5 ** (depth - top)
        depths += here * depth
        squares += here * depth * depth
        weights += here * weight
        weighted += here * weight * depth
        squared_weights += here * weight * weight
    mean = depths / count
    return Depths(
        nodes,
        mean / log2(known + 1),
        mean / max(sum(depth * here for depth, here in enumerate(visited)) / nodes, 1),
        mean / (len(created) - 1),
        weighted / weights / mean,
        sqrt(max(squares / count - mean * mean, 0)) / mean,
        log(weights * weights / squared_weights / count),
        log(_nodes_to_come(visited, created) / known),
    )


def _nodes_to_come(visited: Sequence[int], created: Sequence[int]) -> float:
    """Each depth counts one more node with one child, so that an unvisited one has a rate too."""
    subtree, total, below = 1.0, 0.0, 0
    for done, made in zip(reversed(visited), reversed(created), strict=True):
        if subtree < _LARGEST_SUBTREE:
            subtree = 1 + (below + 1) / (done + 1) * subtree
        total += (made - done) * subtree
        below = made
    return total

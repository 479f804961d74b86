"""The tree profile estimate (paper appendix B)."""

from collections.abc import Sequence
from math import nan


def profile_estimate(widths: Sequence[int]) -> float:
    """The tree size that follows from the number of visited nodes at each depth."""
    deepest = len(widths) - 1
    while deepest >= 0 and not widths[deepest]:
        deepest -= 1
    if deepest < 0:
        return nan
    full = 0
    while full < deepest and widths[full + 1] >= 2 ** (full + 1):
        full += 1
    widest = max(widths.index(max(widths)), full)
    size = width = 1.0
    for depth in range(1, deepest + 1):
        if depth <= full:
            width *= 2
        elif depth <= widest:
            width *= 1 + (widest - depth) / (widest - full)
        else:
            width *= 1 - (depth - widest) / (deepest - widest)
        size += width
    return size

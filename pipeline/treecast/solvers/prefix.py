"""What a job runner or a logger puts before each of a solver's lines: a time stamp, a rank."""

import re

MAX_PREFIX = 200
_VARYING = re.compile(
    r"(?P<number> *\d+)|(?P<word>\b(?:[A-Z][a-z]{2}|[AP]M|DEBUG|INFO|WARNING)\b)|.", re.ASCII
)
_SHAPES = {"number": r" *\d+", "word": r"[A-Za-z]+"}


def prefix_pattern(example: str) -> re.Pattern[str]:
    r"""Matches a line feed and a prefix like ``example``, whose numbers and dates may differ.

    >>> prefix_pattern("Jan  9 [1] ").sub("\n", "\nFeb 10 [12]    5 nodes\nother")
    '\n   5 nodes\nother'
    """
    parts = _VARYING.finditer(example)
    shape = "".join(_SHAPES.get(part.lastgroup or "") or re.escape(part[0]) for part in parts)
    # Before an empty line, the prefix often loses its last space.
    if shape.endswith("\\ "):
        shape = shape.removesuffix("\\ ") + r"(?: |(?=\n))"
    return re.compile(r"\n" + shape, re.ASCII)

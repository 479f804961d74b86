"""Numbers as solvers print them."""

from math import nan

NUMBER = r"[-+]?\d{1,60}(?:\.\d*)?(?:[eE][-+]?\d{1,3})?"
"""A pattern for what ``float`` takes, but for ``inf`` and ``nan``."""
SECONDS = r"\d{1,9}(?:\.\d+)?"
COUNT = r"\d{1,18}"
SHORT_COUNT = r"\d{1,18}(?:\.\d+)?[kKmMG]?"
"""A count that may be given in thousands or millions."""

_INFINITY = 1e20
"""SCIP's. The other solvers write theirs as 1e+30, 1e+50, 1e+75 or 1e+100."""
_FACTORS = {"k": 1e3, "K": 1e3, "m": 1e6, "M": 1e6, "G": 1e9, "T": 1e12}


def finite(cell: str | None) -> float:
    """A bound or a limit. NaN for a dash, a word and whatever stands for infinity.

    >>> finite("-1.5e+03"), finite("1e+50"), finite("--")
    (-1500.0, nan, nan)
    """
    try:
        value = float(cell or "nan")
    except ValueError:
        return nan
    return value if -_INFINITY < value < _INFINITY else nan


def count(cell: str) -> float:
    """A count, or NaN.

    >>> count(" 12 "), count("23.2K"), count("-")
    (12.0, 23200.0, nan)
    """
    if factor := _FACTORS.get(cell[-1:]):
        return round(finite(cell[:-1]) * factor, 0)
    return finite(cell)

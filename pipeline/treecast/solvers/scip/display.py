"""SCIP's node table. Its columns vary with the version and the settings, so its heading decides."""

import re
from dataclasses import dataclass
from functools import lru_cache

from treecast.solvers.cells import BOUND, SECONDS

_COUNT = r"\d++[kMG]?"
_COLUMNS = {
    "time": ("seconds", rf"{SECONDS}(?:[mhd]|(?=s))"),
    "node": ("nodes", _COUNT),
    "left": ("open_nodes", _COUNT),
    "LP iter": ("iterations", _COUNT),
    "leaves": ("leaves", _COUNT),
    "dualbound": ("dual_bound", BOUND),
    "primalbound": ("primal_bound", BOUND),
    "compl.": ("explored", r"[\d.]++%"),
}
"""For each title, the field of a row and the pattern of its cell."""
_UNITS = {"m": 60, "h": 3600, "d": 86400}
_ANY = r"[^|\n]*+"


@dataclass(frozen=True)
class Display:
    row: re.Pattern[str]
    fields: tuple[str, ...]
    """Of a timeline's row: ``seconds``, whether the table has it or not, and the other groups."""
    has_time: bool


@lru_cache(maxsize=32)
def display(heading: str = " time | node | left | ") -> Display:
    """How to read the rows under a heading. Without one, the usual first columns."""
    first, *titles = [title.strip() for title in heading.split("|")]
    name, pattern = _COLUMNS[first]
    # A heuristic's letter comes first, and may touch the number.
    cells, names = [rf"\n[^\n\d]{{0,7}}+({pattern})[s ]?"], [name]
    for title in titles:
        name, pattern = _COLUMNS.get(title, ("", ""))
        if name and name not in names:
            cells.append(rf" *+({pattern})?{_ANY}")
            names.append(name)
        else:
            cells.append(_ANY)
    fields = ("seconds", *(name for name in names if name != "seconds"))
    return Display(re.compile(r"\|".join(cells), re.ASCII), fields, first == "time")


def in_seconds(rows: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """From 10,000 s on, times are in minutes, and later in hours."""
    if rows[-1][0][-1] not in _UNITS and rows[0][0][-1] not in _UNITS:
        return rows
    return [
        (f"{float(time[:-1]) * _UNITS[time[-1]]:f}" if time[-1] in _UNITS else time, *rest)
        for time, *rest in rows
    ]

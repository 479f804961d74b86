"""Reads ``records.csv`` and ``lower_bounds.csv`` back as runs, also after a spreadsheet."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable
from math import isfinite, nan
from pathlib import Path

from treecast.errors import InputError
from treecast.features import NINE
from treecast.search.run import SOLVED, STOPPED, Ending, Run
from treecast.search.snapshot import Snapshot, as_table
from treecast.storage.tables import from_text
from treecast.storage.text import decode

FORMAT_VERSION = 1
BOUND = "tree_size_at_least"
_REQUIRED = ("instance", "nodes", "seconds", *NINE)
_OPTIONAL = (
    *Snapshot._fields,
    "seed",
    "completion",
    "total_seconds",
    "format_version",
)
_COUNTS = frozenset({"nodes", "leaves", "open_nodes", "resolution", "seed", "tree_size", BOUND})
_MAY_BE_BLANK = frozenset({"profile", "completion", "total_seconds"})
_WORDS = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0, "yes": 1.0, "no": 0.0}


def looks_like_records(head: bytes) -> bool:
    return b"leaf_frequency_trend" in head[:8192].lower().replace(b" ", b"_")


def _key(heading: str) -> str:
    return re.sub(r"\s+", "_", heading.strip().lower())


def _rows(text: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The headings, and the rows under them with their line numbers."""
    lines = text.split("\n")
    top = next(i for i, line in enumerate(lines) if looks_like_records(line.encode()))
    delimiter = max(",;\t|", key=lines[top].count)
    reader = csv.reader(
        io.StringIO("\n".join(lines[top:])), delimiter=delimiter, skipinitialspace=True
    )
    try:
        headings = [_key(cell) for cell in next(reader)]
        rows = [(top + reader.line_num, row) for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise InputError(f"line {top + reader.line_num}: {error}") from error
    return headings, [(line, row) for line, row in rows if list(map(_key, row)) != headings]


def _number(cell: str, name: str, decimal_comma: bool) -> float:
    text = re.sub(r"[\s'\u2019]", "", cell).replace("\u2212", "-").lower()
    if not text and name in _MAY_BE_BLANK:
        return nan
    if text in _WORDS:
        return _WORDS[text]
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    group, point = (".", ",") if decimal_comma else (",", ".")
    if re.fullmatch(rf"-?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{point}\d*)?", text):
        text = text.replace(group, "")
    value = float(text.removesuffix("%").replace(point, "."))
    if not isfinite(value) or (name in _COUNTS and value % 1):
        raise ValueError
    return value / 100 if text.endswith("%") else value


def read_records(path: Path, blocks: Iterable[bytes]) -> list[Run]:
    headings, rows = _rows(decode(b"".join(blocks)))
    size = BOUND if BOUND in headings else "tree_size"
    if missing := [name for name in (*_REQUIRED, size) if name not in headings]:
        raise InputError(f"the table lacks the column(s) {', '.join(missing)}")
    places = {name: headings.index(name) for name in (*_OPTIONAL, size) if name in headings}
    weight, name_place = places["tree_weight"], headings.index("instance")
    decimal_comma = any("," in "".join(row[weight : weight + 1]) for _, row in rows)
    searches = defaultdict(list)
    for line, row in rows:
        cells = row + [""] * (len(headings) - len(row))
        record = {}
        for name, place in places.items():
            try:
                record[name] = _number(cells[place], name, decimal_comma)
            except ValueError:
                cell = cells[place][:40]
                raise InputError(f"line {line}: {name} is {cell!r}, not a number") from None
        instance = from_text(cells[name_place].strip())
        _check(record, size, instance, line)
        searches[instance, int(record.get("seed", 0)), int(record[size])].append(record)
    if not searches:
        raise InputError("the table has no records")
    supplies = tuple(name for name in Snapshot._fields if name in places)
    return [
        Run(
            file=str(path),
            instance=instance,
            status=STOPPED if size == BOUND else SOLVED,
            seed=seed,
            ended=Ending.CUT_OFF if size == BOUND else Ending.OPTIMAL,
            tree_size=tree_size,
            whole_tree=size != BOUND,
            seconds=records[0].get("total_seconds", nan),
            reports=as_table(
                sorted([record.get(name, nan) for name in Snapshot._fields] for record in records)
            ),
            supplies=supplies,
        )
        for (instance, seed, tree_size), records in searches.items()
    ]


def _check(record: dict[str, float], size: str, instance: str, line: int) -> None:
    if record.get("format_version", 0) > FORMAT_VERSION:
        raise InputError("the table is in a newer format: upgrade treecast")
    if not instance:
        raise InputError(f"line {line}: the instance has no name")
    if not 0 < record["nodes"] <= record[size]:
        raise InputError(f"line {line}: nodes must be between 1 and {size}")
    # The label is computed anew. Rounding in a spreadsheet is harmless; a misread count is not.
    if abs(record["nodes"] / record[size] - record.get("completion", nan)) > 0.051:
        raise InputError(f"line {line}: completion is not nodes / tree_size")

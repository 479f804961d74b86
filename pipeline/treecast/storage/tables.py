"""The one CSV writer. Text stays text: no spreadsheet takes a name for a formula."""

import csv
import io
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    import pandas as pd

# A name that has the mark already gets another, so that reading can always take one off.
_FORMULA = re.compile(r"[' \n]*[=+\-@\t\r]")


def as_text(name: str) -> str:
    """The cell for a name: with a leading ``'`` if a spreadsheet would take it for a formula."""
    return f"'{name}" if _FORMULA.match(name) else name


def from_text(cell: str) -> str:
    """The name in a cell: the inverse of ``as_text``."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


class _LineFeeds:
    """``csv`` quotes a carriage return only if it is part of the line end, so it is cut here."""

    def __init__(self, file: TextIO) -> None:
        self._file = file

    def write(self, row: str) -> None:
        self._file.write(f"{row[:-2]}\n")


def write_csv(file: TextIO, rows: Iterable[Iterable[object]]) -> None:
    """Write rows, the headings among them. None is an empty cell; pass numbers as numbers."""
    csv.writer(_LineFeeds(file)).writerows(map(_cells, rows))


def to_csv(table: "pd.DataFrame") -> bytes:
    """A table as a file's content, without its index. A missing value is an empty cell."""
    columns = []
    for _, column in table.items():
        cells = column.to_numpy(object, na_value=None).tolist()
        columns.append(cells if column.dtype.kind in "biuf" else _cells(cells))
    text = io.StringIO()
    csv.writer(_LineFeeds(text)).writerows([_cells(table.columns), *zip(*columns, strict=True)])
    return text.getvalue().encode(errors="backslashreplace")  # a file name need not be Unicode


def _cells(values: Iterable[object]) -> list[object]:
    return [as_text(value) if isinstance(value, str) else value for value in values]

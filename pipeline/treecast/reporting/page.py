"""The parts of ``report.html`` that its sections share."""

from collections.abc import Callable, Mapping
from html import escape
from math import isnan

import pandas as pd

_MOST_FEATURES = 12
Columns = Mapping[str, tuple[str, Callable[[float], str]]]
"""For each column of a table of scores, its heading and how a value is shown."""


def scores(ranked: pd.DataFrame, columns: Columns, kind: Callable[[str], str]) -> str:
    """A row for each method, of the CSS class ``kind``. Empty columns are left out."""
    shown = {key: column for key, column in columns.items() if ranked[key].notna().any()}
    rows = ["<tr><th>method" + "".join(f"<th>{title}" for title, _ in shown.values())]
    for name, row in ranked.to_dict("index").items():
        cells = ("" if isnan(row[key]) else show(row[key]) for key, (_, show) in shown.items())
        rows.append(
            f'<tr class="{kind(name)}"><td>{escape(name)}' + "".join(f"<td>{c}" for c in cells)
        )
    return f'<div class="wide"><table>{"".join(rows)}</table></div>'


def warning(text: str) -> str:
    return f'<p class="warning">Warning: {escape(text)}.</p>'


def importance(model: str, shares: Mapping[str, float]) -> str:
    top = sorted(shares.items(), key=lambda item: -item[1])[:_MOST_FEATURES]
    scale = 9 / (top[0][1] or 1)
    rows = "".join(
        f"<tr><td>{name}<td>{part:.0%}<td>"
        f'<div class="bar" style="width:{part * scale:.1f}rem"></div>'
        for name, part in top
    )
    title = model if len(top) == len(shares) else f"{model}: the top {len(top)} of {len(shares)}"
    return f'<table><tr><th colspan="3">{escape(title)}{rows}</table>'

"""Tables for the terminal."""

from collections.abc import Collection, Sequence
from math import isnan

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from treecast.dataset.records import STAGES
from treecast.evaluation.metrics import ALL
from treecast.terminal import printable
from treecast.training.time_left import METHODS

_BASELINES_SHOWN = 2
_SHARES = {"acc2": "within 2x", "below_half": "below half", "coverage": "covered"}


def figure(value: float) -> str:
    return "-" if isnan(value) else f"{value:.2f}" if abs(value) < 1000 else f"{value:.1e}"


def share(value: float) -> str:
    return "-" if isnan(value) else f"{value:z.0%}"


_TIME_COLUMNS = {
    "left": ("left", figure),
    "finished": ("finished", figure),
    "skill": ("skill", figure),
    "coverage": ("covered", share),
    "gain_on_multiple": ("vs multiple", share),
    "gain_on_history": ("vs history", share),
}
_TIME_NOTE = """\
left: the typical factor between the estimated and the true time left; 1 is exact.
For a run that times out, any estimate past the limit counts as exact.
finished: the same, on the runs that finished. covered: by the 80% interval.
skill: of the chance to finish; 0 is no better than the overall share, 1 is perfect.
vs: by how much the logarithm of left is less than that rule's."""


def print_table(title: str, head: Sequence[str], rows: Sequence[Sequence[str]], note: str) -> None:
    """Every cell is plain text: names from files are not markup."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, 0))
    for place, name in enumerate(head):
        table.add_column(
            Text(printable(name)), justify="right" if place else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 200
    console.print(Text(f"\n{printable(title)}", style="bold"), table, Text(f"{note}\n"), sep="\n")


def print_ranking(title: str, ranked: pd.DataFrame, always: Collection[str]) -> None:
    """The methods in ``always``, SCIP's own, and the best few of the other baselines."""
    others = [name for name in ranked.index if name not in always and name != "scip_default"]
    shown = ranked.drop(others[_BASELINES_SHOWN:])
    cells = {"E": shown["ratio"].map(figure)}
    notes = ["E: the typical factor between the estimated and the true tree size; 1 is exact."]
    for label, key in (("95% interval", "ratio"), ("vs forest", "difference")):
        if f"{key}_low" in shown:
            ends = shown[f"{key}_low"].map(figure), shown[f"{key}_high"].map(figure)
            cells[label] = ends[0] + ".." + ends[1]
    cells |= {stage[:5]: shown[stage].map(figure) for stage in STAGES}
    if shown["moment_ratio"].notna().any():
        cells["any moment"] = shown["moment_ratio"].map(figure)
    cells["time"] = shown["time_ratio"].map(figure)
    cells |= {label: shown[k].map(share) for k, label in _SHARES.items() if shown[k].notna().any()}
    if "below half" in cells:
        notes.append("below half: records of stopped runs estimated under half their known size.")
    if "covered" in cells:
        notes.append("covered: records whose 80% interval holds the true size.")
    rows = [[name, *(column[name] for column in cells.values())] for name in shown.index]
    print_table(title, ["method", *cells], rows, "\n".join(notes))


def print_time_scores(title: str, metrics: pd.DataFrame, split: str) -> None:
    """One split of a table of time scores: over all runs, then for each solver or source."""
    _print_time_table(title, metrics[metrics["split"] == split], "set")


def print_time_comparison(title: str, metrics: pd.DataFrame) -> None:
    """Time scores with a column ``family``: over all runs of each."""
    _print_time_table(title, metrics[metrics["set"] == ALL], "family")


def _print_time_table(title: str, table: pd.DataFrame, part: str) -> None:
    is_named = part == "family" or table[part].nunique() > 1
    rows = []
    for name, scores in table.groupby(part, sort=False):
        for row in scores.sort_values("left", kind="stable").to_dict("records"):
            label = f"{name}: {row['method']}" if is_named else row["method"]
            rows.append([label, *(show(row[key]) for key, (_, show) in _TIME_COLUMNS.items())])
    head = ["method", *(label for label, _ in _TIME_COLUMNS.values())]
    if rows:
        methods = [
            f"{name}: {text}." for name, text in METHODS.items() if name in {*table["method"]}
        ]
        print_table(title, head, rows, "\n".join([_TIME_NOTE, *methods]))
    else:
        print(printable(f"{title}: no run lasted long enough for a score"))

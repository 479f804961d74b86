"""Runs and records as DataFrames, and as the CSV files that ``extract`` writes."""

import os
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from treecast.dataset.records import Records
from treecast.dataset.sampling import Dataset, build_dataset
from treecast.features import NINE
from treecast.solvers.files import read_runs
from treecast.storage.records_csv import BOUND, FORMAT_VERSION
from treecast.storage.tables import to_csv

_STATE = ("open_nodes", "leaves", "open_nodes_trend", "resolution", "profile")
_COUNTS = ("nodes", "open_nodes", "leaves", "resolution")


class Extraction(NamedTuple):
    runs: pd.DataFrame
    records: pd.DataFrame


def extract(
    logs: str | os.PathLike[str] | Sequence[str | os.PathLike[str]], sampling: str = "default"
) -> Extraction:
    """The tables of ``runs.csv`` and ``records.csv``, from a file, folder, glob or list of them."""
    patterns = [logs] if isinstance(logs, str | os.PathLike) else logs
    dataset = build_dataset(read_runs(patterns), sampling)
    return Extraction(runs_table(dataset), records_table(dataset.records.labelled))


def runs_table(dataset: Dataset) -> pd.DataFrame:
    records = dataset.records

    def counts(rows: Records) -> list[int]:
        found = Counter(rows.run_index.tolist())
        by_run = {id(records.runs[index]): count for index, count in found.items()}
        return [by_run.get(id(run), 0) for run in dataset.runs]

    runs = dataset.runs
    return pd.DataFrame(
        {
            "file": [run.file for run in runs],
            "instance": [run.instance for run in runs],
            "seed": [run.seed for run in runs],
            "status": [run.status for run in runs],
            "tree_size": pd.array([run.tree_size for run in runs], dtype="Int64"),
            "records": counts(records.labelled),
            "note": [run.note for run in runs],
            "reports": [len(run.reports) for run in runs],
            "lower_bounds": counts(records.bounded),
            "moments": counts(records.where(records.dense)),
            "seconds": [run.seconds for run in runs],
            "format_version": FORMAT_VERSION,
        }
    )


def records_table(records: Records) -> pd.DataFrame:
    """The label and the nine features, then what the history features are computed from."""
    columns = {
        "instance": records.instance,
        "seed": records.per_run([run.seed for run in records.runs], int),
        **{name: records.column(name) for name in ("nodes", "seconds")},
        "tree_size": records.tree_size.astype(np.int64),
        "completion": records.completion,
        **{name: np.round(records.column(name), 12) for name in NINE},
        **{name: records.column(name) for name in _STATE if not records.lacking([name])},
        "total_seconds": records.total_seconds,
        "format_version": FORMAT_VERSION,
    }
    table = pd.DataFrame(columns)
    return table.astype({name: np.int64 for name in _COUNTS if name in table})


def table_files(dataset: Dataset) -> dict[str, bytes]:
    bounds = records_table(dataset.records.bounded)
    tables = {
        "runs.csv": runs_table(dataset),
        "records.csv": records_table(dataset.records.labelled),
        "lower_bounds.csv": bounds.drop(columns="completion").rename(columns={"tree_size": BOUND}),
    }
    return {name: to_csv(table) for name, table in tables.items()}

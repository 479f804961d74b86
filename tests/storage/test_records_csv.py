import codecs
from pathlib import Path

import pandas as pd
import pytest

import treecast


@pytest.fixture(scope="module")
def records(logs):
    return treecast.extract(logs).records


SAVED = {
    "as written": lambda t: t.to_csv(index=False).encode(),
    "excel": lambda t: codecs.BOM_UTF8 + t.to_csv(index=False, lineterminator="\r\n").encode(),
    "german": lambda t: t.to_csv(index=False, sep=";", decimal=",").encode("cp1252"),
    "unicode text": lambda t: t.to_csv(index=False, sep="\t").encode("utf-16"),
    "title and index": lambda t: b"My runs,,\n\n" + t.to_csv().encode() + b",,,\n",
    "sorted anew": lambda t: t.sort_values("ssg").iloc[:, ::-1].to_csv(index=False).encode(),
    "thousands": lambda t: (
        t.assign(tree_size=t.tree_size.map("{:,}".format)).to_csv(index=False).encode()
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_from_a_spreadsheet_gives_the_same_records(records, form):
    Path("records.csv").write_bytes(SAVED[form](records))
    pd.testing.assert_frame_equal(treecast.extract("records.csv").records, records)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.drop(columns="ssg"), "lacks the column(s) ssg"),
        (lambda t: t.assign(ssg="#VALUE!"), "line 2: ssg is '#VALUE!'"),
        (lambda t: t.assign(tree_size=t.tree_size * 1000), "completion is not nodes / tree_size"),
        (lambda t: t.assign(format_version=99), "upgrade treecast"),
    ],
)
def test_a_wrong_table_says_where(records, change, cause):
    change(records).to_csv("records.csv", index=False)
    assert cause in treecast.extract("records.csv").runs.note[0]

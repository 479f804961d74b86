import csv
import io

import pandas as pd
from hypothesis import example, given
from hypothesis import strategies as st

import treecast
from support import STORED
from treecast.storage.tables import from_text, to_csv, write_csv


@given(st.lists(st.text("=+-@'\",; \t\r\na1é"), min_size=1))
@example(["=1+1", "'=1+1", " =1+1", "'plain", "a\r=1+1"])
def test_text_in_any_column_is_never_a_formula_and_comes_back(names):
    table = pd.DataFrame({"=method": names, "number": -1.5})
    stream = io.StringIO()
    write_csv(stream, [table.columns, *table.itertuples(index=False)])
    assert stream.getvalue().encode() == to_csv(table)
    texts, numbers = zip(*csv.reader(io.StringIO(stream.getvalue(), newline="")), strict=True)
    assert not any(text.lstrip().startswith(tuple("=+-@")) for text in texts)
    assert list(map(from_text, texts)) == ["=method", *names]
    assert set(numbers[1:]) == {"-1.5"}


def test_a_missing_value_is_an_empty_cell():
    table = pd.DataFrame({"a": [None, "x"], "b": [0.5, None], "c": pd.array([None, -2], "Int64")})
    assert to_csv(table) == b"a,b,c\n,0.5,\nx,,-2\n"


def test_names_come_back_from_a_table_of_records(tmp_path):
    records = treecast.extract(STORED / "records.csv").records
    names = ["=1+1", "'=1+1", "'a", "-a"]
    table = pd.concat([records.assign(instance=name) for name in names])
    (tmp_path / "records.csv").write_bytes(to_csv(table))
    assert set(treecast.extract("records.csv").runs.instance) == set(names)

import io
import json
from pathlib import Path

import pandas as pd

from support import STORED, knapsack, solve_logged
from treecast.solvers.files import read_file

LOG = STORED / "run.log.gz"
COLUMNS = "file nodes seconds completion tree_size tree_size_low tree_size_high remaining_seconds"


def test_csv_and_json_have_a_row_for_each_report(cli):
    table = pd.read_csv(io.StringIO(cli("predict", LOG, "--format", "csv").out))
    assert list(table) == COLUMNS.split()
    assert len(table) == len(read_file(LOG)[0].reports)
    assert (table.tree_size_low <= table.tree_size).all()
    assert (table.tree_size <= table.tree_size_high).all()
    rows = json.loads(cli("predict", LOG, "--format", "json").out)
    pd.testing.assert_frame_equal(pd.DataFrame(rows), table, check_dtype=False)


def test_what_a_model_does_not_give_is_empty(cli):
    printed = cli("predict", LOG, "--format", "csv", "--model", STORED / "forest_reasonable.onnx")
    assert pd.read_csv(io.StringIO(printed.out)).tree_size_low[:-1].isna().all()


def test_a_stopped_log_says_how_much_was_left(cli):
    model = knapsack()
    model.setParam("limits/nodes", 100)
    lines = cli("predict", solve_logged(model, "stopped.log")).out.splitlines()
    assert "node limit" in lines[0]
    assert any(line.strip().startswith("time left  ~") for line in lines)
    assert len(lines) < 24


def test_one_bad_file_does_not_stop_the_rest(cli):
    Path("bad.log").write_bytes(b"\0\1\2\3" * 9)
    printed = cli("predict", "bad.log", LOG, status=1)
    assert "bad.log: is a binary file" in printed.err
    assert "solved after" in printed.out

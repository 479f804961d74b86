import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import knapsack, solve_logged, stored_log
from treecast.search.snapshot import as_snapshot, column
from treecast.solvers.files import read_file
from treecast.solvers.scip import log
from treecast.storage.text import LineCleaner

SCIP_10 = """presolving:
Report 1
Time Elapsed: 0.25
Estimation Tree    : 21 nodes (14 visited, 10 internal, 4 leaves, 7 open), weight: 0.1250 completed 0.2
Estimations        :    estim      value      trend resolution     smooth
  wbe              :       63          -          -          -          -
  tree-profile     :       40          -          -          -          -
  gap              :       -1    0.90000    0.01000          1     300.00
  tree-weight      :       60    0.12500    0.03000          1      70.00
  leaf-frequency   :       20    0.25000    0.20000          1      21.00
  ssg              :       50    0.75000   -0.04000          1      55.00
  open-nodes       :       -1    7.00000   -0.00000          1     100.00
End of Report 1
"""  # noqa: E501
SCIP_7 = SCIP_10.replace("internal", "inner")
DEVELOPMENT = (
    SCIP_7.replace("Estimation Tree    :", "  Tree Data        :")
    .replace("weight: 0.1250 completed 0.2", "progress: 0.1250")
    .replace("Estimations    ", "Tree Estimation")
    .replace("tree-weight", "progress   ")
    .replace("tree-profile", "tree profile")
)


def read(content):
    path = Path("run.out")
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_file(path)


@pytest.mark.parametrize("text", [SCIP_10, SCIP_7, DEVELOPMENT])
def test_each_dialect_gives_the_printed_values(text):
    (run,) = read(text)
    assert as_snapshot(run.reports[0]) == (
        (14, 4, 7, 0.25, 0.125, 0.03, 0.75, -0.04, 0.25, 0.2, 0.9, 0.01, 1, 0, 1, 40)
    )


@pytest.mark.parametrize(
    ("ending", "note"),
    [
        ("", "truncated"),
        ("SCIP Status        : solving was interrupted [time limit reached]\n", "time limit"),
        ("SCIP Status        : problem is solved [optimal solution found]\n", "showstats"),
    ],
)
def test_a_tree_with_open_nodes_is_only_a_lower_bound(ending, note):
    (run,) = read(SCIP_10 + ending)
    assert (run.whole_tree, run.tree_size) == (False, 21)
    assert note in run.note


def test_the_reference_logs_read_as_expected(reference):
    folder = reference / "scip10-logs"
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        (run,) = read_file(folder / row["file"])
        found = [run.file, run.status, str(run.tree_size or ""), str(len(run.reports))]
        assert found == [str(folder / row["file"]), *list(row.values())[1:]]


def test_solves_appended_to_one_file_are_told_apart():
    for seed in (0, 1):
        solve_logged(knapsack(seed), "both.log")
    alone = [read_file(solve_logged(knapsack(seed), Path(f"{seed}.log")))[0] for seed in (0, 1)]
    assert [run.tree_size for run in read_file(Path("both.log"))] == [r.tree_size for r in alone]


def test_reports_switched_off_names_the_setting():
    model = knapsack()
    model.setLogfile("off.log")
    model.optimize()
    model.setLogfile(None)
    assert "estimation/reportfreq = 100" in read_file(Path("off.log"))[0].note


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (bytes(range(256)) * 9, "binary"),
        (b"Gurobi Optimizer version 12.0.1\n", "Gurobi log"),
        (b"Running HiGHS 1.9.0\n", "HiGHS log"),
        (b"Welcome to IBM(R) ILOG(R) CPLEX(R)\n", "CPLEX log"),
        (b"a shopping list\n", "not a SCIP log"),
    ],
)
def test_other_files_are_named_for_what_they_are(content, cause):
    (run,) = read(content)
    assert run.status == "unreadable"
    assert cause in run.note


@given(st.integers(1, 3000))
def test_the_size_of_the_pieces_does_not_matter(size):
    text = stored_log()
    parser, cleaner = log.LogParser(), LineCleaner()
    for start in range(0, len(text), size):
        parser.feed(cleaner.feed(text[start : start + size]))
    parser.finish()
    np.testing.assert_array_equal(parser.solves[0].run(Path("x")).reports, read(text)[0].reports)


def test_a_flood_of_reports_is_thinned_but_keeps_each_percent(monkeypatch):
    model = knapsack()
    model.setParams({"estimation/reportfreq": 0, "estimation/showstats": True})
    model.setLogfile("all.log")
    model.optimize()
    model.setLogfile(None)
    (whole,) = read_file(Path("all.log"))
    monkeypatch.setattr(log, "MAX_REPORTS", 150)
    (thinned,) = read_file(Path("all.log"))

    def percents(run):
        percent = np.floor(column(run.reports, "tree_weight") * 100 + 1e-9)
        return run.reports[np.unique(percent, return_index=True)[1]]

    assert len(thinned.reports) <= 151 < len(whole.reports)
    np.testing.assert_array_equal(percents(thinned), percents(whole))
    assert (thinned.whole_tree, thinned.tree_size) == (True, whole.tree_size)

from pathlib import Path

import numpy as np
import pytest

from support import knapsack, solve_logged
from treecast.search.snapshot import column
from treecast.solvers.files import read_file

TREE = r"""#TYPE: COMPLETE TREE
00:00:00.00 N 0 1 3
00:00:00.00 I 1 \inode:\t1\idepth:\t0\nbound:\t-100000000000000000000.000000
00:00:00.10 P 1 2
00:00:00.10 N 1 2 3
00:00:00.10 I 2 \inode:\t2\idepth:\t1\nbound:\t6.000000
00:00:00.10 N 1 3 3
00:00:00.10 I 3 \inode:\t3\idepth:\t1\nbound:\t8.000000
00:00:00.20 U 10.000000
00:00:00.20 P 2 2
00:00:00.20 P 2 14
"""


def test_a_small_tree_gives_its_measures():
    Path("t.vbc").write_text(TREE + "00:00:00.30 P 3 4\n")
    (run,) = read_file(Path("t.vbc"))
    assert (run.instance, run.whole_tree, run.tree_size) == ("t", True, 3)
    assert column(run.reports, "tree_weight").tolist() == [0.5, 1]
    assert column(run.reports, "closed_gap")[0] == 0.8


def test_a_tree_with_an_open_node_is_a_lower_bound():
    Path("t.vbc").write_text(TREE)
    (run,) = read_file(Path("t.vbc"))
    assert (run.status, run.whole_tree) == ("stopped", False)


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize("limit", [-1, 60])
def test_a_tree_from_scip_agrees_with_its_log(sense, limit):
    model = knapsack(sense=sense)
    model.setParams({"visual/vbcfilename": "t.vbc", "limits/nodes": limit})
    (log,) = read_file(solve_logged(model, Path("t.log")))
    model.freeTransform()
    (tree,) = read_file(Path("t.vbc"))
    assert (tree.whole_tree, tree.tree_size) == (limit < 0, log.tree_size)
    assert np.all(np.diff(column(tree.reports, "tree_weight")) > 0)
    assert column(tree.reports, "closed_gap")[-1] > 0.9


@pytest.mark.parametrize(
    ("name", "size"), [("bell5", 449), ("dcmulti", 91), ("enigma", 169), ("lseu", 147)]
)
def test_the_reference_trees_have_their_sizes(reference, name, size):
    (run,) = read_file(reference / "vbc" / f"{name}.vbc")
    assert (run.whole_tree, run.tree_size) == (True, size)

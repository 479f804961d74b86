import runpy
import subprocess
import sys
from itertools import combinations

import pytest

from support import ROOT, STORED

packing = runpy.run_path(str(ROOT / "examples" / "vertex_packing.py"))


@pytest.mark.parametrize("seed", range(6))
def test_vertex_packing_has_the_tree_size_of_proposition_3(seed):
    graph = packing["random_graph"](12, 0.5, seed)
    size, tracker = packing["search"](graph)

    def packs(count):
        return any(
            not any(graph[v] & set(chosen) for v in chosen) for chosen in combinations(graph, count)
        )

    assert packs(size)
    assert not packs(size + 1)
    relaxation = packing["lp_value"](graph, set(graph))
    assert tracker.nodes == 2 ** (2 * (relaxation - size) + 1) - 1
    assert tracker.snapshot().tree_weight == 1


def test_an_export_is_scored_without_treecast():
    script = ROOT / "examples" / "score_onnx.py"
    assert "treecast" not in script.read_text()
    files = STORED / "forest_reasonable.onnx", STORED / "records.csv"
    printed = subprocess.check_output([sys.executable, script, *files], text=True)
    assert 1 <= float(printed.split()[-1]) < 3

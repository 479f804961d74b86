from pathlib import Path

import pandas as pd

from support import QUICK, copy_runs
from treecast import Estimator

FEW = ["folds=3", "models=[forest_reasonable,boosted]", *QUICK]


def overall(path):
    return pd.read_csv(path).query("stage == 'all'").set_index("method")


def test_cross_validation_scores_all_methods_on_the_same_records(cli, logs):
    cli("evaluate", f"logs={logs}", "out=out", *FEW)
    table = overall("out/evaluation.csv")
    assert {"best", "general", "scip_default"} < set(table.index)
    assert table.n.nunique() == 1
    assert ((table.ratio_low <= table.ratio) & (table.ratio <= table.ratio_high)).all()
    assert table.difference_low["gap"] > 0
    assert 0.7 < table.coverage["boosted"] < 0.9


def test_one_model_is_scored_apart_on_what_it_has_seen(cli, logs, trained):
    cli("evaluate", f"logs={logs}", f"model={trained / 'tree.onnx'}", "out=out")
    now = overall("out/evaluation.csv").loc["tree"].set_index("split").ratio
    then = overall(trained / "metrics.csv").loc["tree"].set_index("split").ratio
    assert abs(now["unseen"] - then["test"]) + abs(now["seen"] - then["train"]) < 1e-5


def test_families_are_compared(cli):
    for name in ("knapsack", "set-cover"):
        copy_runs(Path("runs", f"my {name}"), 8, name)
    cli("evaluate", "families=[my knapsack,my set-cover]", *FEW)
    table = overall("models/comparison/comparison.csv")
    assert table.family["general"].tolist() == ["my knapsack", "my set-cover"]
    assert Path("models/comparison/comparison.png").read_bytes().startswith(b"\x89PNG")


def test_pretraining_makes_a_model_with_cross_validated_figures(cli, logs):
    cli("pretrain", f"logs={logs}", "out=out", "folds=2", *QUICK)
    figure = Estimator("out").file.metadata.held_out["ratio"]
    assert figure == overall("out/evaluation.csv").ratio["boosted"]
    assert Path("out/general.rfcsv").exists()

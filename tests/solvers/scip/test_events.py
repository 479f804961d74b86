"""The live features, beside SCIP's own reports of the same solve."""

from pathlib import Path

import numpy as np
import pytest
from pyscipopt import Model

import treecast
from support import knapsack, solve_logged
from treecast.features import NINE, matrix
from treecast.search.snapshot import as_table, column
from treecast.solvers.files import read_file

MIPLIB_3 = "bell3a bell5 enigma lseu markshare1 noswot p0033 pk1 pp08aCUTS stein27 stein45"


def with_restart():
    model = knapsack()
    restarts = {"restartpolicy": "a", "minnodes": 100, "hitcounterlim": 1}
    model.setParams({f"estimation/restarts/{key}": value for key, value in restarts.items()})
    return model


def check_agreement(model):
    monitor = treecast.attach(model, display=False)
    (run,) = read_file(solve_logged(model, Path("solve.log")))
    own = as_table(monitor.checkpoints)
    assert column(own, "nodes").tolist() == column(run.reports, "nodes").tolist()
    agree = np.abs(matrix(NINE, own) - matrix(NINE, run.reports)).max(axis=1) <= 1e-4
    assert agree.sum() >= 0.99 * len(agree)
    return run, monitor


@pytest.mark.parametrize(
    "options",
    [{"sense": "minimize"}, {"sense": "maximize"}, {"offset": -5000}, {"offset": 1e5}],
    ids=str,
)
def test_features_agree_for_any_objective(options):
    run, _ = check_agreement(knapsack(**options))
    assert len(run.reports) > 20


def test_features_agree_on_an_infeasible_model():
    model = knapsack(items=22, equality=True)
    run, _ = check_agreement(model)
    assert model.getStatus() == "infeasible"
    assert len(run.reports) > 20


def test_features_agree_after_a_restart_inside_the_tree():
    run, monitor = check_agreement(with_restart())
    assert column(run.abandoned, "nodes").max() > 100
    assert any(p.phase == "presolve" and p.restarts for p in monitor.history)


def test_features_agree_past_2048_leaves():
    run, _ = check_agreement(knapsack(0, 60))
    assert column(run.reports, "leaves").max() > 2048


@pytest.mark.parametrize("name", MIPLIB_3.split())
def test_features_agree_on_miplib_3(reference, name):
    model = Model()
    model.hideOutput()
    model.readProblem(str(reference / "miplib3" / f"{name}.mps.gz"))
    model.setParam("limits/totalnodes", 2500)
    check_agreement(model)

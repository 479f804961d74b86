import gc
from pathlib import Path

import onnx
import pytest
from pyscipopt import Model

import treecast
from support import STORED, endless, knapsack


def outcome(model):
    model.optimize()
    return (
        model.getNTotalNodes(),
        model.getNLPIterations(),
        [model.getVal(v) for v in model.getVars()],
    )


@pytest.mark.parametrize("seed", range(3))
def test_attaching_changes_neither_nodes_nor_solution(seed):
    model = knapsack(seed)
    treecast.attach(model)
    assert outcome(model) == outcome(knapsack(seed))


def test_progress_goes_through_the_phases_and_is_complete_only_when_solved(capfd):
    model, seen = knapsack(), []
    monitor = treecast.attach(model, on_update=seen.append)
    model.optimize()
    assert seen == monitor.history
    assert [*dict.fromkeys(p.phase for p in seen)][-4:] == ["presolve", "root", "search", "solved"]
    assert [p.completion == 1 for p in seen] == [False] * (len(seen) - 1) + [True]
    assert seen[-1].nodes == monitor.checkpoints[-1].nodes
    printed = capfd.readouterr()
    assert not printed.out
    assert "general model" in printed.err
    assert "100% solved" in printed.err.splitlines()[-1]
    assert not {"\r", "\x1b"} & set(printed.err)


def test_updates_go_on_without_reports_and_a_stop_is_not_100_percent():
    model = endless()

    def stop_after_some(progress):
        if sum(p.phase == "search" for p in seen) >= 3:
            model.interruptSolve()
        seen.append(progress)

    seen = []
    monitor = treecast.attach(model, display=False, on_update=stop_after_some)
    model.optimize()
    end = monitor.history[-1]
    assert (end.phase, end.completion < 1) == ("stopped", True)
    assert end.nodes + end.open_nodes <= end.tree_size_low <= end.tree_size <= end.tree_size_high
    assert 0 <= end.remaining_seconds_low <= end.remaining_seconds <= end.remaining_seconds_high


def test_a_problem_solved_in_presolve_is_solved():
    model = Model()
    model.hideOutput()
    model.addVar(vtype="B", obj=1)
    monitor = treecast.attach(model, display=False)
    model.optimize()
    assert monitor.history[-1].completion == 1


def test_solving_again_and_resuming_work():
    model = knapsack()
    monitor = treecast.attach(model, display=False)
    model.setParam("limits/nodes", 50)
    model.optimize()
    assert monitor.history[-1].phase == "stopped"
    model.setParam("limits/nodes", -1)
    for solves in (1, 2):
        model.optimize()
        assert sum(p.phase == "solved" for p in monitor.history) == solves
        assert monitor.checkpoints[-1].tree_weight == 1
        model.freeTransform()


def test_the_monitor_need_not_be_kept():
    model, seen = knapsack(), []
    treecast.attach(model, display=False, on_update=seen.append)
    gc.collect()
    model.optimize()
    assert seen[-1].phase == "solved"


def test_a_failing_callback_is_reported_once_and_the_solve_goes_on(capfd):
    model = knapsack()
    monitor = treecast.attach(model, display=False, on_update=lambda progress: 1 / 0)
    model.optimize()
    assert (model.getStatus(), monitor.history[-1].phase) == ("optimal", "solved")
    (line,) = capfd.readouterr().err.splitlines()
    assert "ZeroDivisionError" in line


def test_a_closed_display_does_not_harm_the_solve(monkeypatch):
    with open("closed", "w") as closed:
        monkeypatch.setattr("sys.stderr", closed)
    model = knapsack()
    monitor = treecast.attach(model)
    model.optimize()
    assert (model.getStatus(), monitor.history[-1].phase) == ("optimal", "solved")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("none", "No such file"),
        ("cut", "corrupt"),
        ("newer", "upgrade"),
        ("foreign", "not a treecast"),
    ],
)
def test_a_bad_model_is_refused_before_the_solve(name, cause):
    content = (STORED / "boosted.onnx").read_bytes()
    Path("cut").write_bytes(content[:5000])
    for file, properties in {"newer": {"format_version": "2"}, "foreign": {}}.items():
        proto = onnx.load_from_string(content)
        onnx.helper.set_model_props(proto, properties)
        Path(file).write_bytes(proto.SerializeToString())
    with pytest.raises(treecast.TreecastError, match=f"{name}: .*{cause}"):
        treecast.attach(knapsack(), name)


def test_freeing_a_stopped_solve_ends_the_display_without_an_error_from_scip(capfd):
    model = knapsack()
    model.setParam("limits/nodes", 50)
    treecast.attach(model)
    model.optimize()
    model.freeTransform()
    lines = capfd.readouterr().err.splitlines()
    assert all(line.startswith("treecast: ") for line in lines)
    assert "stopped" in lines[-1]

import json
import signal
import subprocess
from pathlib import Path

import pytest

from support import TREECAST, background, endless, knapsack, write_instance
from treecast.solvers.files import read_file


def test_solve_writes_the_solution_and_a_log_that_predict_reads(cli):
    write_instance(knapsack(), Path("k.mps"))
    Path("s.set").write_text("separating/maxroundsroot = 0\n")
    printed = cli("solve", "k.mps", "--settings", "s.set", "--solution", "k.sol", "--log", "k.log")
    assert printed.out.split()[:2] == ["status", "optimal"]
    assert Path("k.sol").read_text().startswith("objective value:")
    (run,) = read_file(Path("k.log"))
    assert (run.instance, run.whole_tree) == ("k", True)
    assert f"{run.tree_size:,} nodes" in printed.err


def test_a_time_limit_says_how_far_it_got(cli):
    write_instance(endless(), Path("e.lp"))
    printed = cli("solve", "e.lp", "--time-limit", "0.5", "--model", "scip")
    assert "timelimit" in printed.out
    assert "SCIP's monotone formula" in printed.err
    assert "stopped" in printed.err.splitlines()[-1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["bad.mps"], "bad.mps: SCIP cannot read it"),
        (["k.mps", "--settings", "bad.mps"], "bad.mps: line 1"),
        (["k.mps", "--solution", "no/k.sol"], "no/k.sol: cannot write"),
        (["k.mps", "--log", "k.mps"], "is the instance itself"),
        (["k.mps", "--solution", "bad.mps"], "bad.mps: holds something other"),
        (["k.mps", "--log", "bad.mps"], "bad.mps: holds something other"),
        (["k.mps", "--json", "bad.mps"], "bad.mps: holds something other"),
        (["k.mps", "--log", "a", "--solution", "./a"], "each need a file of their own"),
    ],
)
def test_files_are_checked_before_the_solve(cli, words, cause):
    write_instance(knapsack(), Path("k.mps"))
    Path("bad.mps").write_text("nonsense\n")
    (line,) = cli("solve", *words, status=1).err.splitlines()
    assert cause in line
    assert Path("bad.mps").read_text() == "nonsense\n"


def test_solving_again_appends_and_never_replaces_a_solution_by_a_worse_one(cli):
    write_instance(knapsack(items=12), Path("k.mps"))
    Path("first.set").write_text("limits/solutions = 1\n")
    Path("link.sol").symlink_to("k.sol")
    words = "solve", "k.mps", "--solution", "link.sol", "--log", "k.log"

    def objective():
        return float(Path("k.sol").read_text().split()[2])

    cli(*words, "--settings", "first.set")
    first = objective()
    cli(*words)
    best = objective()
    assert best > first
    assert "holds a better solution" in cli(*words, "--settings", "first.set").err
    assert objective() == best
    assert [run.status for run in read_file(Path("k.log"))] == ["stopped", "solved", "stopped"]


def test_json_has_every_update_with_the_deadline_and_the_bounds(cli):
    write_instance(knapsack(items=12), Path("k.mps"))
    printed = cli("solve", "k.mps", "--json", "k.jsonl", "--deadline", "500")
    lines = [json.loads(line) for line in Path("k.jsonl").read_text().splitlines()]
    assert (lines[0]["phase"], lines[-1]["phase"]) == ("presolve", "solved")
    assert {line["deadline"] for line in lines} == {500}
    assert lines[-1]["primal_bound"] == pytest.approx(float(printed.out.split()[3]))
    assert lines[-1]["finish_chance"] == 1


def test_ctrl_c_leaves_the_incumbent():
    write_instance(knapsack(0, 150), Path("k.mps"))
    command = [*TREECAST, "solve", "k.mps", "--solution", "k.sol"]
    with background(*command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "left" in line and "gap" in line)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
        assert process.wait() == 130
    assert Path("k.sol").read_text().startswith("objective value:")

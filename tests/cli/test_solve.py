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
    ],
)
def test_files_are_checked_before_the_solve(cli, words, cause):
    write_instance(knapsack(), Path("k.mps"))
    Path("bad.mps").write_text("nonsense\n")
    (line,) = cli("solve", *words, status=1).err.splitlines()
    assert cause in line


def test_ctrl_c_leaves_the_incumbent():
    write_instance(knapsack(0, 150), Path("k.mps"))
    command = [*TREECAST, "solve", "k.mps", "--solution", "k.sol"]
    with background(*command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "left" in line and "gap -" not in line)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
        assert process.wait() == 130
    assert Path("k.sol").read_text().startswith("objective value:")

import gzip
import shlex
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
from cbcbox import cbc_bin_path

from support import endless, is_alive, knapsack, wait_until, write_instance
from treecast.recording.solvers.highs import Highs
from treecast.solvers.files import read_runs
from treecast.storage.stored_run import read_header

CBC = f"command={shlex.quote(str(cbc_bin_path()))} {{instance}}"
SOLVERS = {
    "highs": "solver=highs",
    "cbc": f"{CBC} -sec {{time_limit}} -randomCbcSeed 1{{seed}} -solve",
}
WORDS = ["record", "instances=mine", "out=runs"]


def logs():
    return sorted(Path("runs").glob("*.log.gz"))


def script(code, arguments="{instance}"):
    Path("solver.py").write_text(f"import os, signal, subprocess, sys, time\n{code}\n")
    return f"command={shlex.quote(sys.executable)} solver.py {arguments}"


@pytest.fixture
def _easy():
    write_instance(knapsack(0, 12), Path("mine/easy one; $x.mps"))


@pytest.mark.usefixtures("_easy")
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_is_recorded_and_resumed(cli, solver):
    write_instance(endless(), Path("mine/hard.mps"))
    words = [*WORDS, SOLVERS[solver]]
    cli(*words, "time_limit=0.5", "seeds=2")
    assert [(r.instance, r.seed, r.solver, r.ended.finished) for r in read_runs(["runs"])] == [
        (name, seed, solver, finished)
        for name, finished in [("easy one; $x", True), ("hard", False)]
        for seed in (0, 1)
    ]
    assert [read_header(log).solved for log in logs()] == [True, True, False, False]
    assert tempfile.gettempdir().encode() not in gzip.decompress(logs()[0].read_bytes())
    assert "0 runs to record" in cli(*words, "time_limit=0.5", "seeds=2").err
    assert "1 runs to record" in cli(*words, "time_limit=0.6").err
    assert [run.time_limit for run in read_runs(["runs"])] == [0.5, 0.5, 0.6, 0.5]
    assert "are not mixed" in cli(*WORDS, status=1).err


def test_highs_takes_its_own_options_file(cli):
    write_instance(endless(), Path("mine/hard.mps"))
    Path("mine/broken.lp").write_text("nonsense\n")
    Path("own.log").write_text("mine")
    Path("o.txt").write_text("# short\nmip_max_nodes = 3\ntime_limit = 50\nlog_file = own.log\n")
    errors = cli(*WORDS, "solver=highs", "settings=o.txt", status=1).err
    assert "broken.lp: the solver ended with exit status 1" in errors
    assert "found `nonsense`" in errors
    (run,) = read_runs(["runs"])
    assert (run.ended, run.time_limit) == ("other_limit", 50)
    assert Path("own.log").read_text() == "mine"
    assert "other settings" in cli(*WORDS, "solver=highs", status=1).err

    Path("o.txt").write_text("threads = 1\npresolve = choose\nrandom_seed = 4\n")
    assert Highs.with_settings(Path("o.txt")).digest == "default"
    Path("o.txt").write_text("mip_gap = 3\n")
    errors = cli(*WORDS, "solver=highs", "settings=o.txt", status=1).err
    assert 'o.txt: HiGHS cannot load these settings: Option "mip_gap" is unknown' in errors


def test_a_command_without_a_limit_is_interrupted_and_its_run_kept(cli):
    write_instance(endless(), Path("mine/hard.mps"))
    cli(*WORDS, f"{CBC} -solve", "time_limit=2")
    (run,) = read_runs(["runs"])
    assert (run.solver, run.ended.finished) == ("cbc", False)
    assert "0 runs to record" in cli(*WORDS, f"{CBC} -solve", "time_limit=2").err


@pytest.mark.usefixtures("_easy")
def test_a_command_past_a_limit_is_ended_with_all_that_it_started(cli):
    command = script(
        "signal.signal(signal.SIGINT, signal.SIG_IGN)\n"
        "open('pid', 'w').write(str(subprocess.Popen(['sleep', '600']).pid))\n"
        "held = b'x' * 80_000_000\n"
        "time.sleep(600)"
    )
    assert "ended at its memory limit" in cli(*WORDS, command, "memory_limit=60", status=1).err
    pid = int(Path("pid").read_text())
    wait_until(lambda: not psutil.pid_exists(pid) or not is_alive(psutil.Process(pid)), 30)


@pytest.mark.usefixtures("_easy")
def test_a_command_gets_its_words_as_typed_and_no_shell(cli):
    words = "{instance} 'a b' $HOME * > out limit={time_limit} {seed} {{kept}}"
    command = script("print(os.path.basename(sys.argv[1]), *sys.argv[2:], sep='|')", words)
    errors = cli(*WORDS, command, "time_limit=30", status=1).err
    assert "its output cannot be used" in errors
    assert "easy one; $x.mps|a b|$HOME|*|>|out|limit=30|0|{kept}" in errors
    assert not logs()


@pytest.mark.usefixtures("_easy")
def test_a_command_that_fails_is_not_stored(cli):
    errors = cli(*WORDS, script("sys.exit('the licence has expired')"), status=1).err
    assert "exit status 1; its last line is 'the licence has expired'" in errors
    Path("broken.lp").write_text("Minimize\n x\nSubject To\n c: x>=1\nEnd\n")
    errors = cli("record", "instances=broken.lp", "out=runs", SOLVERS["cbc"], status=1).err
    assert "it printed 'ERROR: CoinLpIO" in errors
    assert not logs()


@pytest.mark.usefixtures("_easy")
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["command=no-such-solver {instance}"], "no-such-solver: no such program"),
        (["command=cbc -solve"], "needs {instance}"),
        (["command=cbc {instance} {seconds}"], "{seconds} is none of the placeholders"),
        (["command=cbc {instance} 'a"], "no closing quotation"),
        (["command=cbc {instance}", "seeds=2"], "needs {seed}"),
        (["command=cbc {instance}", "settings=s.set"], "put them into the command"),
        (["solver=gurobi"], "choose scip or highs"),
        (["solver=highs", "keep_trees=true"], "only solver=scip gives trees"),
    ],
)
def test_what_cannot_work_is_refused_before_any_solve(cli, words, cause):
    assert cause in cli(*WORDS, *words, status=1).err
    assert not Path("runs").exists()

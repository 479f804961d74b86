import subprocess
from pathlib import Path

from support import TREECAST, background, stored_log
from treecast import Estimator
from treecast.live.watch import LogFollower


def test_a_log_that_grows_in_odd_pieces_is_followed_to_its_end():
    text, path, estimator = stored_log(), Path("growing.log"), Estimator()
    follower, seen = LogFollower(path), []
    for end in range(700, len(text) + 700, 700):
        path.write_bytes(text[:end])
        assert follower.poll()
        seen.append(follower.progress(estimator))
    searching = [p.nodes for p in seen if p.tree_size and p.phase == "search"]
    assert len(searching) > 20
    assert searching == sorted(searching)
    assert (seen[0].phase, seen[-1].phase) == ("presolve", "solved")


def test_a_restart_and_a_log_written_anew_start_over():
    text, path, estimator = stored_log(), Path("run.log"), Estimator()
    half = text[: text.index(b"Report 20")]
    path.write_bytes(half)
    follower = LogFollower(path)
    follower.poll()
    before = follower.progress(estimator)
    path.write_bytes(half + b"presolving:\n")
    follower.poll()
    restarted = follower.progress(estimator)
    assert (restarted.phase, restarted.restarts) == ("presolve", before.restarts + 1)
    path.write_bytes(text[: text.index(b"Report 5")])
    follower.poll()
    assert 0 < follower.progress(estimator).nodes < before.nodes


def test_watch_waits_for_the_file_and_ends_with_the_solve():
    pipes = {"stderr": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    text = stored_log()
    middle = text.index(b"Report 20") + 200
    with background(*TREECAST, "watch", "later.log", **pipes) as process:
        next(line for line in process.stderr if "waiting for later.log" in line)
        Path("later.log").write_bytes(text[:middle])
        next(line for line in process.stderr if "left" in line)
        with open("later.log", "ab") as log:
            log.write(text[middle:])
        assert process.wait(60) == 0
        assert process.stdout.read().startswith("100% solved")


def test_another_solvers_log_is_refused(cli):
    Path("g.log").write_text("Gurobi Optimizer version 12\n")
    assert "g.log: is a Gurobi log" in cli("watch", "g.log", status=1).err

import gzip
import shutil
from dataclasses import replace
from pathlib import Path

from support import endless, knapsack, write_instance
from treecast.recording import store
from treecast.storage.stored_run import (
    LOG_SUFFIX,
    SNAPSHOTS_SUFFIX,
    TREE_SUFFIX,
    companion,
    read_header,
    read_snapshots,
)

WORDS = ["record", "instances=m.mps", "out=runs"]


def contents():
    return {file: file.read_bytes() for file in Path("runs").iterdir()}


def only_log():
    (log,) = Path("runs").glob(f"*{LOG_SUFFIX}")
    return log


def test_a_solved_run_and_a_whole_tree_outlast_a_shorter_solve(cli):
    write_instance(knapsack(0, 14), Path("m.mps"))
    cli(*WORDS, "time_limit=100")
    before, tree = contents(), companion(only_log(), TREE_SUFFIX)
    short = ["keep_trees=true", "time_limit=0.0001"]
    assert "it got further" in cli(*WORDS, *short).err
    assert not read_header(tree).solved
    assert "0 runs to record" in cli(*WORDS, *short).err
    cli("calibrate", "instances=m.mps", "runs=runs", "time_limit=0.0002", status=1)
    assert before.items() < contents().items()

    cli(*WORDS, "keep_trees=true")
    assert read_header(tree).solved
    assert before.items() < contents().items()
    whole = tree.read_bytes()
    only_log().unlink()
    cli(*WORDS, *short)
    assert tree.read_bytes() == whole


def test_a_longer_run_outlasts_a_shorter_one_with_more_memory_or_a_tree(cli):
    write_instance(endless(), Path("m.mps"))
    cli(*WORDS, "time_limit=0.5", "memory_limit=500")
    before = contents()
    assert "0 runs to record" in cli(*WORDS, "time_limit=0.1", "memory_limit=900").err
    cli(*WORDS, "time_limit=0.1", "keep_trees=true")
    assert "it got further" in cli(*WORDS, "time_limit=900", "memory_limit=0.1").err
    assert before.items() < contents().items()
    cli(*WORDS, "time_limit=0.6")
    assert read_header(only_log()).time_limit == 0.6
    assert companion(only_log(), TREE_SUFFIX).exists()


def test_a_run_is_repeated_only_if_the_limit_that_stopped_it_is_raised(cli):
    write_instance(knapsack(0, 14), Path("m.mps"))
    cli(*WORDS, "time_limit=500", "memory_limit=0.1")
    assert "0 runs to record" in cli(*WORDS, "time_limit=900", "memory_limit=0.1").err
    cli(*WORDS, "time_limit=500")
    assert read_header(only_log()).solved

    shutil.rmtree("runs")
    Path("gap.set").write_text("limits/gap = 0.5\n")
    cli(*WORDS, "settings=gap.set", "time_limit=500")
    assert "0 runs to record" in cli(*WORDS, "settings=gap.set", "time_limit=900").err


def test_a_run_that_another_recording_stored_meanwhile_is_kept(cli):
    write_instance(knapsack(0, 14), Path("m.mps"))
    cli(*WORDS, "time_limit=0.0001")
    stopped, header = only_log().read_bytes(), read_header(only_log())
    cli(*WORDS)
    before = contents()
    assert not store.store(only_log(), replace(header, solved=False), {LOG_SUFFIX: stopped})
    assert contents() == before


def test_only_files_that_treecast_wrote_are_replaced(cli):
    write_instance(knapsack(0, 14), Path("m.mps"))
    words = [*WORDS, "keep_trees=true"]
    cli(*words)
    log, files = only_log(), contents()
    assert len(files) == 3
    for path in files:
        shutil.rmtree("runs")
        Path("runs").mkdir()
        path.write_bytes(mine := gzip.compress(b"my own notes\n"))
        error = cli(*words, status=1).err
        assert f"{path}: a run belongs here" in error
        assert "runs to record" not in error
        assert contents() == {path: mine}

    for path, content in files.items():
        path.write_bytes(content[: len(content) // 2])
    cli(*words)
    assert read_header(log).solved
    assert all(map(len, read_snapshots(companion(log, SNAPSHOTS_SUFFIX))))

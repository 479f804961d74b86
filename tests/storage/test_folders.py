import os
import shutil
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path

import pytest

from support import QUICK, STORED, copy_runs
from treecast import Estimator
from treecast.bundled import GENERAL_MODEL
from treecast.errors import ModelError, StorageError
from treecast.storage import folders
from treecast.storage.folders import Result, is_whole, publish, require_writable

OUT = Path("out")


def contents(folder=OUT):
    return {f.name: f.read_bytes() for f in Path(folder).iterdir() if not f.name.startswith(".")}


def without_manifest(trained):
    """As the first release wrote it, and as ``cp trained/* out`` leaves it."""
    shutil.copytree(trained, OUT, ignore=shutil.ignore_patterns(".*"))


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("train", "config.yaml"),
        ("train", "report.html"),
        ("train", "tree.set"),
        ("train", "best.onnx"),
        ("train --multirun seed=1,2", "seed=2/metrics.csv"),
        ("extract", "runs.csv"),
        ("evaluate", "evaluation.csv"),
        ("evaluate families=[a,b]", "comparison.png"),
        ("tune", "tuned.yaml"),
        ("tune", "tuning.db"),
        ("calibrate", "smoothing.yaml"),
        ("pretrain", "general.rfcsv"),
        ("export run=general", "best.onnx"),
    ],
)
def test_a_foreign_file_is_refused_by_name_before_any_work(cli, command, name):
    file = OUT / name
    file.parent.mkdir(parents=True)
    file.write_text("mine")
    errors = cli(*command.split(), "out=out", status=1).err
    assert len(errors.splitlines()) == 1
    assert f"{file}: was not written by treecast" in errors
    assert [f for f in Path().rglob("*") if f.is_file()] == [file]
    assert file.read_text() == "mine"


def test_what_only_looks_like_ours_is_foreign(trained):
    OUT.mkdir()
    for name in ("config.yaml", "split.csv", "tree.rfcsv"):  # other programs write such files too
        shutil.copy(trained / name, OUT)
    (OUT / "best.onnx").symlink_to(trained / "best.onnx")
    (OUT / "report.html").mkdir()
    with closing(sqlite3.connect(OUT / "tuning.db")) as database:
        database.executescript("CREATE TABLE studies(study_name); INSERT INTO studies VALUES('my')")
    for file in OUT.iterdir():
        with pytest.raises(StorageError, match=f"{file.name}: was not written"):
            require_writable(OUT, [file.name])


def test_a_file_that_was_edited_or_that_appeared_meanwhile_is_kept():
    publish(OUT, {"a.csv": b"1", "b.csv": b"1"}, Result.TRAINING)
    (OUT / "a.csv").write_text("edited")
    (OUT / "c.csv").write_text("mine")
    with pytest.raises(StorageError, match=r"a.csv: has been changed .* c.csv"):
        publish(OUT, dict.fromkeys(["a.csv", "b.csv", "c.csv"], b"2"), Result.TRAINING)
    publish(OUT, {"d.csv": b"2"}, Result.TRAINING)
    assert contents() == {"a.csv": b"edited", "c.csv": b"mine", "d.csv": b"2"}


def test_hidden_files_and_folders_of_others_are_kept():
    mine = [OUT / name for name in (".staging-mywork/a", ".staging-original/a", ".lock")]
    for file in mine:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("mine")
    publish(OUT, {"a.csv": b"1"}, Result.TABLES)
    assert [file.read_text() for file in mine] == ["mine"] * 3


@pytest.mark.parametrize("manifest", [True, False])
def test_a_training_replaces_the_whole_earlier_one_and_nothing_else(trained, manifest):
    shutil.copytree(trained, OUT) if manifest else without_manifest(trained)
    shutil.copy(OUT / "best.onnx", OUT / "backup.onnx")
    for file in (STORED / "tuned.yaml", STORED / "smoothing.yaml", GENERAL_MODEL):
        shutil.copy(file, OUT)
    (OUT / "mine.set").write_text("limits/time = 5\n")
    require_writable(OUT, contents().keys() - {"mine.set"})
    publish(OUT, {"time_left.onnx": b"new"}, Result.TRAINING)
    others = {"backup.onnx", "tuned.yaml", "smoothing.yaml", "general.onnx", "mine.set"}
    assert contents().keys() == {"time_left.onnx", *others}


@pytest.mark.parametrize(
    "words",
    [
        "train logs=models/a/records.csv",
        "extract logs=models/a/*.csv out=models/a",
        "train logs=link.csv out=models/a",
        "train config=models/a/config.yaml out=models/a",
        "extract --multirun family=a,b logs=models/a/records.csv",
    ],
)
def test_no_command_rewrites_its_own_input(cli, trained, words):
    shutil.copytree(trained, "models/a")
    Path("link.csv").symlink_to("models/a/records.csv")
    assert "is an input of this command" in cli(*words.split(), status=1).err
    assert contents("models/a") == contents(trained)


@pytest.mark.parametrize(
    ("result", "command"), [(Result.TRAINING, "pretrain"), (Result.PRETRAINING, "train")]
)
def test_a_training_and_the_general_model_keep_their_own_time_left(cli, result, command):
    publish(OUT, dict.fromkeys(["general.onnx", "time_left.onnx"], b"model"), result)
    assert "time_left.onnx: belongs to" in cli(command, "out=out", status=1).err


def test_jobs_of_a_sweep_never_share_a_folder(cli):
    assert "this one folder" in cli("train", "--multirun", "family=a:b,a_b", status=1).err


def test_extract_keeps_results_from_a_useless_input_and_warns_of_other_tables(cli, trained):
    shutil.copytree(trained, OUT)
    Path("empty.log").write_text("nothing\n")
    cli("extract", "logs=empty.log", "out=out", status=1)
    assert contents() == contents(trained)
    other = copy_runs(Path("other"), 2)
    assert "trained on other tables" in cli("extract", f"logs={other}", "out=out", *QUICK).err


def test_a_stop_at_any_rename_leaves_one_whole_training_or_says_so(monkeypatch):
    model = (STORED / "boosted.onnx").read_bytes()
    old = {"best.onnx": GENERAL_MODEL.read_bytes(), "split.csv": b"old", "stale.csv": b"old"}
    new = {"best.onnx": model, "split.csv": b"new", "time_metrics.csv": b"new"}
    monkeypatch.setattr(folders, "_RENAMING_SECONDS", 0)
    replace, mixed = os.replace, 0
    for stop in count():
        publish(OUT, old, Result.TRAINING)
        assert contents() == old
        renames = count()

        def replace_until_stopped(source, target, stop=stop, renames=renames):
            if next(renames) == stop:
                raise KeyboardInterrupt
            replace(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", replace_until_stopped)
            try:
                publish(OUT, new, Result.TRAINING)
                break
            except KeyboardInterrupt:
                pass
        if contents() != old:
            mixed += 1
            publish(OUT, {"evaluation.csv": b"", "time_evaluation.csv": b""}, Result.EVALUATION)
            with pytest.raises(ModelError, match="out: does not hold one whole training"):
                Estimator(OUT)
            publish(OUT, {}, Result.EVALUATION)
    assert mixed >= len(new)
    assert contents() == new
    assert is_whole(OUT)

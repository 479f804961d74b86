"""What an earlier release stored opens whole. Add a folder for a new version; never edit one."""

import json

import pytest

import treecast
from support import QUICK, STORED
from treecast.cli.config import load_config
from treecast.cli.inputs import configured_smoothing
from treecast.cli.overrides import parse_jobs
from treecast.solvers.files import read_file

pytestmark = pytest.mark.parametrize(
    "folder", sorted(STORED.parent.glob("v*")), ids=lambda p: p.name
)


def expected(folder):
    return json.loads((folder / "expected.json").read_text())


def test_a_recorded_run_opens(folder):
    (run,), (tree,) = read_file(folder / "run.log.gz"), read_file(folder / "run.vbc.gz")
    table = treecast.extract(folder / "records.csv").records
    assert run.tree_size == tree.tree_size == table.tree_size[0] == expected(folder)["tree_size"]
    assert len(run.reports) == len(table) + 1 == expected(folder)["reports"]
    assert len(run.moments) == expected(folder)["moments"]
    assert not run.note


def test_an_exported_model_gives_its_old_estimates(folder):
    (run,) = read_file(folder / "run.log.gz")
    for name, estimates in expected(folder)["estimates"].items():
        now = treecast.Estimator(folder / name).along(run.reports[::15], run.reports)
        for progress, old in zip(now, estimates, strict=True):
            for key, value in old.items():
                close = pytest.approx(value, rel=1e-4) if isinstance(value, float) else value
                assert getattr(progress, key) == close


def test_tuned_settings_and_a_smoothing_load(folder):
    words = [f"config={folder / 'tuned.yaml'}", f"smoothing={folder / 'smoothing.yaml'}", QUICK[-1]]
    config = load_config(*parse_jobs(words, False))
    assert config.model["boosted"]["leaves"] == 4
    assert configured_smoothing(config) != treecast.Smoothing()

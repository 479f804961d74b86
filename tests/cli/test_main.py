import re
import subprocess
import sys
from pathlib import Path

import pytest

from support import QUICK, ROOT, STORED, copy_runs, run
from treecast.bundled import CONF


def test_version_shows_scips_too(cli):
    assert re.fullmatch(r"treecast [\d.]+ \(SCIP \d+\.\d+\.\d+\)\n", cli("--version").out)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("train lgs=x", "unknown key 'lgs'; did you mean 'logs'?"),
        ("train logs=nowhere", "no logs found: nowhere"),
        ("train family=mine", "no logs found for family mine"),
        ("train family=iis reference_data=nowhere", "These logs are public"),
        ("train models=[forrest]", "no model 'forrest'"),
        ("train seed=abc", "seed"),
        ("train model.tree.least_gain=much", "model.tree.least_gain"),
        ("train seed=1,2", "--multirun"),
        ("train knapsack", "key=value"),
        ("train config=none.yaml", "none.yaml"),
        ("extract sampling=all", "sampling=all"),
        (f"train logs={STORED / 'run.log.gz'}", "too few instances"),
        ("record seeds=0", "seeds=0"),
        ("record family=mine", "no instances"),
        ("record cluster=dask", "cluster.address"),
        ("calibrate", "no VBC trees"),
        ("export run=abc", "no MLflow store"),
        ("predict none.log", "none.log"),
        ("solve none.mps", "none.mps: no such file"),
    ],
)
def test_bad_input_ends_in_one_line_that_names_the_cause(cli, words, cause):
    assert cause in cli(*words.split(), status=1).err.splitlines()[-1]


def test_an_unknown_flag_is_one_line():
    done = run("predict", "x", "--fast")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


@pytest.mark.parametrize("family", sorted(file.stem for file in CONF.glob("family/*.yaml")))
def test_every_family_composes(cli, family):
    name = family.removesuffix("-time")  # both general models go to one folder
    assert f"name: {name}\n" in cli("train", f"family={family}", "--cfg").out


def test_own_families_and_models_come_from_a_config_folder(cli, logs):
    for name, text in {
        "family/mine": f"defaults: [custom, _self_]\nname: mine\nlogs: {logs}",
        "model/tiny": "tiny: {kind: forest, trees: 2, node_size: 50, features_a_split: 9}",
    }.items():
        Path("conf", name).parent.mkdir(parents=True)
        Path("conf", f"{name}.yaml").write_text(text)
    cli("train", "--config-dir", "conf", "family=mine", "models=[tiny]", *QUICK)
    assert Path("models/mine/tiny.rfcsv").read_text().startswith("### NTREES=2 ")


@pytest.mark.parametrize("name", ["my logs, [v2] a=b é", 'it\'s $HOME "x" ${y} #1'])
def test_awkward_paths_pass_through_make_and_hydra(tmp_path, name):
    logs, out = copy_runs(tmp_path / name, 5), tmp_path / f"{name} out"
    words = [f"LOGS={logs}", f"OUT={out}", "ARGS=models=[monotone] mlflow.enabled=false"]
    installed = [f"VENV={sys.prefix}", f"--old-file={sys.prefix}/.installed"]
    make = ["make", "-C", ROOT, *installed, "train", *words]
    subprocess.run(make, check=True, capture_output=True)
    assert (out / "best.onnx").exists()

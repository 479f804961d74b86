from pathlib import Path

import pytest
import yaml

from support import QUICK

FOREST = "{kind: forest, trees: 2, node_size: 50, features_a_split: 9}"
NAMES = ["2024", "größe", "tree.v2", "my set", "true", "own_file", "a-b"]


def write(folder, name, text):
    file = Path(folder, f"{name}.yaml")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(text if isinstance(text, bytes) else text.encode())


def settings(cli, *words, folder="conf"):
    return yaml.safe_load(cli("train", "--config-dir", folder, *words, "--cfg").out)


@pytest.mark.parametrize("name", NAMES)
def test_a_family_and_a_model_can_have_any_name(cli, name):
    key = '"true"' if name == "true" else name
    write("conf", f"family/{name}", f"defaults: [custom, _self_]\nname: {key}\ncount: 7")
    write("conf", f"model/{name}", f"{key}: {FOREST}")
    used = settings(cli, f"family={name}", f"models=[tree,{key}]", f"model.{name}.trees=3")
    assert (used["family"]["name"], used["family"]["count"]) == (name, 7)
    assert list(map(str, used["models"])) == ["tree", name]
    assert used["model"][name]["trees"] == 3


@pytest.mark.parametrize("folder", ["it's", 'a "b", [c] ${d} é\\', "~/conf"])
def test_the_config_folder_can_have_any_name(cli, monkeypatch, tmp_path, folder):
    monkeypatch.setenv("HOME", str(tmp_path))
    write(Path(folder).expanduser(), "model/tiny", f"tiny: {FOREST}")
    write(Path(folder).expanduser(), "model/._tiny", b"\0\5\xff")
    assert settings(cli, folder=folder)["model"]["tiny"]["trees"] == 2


def test_a_model_with_an_odd_name_trains_and_its_config_is_read_back(cli, logs):
    write("conf", "model/größe.v2", f"größe.v2: {FOREST}")
    words = ["models=[größe.v2]", "model.größe.v2.trees=3", "general=false", *QUICK]
    cli("train", "--config-dir", "conf", f"logs={logs}", "out=out", *words)
    assert Path("out/größe.v2.rfcsv").read_text().startswith("### NTREES=3 ")
    assert settings(cli, "config=out/config.yaml")["model"]["größe.v2"]["trees"] == 3


def test_the_command_line_adds_removes_and_outranks_keys_of_own_models(cli):
    write("conf", "model/mine", f"tiny: {FOREST}\ntree: {{least_in_leaf: 3, least_to_split: 9}}")
    words = ["model.tree.least_in_leaf=5", "+model.tiny.more.deep=[1]", "~model.tiny.trees"]
    models = settings(cli, *words)["model"]
    assert (models["tree"]["least_in_leaf"], models["tree"]["least_to_split"]) == (5, 9)
    assert models["tiny"]["more"] == {"deep": [1]}
    assert "trees" not in models["tiny"]
    errors = cli("train", "--config-dir", "conf", "model.tiny.tres=1", status=1).err
    assert "unknown key 'model.tiny.tres'" in errors


@pytest.mark.parametrize("group", ["family", "model"])
@pytest.mark.parametrize("text", ["- a\n- b", "just words", "a: [", "name: größe".encode("cp1252")])
def test_a_bad_file_is_named(cli, group, text):
    write("conf", f"{group}/mine", text)
    errors = cli("train", "--config-dir", "conf", "family=mine", status=1).err
    assert f"{group}/mine.yaml: is not" in errors
    assert len(errors.splitlines()) == 1


def test_a_file_that_a_bundled_one_hides_is_named(cli):
    write("conf", "model/tree", "tree: {least_in_leaf: 3}")
    assert "tree.yaml is not used" in cli("train", "--config-dir", "conf", "--cfg").err

"""The folder that ``--config-dir`` names: the user's own families and models.

Its path and the names in it may hold any character, so none of them is part of a Hydra key.
"""

from pathlib import Path
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, OmegaConf, open_dict

from treecast import bundled
from treecast.cli.overrides import quoted
from treecast.errors import UsageError
from treecast.terminal import tell

_HOLDING = "_own_model_"
_ABSENT = object()


class ConfigFolder:
    """A folder with ``family/NAME.yaml`` and ``model/NAME.yaml``.

    Args:
        path: the folder, as the user typed it.
    """

    def __init__(self, path: str) -> None:
        self._folder = Path(path).expanduser().absolute()
        if not self._folder.is_dir():
            raise UsageError(f"{path}: no such folder")
        self._model_files = self.files("model")
        self._models = {str(key) for file in self._model_files for key in _read(file)}
        self._models.discard("defaults")

    def files(self, group: str) -> list[Path]:
        """The files of ``family`` or ``model``, without the hidden ones that editors leave."""
        return sorted(self._folder.glob(f"{group}/[!.]*.yaml"))

    def check_family(self, name: str) -> None:
        """Raise a ``UsageError`` if the folder has a file for this family that cannot be read."""
        for file in self.files("family"):
            if file.stem == name:
                _read(file)

    def overrides(self) -> list[str]:
        """What makes Hydra search the folder, and load each model file under a key of its own."""
        url = quoted(f"file://{self._folder}")
        return [f"hydra.searchpath=[{url}]"] + [
            f"+model@{_HOLDING}{number}={quoted(file.stem)}"
            for number, file in enumerate(self._model_files)
        ]

    def model_of(self, override: str) -> str | None:
        """The folder's model that an override such as ``model.NAME.trees=5`` is about, if any."""
        key = override.partition("=")[0].lstrip("+~")
        names = [name for name in self._models if key.startswith(f"model.{name}.")]
        return max(names, key=len, default=None)

    def place_models(self, composed: DictConfig, overrides: list[str]) -> None:
        """Move the loaded models to ``model``, and apply the overrides that are about them."""
        with open_dict(composed):
            for number in range(len(self._model_files)):
                loaded = composed[f"{_HOLDING}{number}"]
                composed.model.merge_with({str(k): v for k, v in loaded.items_ex(resolve=False)})
                del composed[f"{_HOLDING}{number}"]
            for word in overrides:
                name = str(self.model_of(word))
                typed, _, value = word.partition("=")
                key = typed.lstrip("+~").removeprefix(f"model.{name}.")
                model = composed.model[name]
                if word[0] != "+" and OmegaConf.select(model, key, default=_ABSENT) is _ABSENT:
                    raise UsageError(f"unknown key {typed!r}; to add it, write +{typed}")
                if word[0] == "~":
                    parent, _, last = key.rpartition(".")
                    del OmegaConf.select(model, parent)[last]
                else:
                    parsed = OverridesParser.create().parse_override(f"key={value}").value()
                    OmegaConf.update(model, key, parsed)


def _read(file: Path) -> dict[Any, Any]:
    """Hydra's own errors for a bad file are tracebacks that do not name it."""
    if (bundled.CONF / file.parent.name / file.name).exists():
        tell(f"warning: {file} is not used: treecast has a file of that name. Rename it")
        return {}
    try:
        values = yaml.safe_load(file.read_text(encoding="utf-8"))
    except (UnicodeDecodeError, yaml.YAMLError) as error:
        raise UsageError(f"{file}: is not YAML in UTF-8: {' '.join(str(error).split())}") from error
    if not isinstance(values, dict | None):
        raise UsageError(f"{file}: is not a YAML file of settings")
    for name, keys in (values or {}).items():
        if file.parent.name == "model" and name != "defaults" and not isinstance(keys, dict):
            raise UsageError(f"{file}: {name} must stand under the name of a model")
    return values or {}

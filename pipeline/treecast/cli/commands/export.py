"""``treecast export``"""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from treecast.bundled import GENERAL_MODEL
from treecast.cli.config import Config
from treecast.errors import StorageError, TreecastError
from treecast.export.model_file import ModelFile
from treecast.export.stock_scip import with_settings
from treecast.reporting import mlflow_store
from treecast.storage.folders import Result, is_whole, publish, require_writable
from treecast.terminal import printable
from treecast.training.general import GENERAL

if TYPE_CHECKING:
    from mlflow import MlflowClient


def run(config: Config) -> None:
    if config.run == GENERAL:
        config.family.name = "general-model"
        files = {file.name: file.read_bytes() for file in GENERAL_MODEL.parent.glob(f"{GENERAL}.*")}
        files["best.onnx"] = files[GENERAL_MODEL.name]
    else:
        mlflow_store.require_store()
        with mlflow_store.opened() as client:
            runs = (
                _picked(client, config.run) if config.run else _latest(client, config.family.name)
            )
            files = _download(client, runs)
            config.family.name = runs[0].data.params["family"]
    out = config.models_folder
    files = with_settings(files, out)
    require_writable(out, files, [GENERAL_MODEL])
    publish(out, files, Result.TRAINING, keep_earlier=_holds_this_training(out, files))
    print(*(printable(out / name) for name in sorted(files)), sep="\n")


def _holds_this_training(folder: Path, files: dict[str, bytes]) -> bool:
    models = [name for name in files if name.endswith(".onnx") and name != "best.onnx"]
    same = [(folder / n).read_bytes() == files[n] for n in models if (folder / n).exists()]
    return is_whole(folder) and any(same) and all(same)


def _picked(client: "MlflowClient", run_id: str) -> list[Any]:
    found = client.get_run(run_id)
    if found.data.params.get("kind") != "model":
        raise StorageError(
            f"run {run_id} ({found.info.run_name}) has no model: pick one of kind model"
        )
    return [found]


def _latest(client: "MlflowClient", family: str) -> list[Any]:
    """The models of the family's latest training whose best model was logged whole, best first."""
    from treecast.reporting.mlflow_runs import BEST_TAG, TRAINING_TAG

    experiment = client.get_experiment_by_name(printable(family))
    ids = [experiment.experiment_id] if experiment else []
    whole = "attributes.status = 'FINISHED' and params.kind = 'model'"
    best = ids and client.search_runs(ids, f"{whole} and tags.`{BEST_TAG}` = 'true'", max_results=1)
    if not best:
        raise StorageError(f"MLflow has no trained model of family {family}")
    training = best[0].data.tags[TRAINING_TAG]
    same = f"tags.`{TRAINING_TAG}` = '{training}' and tags.`{BEST_TAG}` = 'false'"
    return [best[0], *client.search_runs(ids, f"{whole} and {same}")]


def _download(client: "MlflowClient", runs: list[Any]) -> dict[str, bytes]:
    """The first run's model becomes ``best.onnx``."""
    from treecast.reporting.mlflow_runs import EXPORT_FOLDER, FORMAT_TAG, FORMAT_VERSION

    files: dict[str, bytes] = {}
    for found in runs:
        run_id = found.info.run_id
        if int(found.data.tags.get(FORMAT_TAG, 0)) > FORMAT_VERSION:
            raise StorageError(f"run {run_id} is in a newer format: upgrade treecast")
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(client.download_artifacts(run_id, EXPORT_FOLDER, temporary))
            files |= {file.name: file.read_bytes() for file in folder.iterdir()}
        content = files.get(f"{found.data.params['method']}.onnx", b"")
        try:
            ModelFile(content)
        except TreecastError as error:
            raise StorageError(f"the model of run {run_id} {error}") from error
        files.setdefault("best.onnx", content)
    return files

"""What a training leaves in MLflow. Import this only inside ``store.opened``."""

import tempfile
import time
import uuid
from collections.abc import Mapping
from math import isfinite
from pathlib import Path

import mlflow
import numpy as np
import onnx
import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import Metric, Param
from mlflow.exceptions import MlflowException
from mlflow.models import ModelSignature
from mlflow.types import Schema, TensorSpec

from treecast.evaluation.metrics import ALL, ranking
from treecast.reporting import dashboard, mlflow_store, plots
from treecast.storage.paths import slug
from treecast.terminal import printable
from treecast.training.holdout import Training

FORMAT_VERSION = 1
EXPORT_FOLDER = "export"
FORMAT_TAG, TRAINING_TAG, BEST_TAG = "treecast.format_version", "treecast.training", "treecast.best"


def log_run(
    client: MlflowClient,
    experiment: str,
    name: str,
    params: Mapping[str, object],
    metrics: Mapping[str, float],
    files: Mapping[str, bytes],
    tags: Mapping[str, str] | None = None,
    model: tuple[str, bytes] | None = None,
) -> None:
    """A run that counts as finished only once all is stored. ``model``: a name and an ONNX file."""
    all_tags = {FORMAT_TAG: str(FORMAT_VERSION), "mlflow.source.name": "treecast", **(tags or {})}
    experiment_id = mlflow_store.experiment(client, printable(experiment))
    run_id = client.create_run(experiment_id, tags=all_tags, run_name=name).info.run_id
    status = "FAILED"
    try:
        now = int(time.time() * 1000)
        client.log_batch(
            run_id,
            [
                Metric(key, float(value), now, 0)
                for key, value in metrics.items()
                if isfinite(value)
            ],
            [Param(key, printable(value)[:500]) for key, value in params.items()],
        )
        with tempfile.TemporaryDirectory() as folder:
            for file, content in files.items():
                Path(folder, file).parent.mkdir(exist_ok=True)
                Path(folder, file).write_bytes(content)
            client.log_artifacts(run_id, folder)
        if model:
            _register(client, run_id, *model)
        status = "FINISHED"
    finally:
        client.set_terminated(run_id, status)


def log_training(
    client: MlflowClient,
    training: Training,
    out: Path,
    model_keys: Mapping[str, Mapping[str, object]],
    sampling: str,
) -> None:
    """A run for each model and baseline, worst first: the dashboard lists the newest on top."""
    trained = training.trained
    common = {
        "family": training.family,
        "data_fingerprint": training.dataset.fingerprint(),
        "sampling": sampling,
        "seed": training.settings.seed,
        "split_seed": training.settings.split_seed,
        "train_instances": len(training.split.train.labelled.instances),
        "test_instances": len(training.split.test.labelled.instances),
    }
    shared = {
        name: (out / name).read_bytes() for name in ("config.yaml", "split.csv", "metrics.csv")
    }
    experiment = mlflow_store.experiment(client, printable(training.family))
    client.set_experiment_tag(experiment, dashboard.VIEW_TAG, dashboard.RANKING)
    training_id = uuid.uuid4().hex
    for name in reversed(ranking(training.metrics, "test").index):
        is_model = name in trained.models
        params: dict[str, object] = {"method": name, "kind": "model" if is_model else "baseline"}
        metrics = _flat_metrics(training.metrics[training.metrics["method"] == name])
        files, model = dict(shared), None
        if is_model:
            registered = slug(printable(f"treecast-{training.family}-{name}"))
            model = registered, training.exports[name].files[f"{name}.onnx"]
            params |= {f"model.{key}": value for key, value in model_keys[name].items()}
            metrics["validation_ratio"] = trained.validation.get(name, np.nan)
            files |= {f"{EXPORT_FOLDER}/{k}": v for k, v in training.exports[name].files.items()}
            files["report.html"] = (out / "report.html").read_bytes()
            figure = plots.sample_runs(
                training.split.test, training.on_test, [name, "scip_default"]
            )
            files["plots/sample_runs.png"] = plots.as_png(figure)
            figure = plots.error_by_stage(training.metrics, [name, "scip_default"])
            files["plots/error_by_stage.png"] = plots.as_png(figure)
        tags = {TRAINING_TAG: training_id, BEST_TAG: str(name == trained.best).lower()}
        log_run(client, training.family, name, params | common, metrics, files, tags, model)


def _flat_metrics(rows: pd.DataFrame) -> dict[str, float]:
    """``test_ratio`` for all stages, ``test_early_ratio`` for one."""
    flat: dict[str, float] = {}
    for row in rows.drop(columns="method").to_dict("records"):
        prefix = "_".join(part for part in (row.pop("split"), row.pop("stage")) if part != ALL)
        flat |= {f"{prefix}_{key}": value for key, value in row.items()}
    return flat


def _register(client: MlflowClient, run_id: str, name: str, content: bytes) -> None:
    model = onnx.load_from_string(content)
    float32 = np.dtype(np.float32)
    width = model.graph.input[0].type.tensor_type.shape.dim[1].dim_value
    signature = ModelSignature(
        Schema([TensorSpec(float32, (-1, width), "features")]),
        Schema([TensorSpec(float32, (-1, 1), output.name) for output in model.graph.output]),
    )
    mlflow.set_experiment(experiment_id=client.get_run(run_id).info.experiment_id)
    with mlflow.start_run(run_id):
        logged = mlflow.onnx.log_model(
            model,
            name=client.get_run(run_id).info.run_name,
            signature=signature,
            pip_requirements=["onnx", "onnxruntime"],
            onnx_execution_providers=["CPUExecutionProvider"],
            save_as_external_data=False,
        )
    try:
        client.create_registered_model(name)
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":
            raise
    client.create_model_version(name, logged.model_uri, run_id, model_id=logged.model_id)

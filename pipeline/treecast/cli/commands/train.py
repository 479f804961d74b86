"""``treecast train``"""

import shlex
from pathlib import Path

from treecast.cli.config import Config
from treecast.cli.inputs import load_dataset, require_records
from treecast.cli.settings import training_settings, wanted_models
from treecast.dataset.tables import table_files
from treecast.evaluation.metrics import ranking
from treecast.export.stock_scip import with_settings
from treecast.reporting import mlflow_store
from treecast.reporting.console import print_ranking
from treecast.reporting.report import render_report
from treecast.storage.folders import Result, publish
from treecast.storage.tables import to_csv
from treecast.terminal import printable
from treecast.training.holdout import Training, train


def run(config: Config) -> None:
    wanted_models(config)  # a wrong setting is refused before any run is read or recorded
    out = config.models_folder
    if config.mlflow.enabled:
        mlflow_store.warn_if_unreachable()
    dataset = load_dataset(config)
    require_records(dataset)
    training = train(dataset, training_settings(config))
    _publish(config, training, out)
    _tell_results(config, training, out)
    if config.mlflow.enabled:
        # Last, so that whatever happens to the store or the server, the models are safe.
        with mlflow_store.opened(f"The models are safe in {out}") as client:
            from treecast.reporting.mlflow_runs import log_training

            log_training(client, training, out, config.model, config.sampling)


def _publish(config: Config, training: Training, out: Path) -> None:
    best = training.trained.best
    files = {name: data for e in training.exports.values() for name, data in e.files.items()}
    files |= {
        "best.onnx": files[f"{best}.onnx"],
        "split.csv": to_csv(training.split_table()),
        "metrics.csv": to_csv(training.metrics.round(9)),
        "config.yaml": config.as_yaml().encode(errors="backslashreplace"),
        "report.html": render_report(training).encode(errors="backslashreplace"),
    }
    publish(out, with_settings(files, out) | table_files(training.dataset), Result.TRAINING)


def _tell_results(config: Config, training: Training, out: Path) -> None:
    trained = training.trained
    tested = len(training.split.test.labelled.instances)
    title = f"{training.family}: error on {tested} test instance{'s' * (tested != 1)}"
    print_ranking(title, ranking(training.metrics, "test"), always={*trained.models, "general"})
    chosen = ", chosen by validation inside the training set" * bool(trained.validation)
    steps = {
        "Read": str(out / "report.html"),
        "Compare": "make ui   (or: treecast ui)" * config.mlflow.enabled,
        "Use": f"treecast solve INSTANCE --model {shlex.quote(str(out))}",
    }
    for_scip = [name for name, export in training.exports.items() if len(export.files) > 1]
    if for_scip:
        name = min(for_scip, key=lambda name: trained.validation.get(name, 0))
        steps["Stock SCIP"] = f"scip -s {shlex.quote(str(out / f'{name}.set'))} -f INSTANCE"
    print(printable(f"{out / 'best.onnx'} is {trained.best}{chosen}. Next:"))
    for label, step in steps.items():
        if step:
            print(printable(f"  {label:<11} {step}"))

"""``treecast pretrain``: the general model. Its held-out figures come from cross-validation."""

from dataclasses import replace

import numpy as np

from treecast.cli.config import Config
from treecast.cli.inputs import load_dataset, require_records
from treecast.cli.settings import training_settings, wanted_models
from treecast.evaluation.metrics import ranking
from treecast.export.checked import export_model
from treecast.export.model_file import Metadata
from treecast.models.base import Context
from treecast.reporting.console import print_ranking
from treecast.storage.folders import Result, publish
from treecast.storage.tables import to_csv
from treecast.terminal import printable, tell
from treecast.training import general
from treecast.training.cross_validation import CROSS_VALIDATED, cross_validated
from treecast.training.holdout import held_out_figures, solver_versions

_PUBLISHED = {"boosted": ".onnx", "scip_forest": ".rfcsv"}


def run(config: Config) -> None:
    config.general = False
    config.models = [*_PUBLISHED, "forest_reasonable"]
    wanted = wanted_models(config)
    dataset = load_dataset(config)
    records = dataset.records
    is_dense = records.per_run([len(run.moments) > 0 for run in records.runs], bool)
    records = records.where(
        ~is_dense | (np.arange(len(records)) % config.pretrain.dense_stride == 0)
    )
    dataset = replace(dataset, records=records)
    require_records(dataset)
    table = cross_validated(dataset, training_settings(config))
    ranked = ranking(table, CROSS_VALIDATED)
    print_ranking(f"{config.folds}-fold cross-validation by instance", ranked, wanted)

    tell("fitting on all runs")
    files = {
        "evaluation.csv": to_csv(table[table["method"].isin([*wanted, "scip_default"])].round(4))
    }
    for name in _PUBLISHED.keys() & ranked.index:
        model = wanted[name].fit(records, Context(config.seed, config.cores))
        metadata = Metadata(
            model=general.GENERAL,
            family=config.family.name,
            feature_names=model.features,
            solver_version=solver_versions(records),
            held_out=held_out_figures(ranked.loc[name]),
            smoothing=dataset.smoothing,
            trained_on=general.digests(records.runs),
        )
        export = export_model(model, metadata, records, model.on(records))
        files |= {k: data for k, data in export.files.items() if k.endswith(_PUBLISHED[name])}
    publish(config.models_folder, files, Result.PRETRAINING)
    print(*(printable(config.models_folder / name) for name in sorted(files)), sep="\n")

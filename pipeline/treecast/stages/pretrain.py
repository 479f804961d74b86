"""``treecast pretrain``: the general model. Its held-out figures come from cross-validation."""

from dataclasses import replace

import numpy as np

from treecast.atomic import staged
from treecast.export.files import export_model
from treecast.learn.fitted import Context
from treecast.learn.metrics import ranking
from treecast.learn.tables import to_csv
from treecast.live.model_file import Metadata
from treecast.stages import fitting
from treecast.stages.config import Config
from treecast.stages.console import print_ranking
from treecast.stages.evaluate import CROSS_VALIDATED, cross_validated
from treecast.stages.inputs import load_dataset
from treecast.stages.training import held_out_figures, solver_versions
from treecast.terminal import printable, tell

_PUBLISHED = {"boosted": ".onnx", "scip_forest": ".rfcsv"}


def run(config: Config) -> None:
    config.general = False
    config.models = [*_PUBLISHED, "forest_reasonable"]
    wanted = fitting.wanted_models(config)
    dataset = load_dataset(config)
    records = dataset.records
    is_dense = records.per_run([len(run.moments) > 0 for run in records.runs], bool)
    records = records.where(
        ~is_dense | (np.arange(len(records)) % config.pretrain.dense_stride == 0)
    )
    dataset = replace(dataset, records=records)
    table = cross_validated(config, dataset)
    ranked = ranking(table, CROSS_VALIDATED)
    print_ranking(f"{config.folds}-fold cross-validation by instance", ranked, wanted)

    tell("fitting on all runs")
    files = {
        "evaluation.csv": to_csv(table[table["method"].isin([*wanted, "scip_default"])].round(4))
    }
    for name in _PUBLISHED.keys() & ranked.index:
        model = wanted[name].fit(records, Context(config.seed, config.cores))
        metadata = Metadata(
            model=fitting.GENERAL,
            family=config.family.name,
            feature_names=model.features,
            solver_version=solver_versions(records),
            held_out=held_out_figures(ranked.loc[name]),
            smoothing=dataset.smoothing,
            trained_on=fitting.digests(records.runs),
        )
        export = export_model(model, metadata, records, model.on(records))
        files |= {k: data for k, data in export.files.items() if k.endswith(_PUBLISHED[name])}
    with staged(config.models_folder) as folder:
        for name, content in files.items():
            (folder / name).write_bytes(content)
    print(*(printable(config.models_folder / name) for name in sorted(files)), sep="\n")

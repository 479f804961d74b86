"""``treecast evaluate``"""

import pandas as pd

from treecast.bundled import GENERAL_MODEL
from treecast.cli.config import Config
from treecast.cli.inputs import load_dataset, require_records
from treecast.cli.settings import training_settings, wanted_models
from treecast.errors import ModelError
from treecast.evaluation.bootstrap import scores_with_intervals
from treecast.evaluation.metrics import baselines, ranking
from treecast.export.model_file import ModelFile
from treecast.reporting.console import figure, print_ranking
from treecast.storage.folders import Result, publish
from treecast.storage.tables import to_csv
from treecast.terminal import printable
from treecast.training import general
from treecast.training.cross_validation import BEST, CROSS_VALIDATED, cross_validated


def run(config: Config) -> None:
    if config.model_file:
        table = _one_model(config, config.model_file)
    else:
        wanted_models(config)
        dataset = load_dataset(config)
        require_records(dataset)
        table = cross_validated(dataset, training_settings(config))
        title = f"{config.family.name}: {config.folds}-fold cross-validation by instance"
        print_ranking(
            title, ranking(table, CROSS_VALIDATED), {*config.model, BEST, general.GENERAL}
        )
    path = config.models_folder / "evaluation.csv"
    publish(path.parent, {path.name: to_csv(table.round(9))}, Result.EVALUATION)
    print(printable(f"All methods and stages are in {path}"))


def _one_model(config: Config, path: str) -> pd.DataFrame:
    """Instances that the model was trained on are scored apart: they say nothing of its worth."""
    model = ModelFile.load(GENERAL_MODEL if path == general.GENERAL else path)
    metadata = model.metadata
    dataset = load_dataset(config, metadata.smoothing)
    require_records(dataset)
    records = dataset.records
    if lacking := records.lacking(metadata.feature_names):
        raise ModelError(f"{path}: needs {', '.join(lacking)}, which the input lacks")
    said = {metadata.model: general.score_file(model, records)} | baselines(records)
    seen = general.seen_by(metadata.trained_on, records)
    tables = []
    for split, rows, which in (("seen", seen, "it was trained on"), ("unseen", ~seen, "new to it")):
        if rows.any():
            tables.append(scores_with_intervals(split, records, said, rows, config.seed))
            title = f"{path} on {len(records.where(rows).instances)} instances {which}"
            print_ranking(title, ranking(tables[-1], split), {metadata.model})
    if not seen.all() and len(records.where(~seen).labelled) and "ratio" in metadata.held_out:
        now, then = ranking(tables[-1], "unseen").loc[metadata.model], metadata.held_out["ratio"]
        verdict = "worse than" if now["ratio_low"] > then else "no clear loss against"
        print(f"E is {figure(now['ratio'])} on new instances: {verdict} {then:.2f} at training.")
    return pd.concat(tables, ignore_index=True)

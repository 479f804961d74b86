"""``treecast evaluate``"""

from collections.abc import Mapping

import pandas as pd

from treecast.atomic import write_atomically
from treecast.bundled import GENERAL_MODEL
from treecast.errors import TreecastError
from treecast.learn.dataset import Dataset
from treecast.learn.evaluation import BEST, REFERENCE, bootstrap, cross_validate
from treecast.learn.metrics import baselines, ranking, score
from treecast.learn.records import Mask, Records
from treecast.learn.splits import require_instances
from treecast.learn.tables import to_csv
from treecast.live.model_file import ModelFile
from treecast.prediction import Prediction
from treecast.stages import fitting
from treecast.stages.config import Config
from treecast.stages.console import figure, print_ranking
from treecast.stages.inputs import load_dataset, require_records
from treecast.terminal import printable, tell

CROSS_VALIDATED = "cv"


def run(config: Config) -> None:
    if config.model_file:
        table = _one_model(config, config.model_file)
    else:
        fitting.wanted_models(config)
        dataset = load_dataset(config)
        table = cross_validated(config, dataset)
        title = f"{config.family.name}: {config.folds}-fold cross-validation by instance"
        print_ranking(
            title, ranking(table, CROSS_VALIDATED), {*config.model, BEST, fitting.GENERAL}
        )
    path = config.models_folder / "evaluation.csv"
    write_atomically(path, to_csv(table.round(9)))
    print(printable(f"All methods and stages are in {path}"))


def cross_validated(config: Config, dataset: Dataset) -> pd.DataFrame:
    require_records(dataset)
    records = dataset.records
    wanted = fitting.possible_models(fitting.wanted_models(config), records)
    start = fitting.starting_point(config, dataset, wanted)
    scored = ~fitting.seen_by(config.tuned_on, records)
    if not scored.all():
        tell("the instances that the settings were tuned on are fitted on, but not scored")
        require_instances(records.where(scored), 1, "scoring apart from the tuning")
    said = cross_validate(
        wanted, records, config.folds, start.context, lambda i, n: tell(f"fold {i} of {n}")
    )
    table = _scores(CROSS_VALIDATED, records, said | baselines(records), scored, config.seed)
    new = scored & start.new_to_general
    if start.general and (new & records.is_labelled).any():
        # Apart, because it is scored only on the instances that it has not seen.
        pair = {name: said[name] for name in said.keys() & {REFERENCE}}
        pair[fitting.GENERAL] = fitting.score_file(start.general, records)
        own = _scores(CROSS_VALIDATED, records, pair, new, config.seed)
        table = pd.concat([table, own[own["method"] == fitting.GENERAL]], ignore_index=True)
    return table


def _scores(
    split: str, records: Records, said: Mapping[str, Prediction], rows: Mask, seed: int
) -> pd.DataFrame:
    part = records.where(rows)
    methods = {name: prediction.where(rows) for name, prediction in said.items()}
    table = score(split, part, methods)
    if not len(part.labelled):
        return table
    return table.merge(bootstrap(part, methods, seed), how="left", on=["method", "stage"])


def _one_model(config: Config, path: str) -> pd.DataFrame:
    """Instances that the model was trained on are scored apart: they say nothing of its worth."""
    model = ModelFile.load(GENERAL_MODEL if path == fitting.GENERAL else path)
    metadata = model.metadata
    dataset = load_dataset(config, metadata.smoothing)
    require_records(dataset)
    records = dataset.records
    if lacking := records.lacking(metadata.feature_names):
        raise TreecastError(f"{path}: needs {', '.join(lacking)}, which the input lacks")
    said = {metadata.model: fitting.score_file(model, records)} | baselines(records)
    seen = fitting.seen_by(metadata.trained_on, records)
    tables = []
    for split, rows, which in (("seen", seen, "it was trained on"), ("unseen", ~seen, "new to it")):
        if rows.any():
            tables.append(_scores(split, records, said, rows, config.seed))
            title = f"{path} on {len(records.where(rows).instances)} instances {which}"
            print_ranking(title, ranking(tables[-1], split), {metadata.model})
    if not seen.all() and len(records.where(~seen).labelled) and "ratio" in metadata.held_out:
        now, then = ranking(tables[-1], "unseen").loc[metadata.model], metadata.held_out["ratio"]
        verdict = "worse than" if now["ratio_low"] > then else "no clear loss against"
        print(f"E is {figure(now['ratio'])} on new instances: {verdict} {then:.2f} at training.")
    return pd.concat(tables, ignore_index=True)

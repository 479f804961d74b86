"""One training, from a dataset to checked exports. It writes nothing."""

from dataclasses import dataclass
from math import isnan

import numpy as np
import pandas as pd

from treecast.export.files import Export, export_model
from treecast.learn.dataset import Dataset
from treecast.learn.fitted import Settings
from treecast.learn.metrics import baselines, ranking, score
from treecast.learn.models import Trained, train_models
from treecast.learn.records import STAGES, Records
from treecast.learn.splits import Split, split_by_instance
from treecast.live.model_file import Metadata
from treecast.prediction import Prediction
from treecast.stages import fitting
from treecast.stages.config import Config
from treecast.terminal import tell

_FEW_INSTANCES = 15
_HELD_OUT = ("n", "mse", "ratio", "acc2", *STAGES, "below_half", "coverage", "time_ratio")


@dataclass(frozen=True)
class Training:
    family: str
    dataset: Dataset
    split: Split
    trained: Trained
    on_test: dict[str, Prediction]
    metrics: pd.DataFrame
    exports: dict[str, Export]
    warnings: list[str]

    def split_table(self) -> pd.DataFrame:
        parts = {"train": self.split.train, "test": self.split.test}
        rows = sorted((name, part) for part, records in parts.items() for name in records.instances)
        return pd.DataFrame(rows, columns=["instance", "split"])


def train(config: Config, dataset: Dataset, wanted: dict[str, Settings]) -> Training:
    records = dataset.records
    split = split_by_instance(records, config.split.seed, config.split.test_share)
    warnings = _warnings(config, split)
    for warning in warnings:
        tell(f"warning: {warning}")
    wanted = fitting.possible_models(wanted, records)
    start = fitting.starting_point(config, dataset, wanted)
    tell(f"training {', '.join(wanted)}")
    trained = train_models(wanted, split.train, start.context.tested_on(split.test))

    said = {name: model.on(records) for name, model in trained.models.items()}
    in_test = np.isin(records.run_index, split.test.run_index)
    if start.general and start.new_to_general[in_test].all():
        said[fitting.GENERAL] = fitting.score_file(start.general, records)
    said |= baselines(records)
    on_train = {name: prediction.where(~in_test) for name, prediction in said.items()}
    on_test = {name: prediction.where(in_test) for name, prediction in said.items()}
    metrics = pd.concat(
        [score("train", split.train, on_train), score("test", split.test, on_test)],
        ignore_index=True,
    )

    ranked = ranking(metrics, "test")
    seen = fitting.digests(split.train.present_runs)
    exports = {}
    for name, model in trained.models.items():
        inherited = start.general.metadata.trained_on if start.general and model.has_prior else ()
        metadata = Metadata(
            model=name,
            family=config.family.name,
            feature_names=model.features,
            solver_version=solver_versions(records),
            held_out=held_out_figures(ranked.loc[name]),
            smoothing=dataset.smoothing,
            trained_on=seen + inherited,
        )
        exports[name] = export_model(model, metadata, records, said[name])
        if exports[name].refusal:
            tell(exports[name].refusal)
    return Training(
        config.family.name, dataset, split, trained, on_test, metrics, exports, warnings
    )


def solver_versions(records: Records) -> str:
    return ", ".join(sorted({run.solver for run in records.runs} - {""})) or "unknown"


def held_out_figures(row: pd.Series) -> dict[str, float]:
    return {key: round(float(row[key]), 4) for key in _HELD_OUT if not isnan(row[key])}


def _warnings(config: Config, split: Split) -> list[str]:
    warnings = []
    tested = len(split.test.labelled.instances)
    if tested + len(split.train.labelled.instances) < _FEW_INSTANCES:
        warnings.append(
            f"the test set has only {tested} instance(s), so its figures are mostly luck"
        )
    if twins := split.twins():
        warnings.append(
            f"{len(twins)} of {tested} test instances have an identical twin in training (such as "
            f"{twins[0]}), so the test figures are better than on new instances"
        )
    if config.tuned_on and fitting.seen_by(config.tuned_on, split.test).any():
        warnings.append(
            "these settings were tuned on some of the test instances, which flatters the test "
            "figures; use the seed and the runs that they were tuned with"
        )
    return warnings

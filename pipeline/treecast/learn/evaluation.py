"""Cross-validation by instance, and how sure its figures are."""

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from treecast.learn.fitted import Context, Settings
from treecast.learn.metrics import ALL, log_errors, mean_ratio
from treecast.learn.models import train_models
from treecast.learn.records import STAGES, Records
from treecast.learn.splits import LEAST_INSTANCES, assign_folds, require_instances
from treecast.prediction import Prediction
from treecast.search.snapshot import Array

BEST = "best"
REFERENCE = "forest_reasonable"
_RESAMPLES = 2000
_ENDS = (0.025, 0.975)


def cross_validate(
    wanted: Mapping[str, Settings],
    records: Records,
    folds: int,
    context: Context,
    on_fold: Callable[[int, int], None] = lambda fold, count: None,
) -> dict[str, Prediction]:
    """Each model's predictions for the instances that it was not fitted on.

    ``best`` is the model that validation inside each training fold chose.
    """
    require_instances(records, LEAST_INSTANCES + (folds == 2), "cross-validation")
    fold_of = assign_folds(records, folds, context.seed)
    outputs: dict[str, dict[str, Array]] = defaultdict(dict)
    for fold in range(fold_of.max() + 1):
        on_fold(fold + 1, fold_of.max() + 1)
        held = fold_of == fold
        trained = train_models(wanted, records.where(~held), context.tested_on(records.where(held)))
        said = {
            name: model.on(records.where(held)).given() for name, model in trained.models.items()
        }
        if len(said) > 1:
            best = said[trained.best]
            said[BEST] = {"time_share": best["completion"]} | best
        for name, given in said.items():
            for output, values in given.items():
                outputs[name].setdefault(output, np.full(len(records), np.nan))[held] = values
    # Only some folds' best model may have given intervals.
    return {
        name: Prediction(**{k: values for k, values in given.items() if not np.isnan(values).any()})
        for name, given in outputs.items()
    }


def bootstrap(records: Records, methods: Mapping[str, Prediction], seed: int) -> pd.DataFrame:
    """95 % intervals of E, and of its difference from the forest's, from resampled instances.

    Records of one instance are not independent, so an instance is drawn whole. All methods get the
    same draws.
    """
    labelled = records.labelled
    names, instance = np.unique(labelled.instance, return_inverse=True)
    chances = np.full(len(names), 1 / len(names))
    draws = np.random.default_rng(seed).multinomial(len(names), chances, _RESAMPLES).astype(float)
    errors = {
        name: np.abs(log_errors(labelled, said.completion[records.is_labelled]))
        for name, said in methods.items()
    }
    rows = []
    for index, stage in enumerate([*STAGES, ALL]):
        inside = (labelled.stage == index) | (stage == ALL)
        counts = draws @ np.bincount(instance, inside)
        if not inside.any():
            continue
        ratios = {
            name: np.exp(
                (draws @ np.bincount(instance, error * inside))[counts > 0] / counts[counts > 0]
            )
            for name, error in errors.items()
        }
        for name, ratio in ratios.items():
            row: dict[str, str | float] = {"method": name, "stage": stage}
            row["ratio_low"], row["ratio_high"] = np.quantile(ratio, _ENDS)
            if REFERENCE in ratios:
                own, forest = (mean_ratio(errors[key][inside]) for key in (name, REFERENCE))
                row["difference"] = own - forest
                ends = np.quantile(ratio - ratios[REFERENCE], _ENDS)
                row["difference_low"], row["difference_high"] = ends
            rows.append(row)
    return pd.DataFrame(rows)

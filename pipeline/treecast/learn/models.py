"""Fitting the configured models, and choosing the best without the test set."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from treecast.errors import TreecastError
from treecast.learn.fitted import Context, Fitted, Settings
from treecast.learn.metrics import log_errors
from treecast.learn.paper_models import (
    ForestSettings,
    LinearSettings,
    MonotoneSettings,
    TreeSettings,
)
from treecast.learn.log_forest import LogForestSettings
from treecast.learn.boosted import BoostedSettings
from treecast.learn.records import Records
from treecast.learn.splits import VALIDATION_FOLDS, assign_folds
from treecast.search.snapshot import Array

KINDS: dict[str, type[Settings]] = {
    "linear": LinearSettings,
    "monotone": MonotoneSettings,
    "tree": TreeSettings,
    "forest": ForestSettings,
    "log_forest": LogForestSettings,
    "boosted": BoostedSettings,
}
_VALIDATION_TREES = 0.1
"""Share of a forest's trees that its validation grows in each fold."""


def settings_class(kind: str) -> type[Settings]:
    if kind not in KINDS:
        raise TreecastError(f"no kind of model {kind!r}; there are {', '.join(KINDS)}")
    return KINDS[kind]


@dataclass(frozen=True)
class Trained:
    models: dict[str, Fitted]
    validation: dict[str, float]
    """E by grouped cross-validation inside the training set. Empty if there was no choice."""

    @property
    def best(self) -> str:
        return min(self.models, key=lambda name: self.validation.get(name, 0))


def train_models(wanted: Mapping[str, Settings], records: Records, context: Context) -> Trained:
    models, validation = {}, {}
    for name, settings in wanted.items():
        try:
            models[name] = fitted = settings.fit(records, context)
        except ValueError as error:
            raise TreecastError(f"model.{name}: {' '.join(str(error).split())}") from error
        if len(wanted) > 1:
            said = fitted.validation
            if said is None:
                said = _out_of_fold(settings, records.labelled, context)
            validation[name] = float(np.exp(np.abs(log_errors(records.labelled, said)).mean()))
    return Trained(models, validation)


def _out_of_fold(settings: Settings, labelled: Records, context: Context) -> Array:
    if isinstance(settings, ForestSettings):
        settings = replace(settings, trees=max(round(settings.trees * _VALIDATION_TREES), 1))
    folds = assign_folds(labelled, VALIDATION_FOLDS, context.seed)
    said = np.empty(len(labelled))
    for fold in np.unique(folds):
        fitted = settings.fit(labelled.where(folds != fold), context)
        said[folds == fold] = fitted.on(labelled.where(folds == fold)).completion
    return said

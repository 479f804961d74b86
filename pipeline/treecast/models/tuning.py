"""Searching the boosted model's settings with Optuna, on grouped folds of a training set."""

import sqlite3
from dataclasses import replace
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, Trial, TrialState

from treecast.dataset.records import Records
from treecast.evaluation.metrics import log_errors, mean_ratio
from treecast.models.base import Context
from treecast.models.boosted import BoostedSettings

# bound_weight is not searched: it trades E against stopped runs, which is for the user to choose.
SPACE: dict[str, BaseDistribution] = {
    "rounds": IntDistribution(100, 800, log=True),
    "learning_rate": FloatDistribution(0.02, 0.2, log=True),
    "leaves": IntDistribution(4, 64, log=True),
    "least_in_leaf": IntDistribution(5, 200, log=True),
    "feature_share": FloatDistribution(0.1, 1.0),
    "random_splits": CategoricalDistribution([True, False]),
}


class Search:
    """A study that is stored after every trial. Its first trial is the settings it was given."""

    def __init__(self, database: Path, name: str, start: BoostedSettings) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        # As a URL, a path could not hold every character.
        storage = optuna.storages.RDBStorage(
            "sqlite://", {"creator": lambda: sqlite3.connect(database, timeout=30)}
        )
        self._study = optuna.create_study(storage=storage, study_name=name, load_if_exists=True)
        self._start = start

    @property
    def trials(self) -> list[FrozenTrial]:
        """The finished ones. A trial's value is E, and ``settings`` gives what it tried."""
        return self._study.get_trials(states=[TrialState.COMPLETE])

    @property
    def best(self) -> FrozenTrial:
        return self._study.best_trial

    def settings(self, trial: Trial | FrozenTrial) -> BoostedSettings:
        rounded: dict[str, Any] = {
            k: round(v, 4) if isinstance(v, float) else v for k, v in trial.params.items()
        }
        return replace(self._start, **rounded)

    def step(self, records: Records, context: Context) -> FrozenTrial:
        # A new seed for each trial: a resumed search must not draw its first trials again.
        self._study.sampler = optuna.samplers.TPESampler(seed=context.seed + len(self.trials))
        trial = self._study.ask(SPACE if self.trials else {})
        said = self.settings(trial).validate(records, context)
        return self._study.tell(trial, mean_ratio(log_errors(records.labelled, said)))

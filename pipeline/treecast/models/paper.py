"""The paper's regressors (7.2): squared error of the completion, on the nine features."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor

from treecast.dataset.records import Records
from treecast.features import NINE
from treecast.models.base import Context, Fitted, Matrix, Settings
from treecast.models.trees import Trees
from treecast.prediction import Prediction
from treecast.search.classic import SCIP_COEFFICIENTS, clip
from treecast.search.snapshot import Array

_WEIGHT, _SSG = NINE.index("tree_weight"), NINE.index("ssg")


@dataclass(frozen=True)
class Linear(Fitted):
    coefficients: Array
    intercept: float

    def predict(self, matrix: Matrix) -> Prediction:
        return Prediction(clip(matrix.astype(np.float64) @ self.coefficients + self.intercept))


@dataclass(frozen=True)
class Monotone(Linear):
    @property
    def of_weight(self) -> float:
        return float(self.coefficients[_WEIGHT])

    @property
    def of_ssg(self) -> float:
        return self.intercept


@dataclass(frozen=True)
class Forest(Fitted):
    """The mean of one or more scikit-learn trees."""

    estimators: list[Any]

    @property
    def trees(self) -> Trees:
        """Each with its own prediction, still to be averaged."""
        return Trees.joined([Trees.of_sklearn(estimator) for estimator in self.estimators])

    def predict(self, matrix: Matrix) -> Prediction:
        matrix = np.ascontiguousarray(matrix)
        total = sum(estimator.tree_.predict(matrix)[:, 0] for estimator in self.estimators)
        return Prediction(clip(np.asarray(total) / len(self.estimators)))

    @classmethod
    def of(cls, estimators: list[Any]) -> "Forest":
        shares = np.mean([e.tree_.compute_feature_importances() for e in estimators], axis=0)
        return cls(estimators, importance=dict(zip(NINE, shares.tolist(), strict=True)))


@dataclass(frozen=True)
class LinearSettings(Settings):
    def fit(self, records: Records, context: Context) -> Linear:
        labelled = records.labelled
        fitted = LinearRegression().fit(labelled.features(NINE).astype(float), labelled.completion)
        return Linear(fitted.coef_, float(fitted.intercept_))


@dataclass(frozen=True)
class MonotoneSettings(Settings):
    def fit(self, records: Records, context: Context) -> Monotone:
        """Least squares of ``a * weight + (1 - a) * (1 - ssg)`` over ``0 <= a <= 1``."""
        labelled = records.labelled
        closed = 1 - labelled.column("ssg")
        lead = labelled.column("tree_weight") - closed
        share = SCIP_COEFFICIENTS[0]
        if spread := lead @ lead:
            share = float(np.clip(lead @ (labelled.completion - closed) / spread, 0, 1))
        share, rest = round(share, 6), round(1 - round(share, 6), 6)
        coefficients = np.zeros(len(NINE))
        coefficients[[_WEIGHT, _SSG]] = share, -rest
        return Monotone(coefficients, rest)


@dataclass(frozen=True)
class TreeSettings(Settings):
    least_to_split: int
    least_in_leaf: int
    least_gain: float

    def fit(self, records: Records, context: Context) -> Forest:
        labelled = records.labelled
        tree = DecisionTreeRegressor(
            min_samples_split=self.least_to_split,
            min_samples_leaf=self.least_in_leaf,
            min_impurity_decrease=self.least_gain * float(np.var(labelled.completion)),
            random_state=context.seed,
        )
        return Forest.of([tree.fit(labelled.features(NINE), labelled.completion)])


@dataclass(frozen=True)
class ForestSettings(Settings):
    trees: int
    node_size: int
    features_a_split: int

    def fit(self, records: Records, context: Context) -> Forest:
        labelled = records.labelled
        matrix = labelled.features(NINE)
        return Forest.of(self._grow(RandomForestRegressor, matrix, labelled.completion, context))

    def _grow(self, kind: Any, matrix: Matrix, target: Array, context: Context) -> list[Any]:
        """The trees of one of scikit-learn's forests."""
        forest = kind(
            self.trees,
            min_samples_split=self.node_size,
            max_features=self.features_a_split,
            random_state=context.seed,
            n_jobs=context.jobs,
        )
        return forest.fit(matrix, target).estimators_

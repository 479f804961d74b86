"""The ``scip_forest`` model: the best that stock SCIP's plain forest can be made to do for E."""

from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor

from treecast.features import NINE
from treecast.learn.fitted import Context
from treecast.learn.paper_models import Forest, ForestSettings
from treecast.learn.records import Records


@dataclass(frozen=True)
class LogForestSettings(ForestSettings):
    def fit(self, records: Records, context: Context) -> Forest:
        labelled = records.labelled
        matrix, completion = labelled.features(NINE), labelled.completion
        forest = ExtraTreesRegressor(
            self.trees,
            min_samples_split=self.node_size,
            max_features=self.features_a_split,
            random_state=context.seed,
            n_jobs=context.jobs,
        ).fit(matrix, np.log(completion))
        for estimator in forest.estimators_:
            estimator.tree_.value[:] = np.exp(estimator.tree_.value)
        return Forest.of(forest.estimators_)

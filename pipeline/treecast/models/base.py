"""What every fitted model offers, and what fitting one is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from treecast.dataset.records import Records
from treecast.features import NINE
from treecast.models.trees import Trees
from treecast.prediction import Prediction
from treecast.search.snapshot import Array

Matrix = NDArray[np.float32]


@dataclass(frozen=True, kw_only=True)
class Fitted:
    features: tuple[str, ...] = NINE
    importance: Mapping[str, float] = field(default_factory=dict)
    validation: Array | None = None
    """If fitting yields them: labelled records' completions from models that left them out."""
    has_prior: bool = False
    """Whether the general model, and so what it has seen, is part of this one."""

    def predict(self, matrix: Matrix) -> Prediction:
        raise NotImplementedError

    def on(self, records: Records) -> Prediction:
        if not len(records):
            return Prediction(np.empty(0))
        return self.predict(records.features(self.features))


@dataclass(frozen=True)
class Prior:
    """A boosted model to start from."""

    heads: Mapping[str, Trees]
    score: Callable[[Matrix], Mapping[str, Array]]
    """The sum of each head's trees."""
    seen: frozenset[str] = frozenset()
    """The instances at hand that it was trained on."""


@dataclass(frozen=True)
class Context:
    seed: int = 0
    jobs: int = 1
    prior: Prior | None = None

    def tested_on(self, test: Records) -> "Context":
        """Without the prior, if that has seen a test instance."""
        leaks = self.prior and self.prior.seen.intersection(test.instances)
        return replace(self, prior=None) if leaks else self


@dataclass(frozen=True)
class Settings:
    """A kind of model. The fields of a subclass are the keys of its files in ``conf/model``."""

    @property
    def features(self) -> tuple[str, ...]:
        return NINE

    def fit(self, records: Records, context: Context) -> Fitted:
        raise NotImplementedError

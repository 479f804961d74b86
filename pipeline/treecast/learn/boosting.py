"""One quantity fitted by LightGBM, once for each fold of the instances.

The model is the mean of the folds' models. So every training record also has a prediction from a
model that never saw its instance, which chooses the number of rounds and calibrates the intervals.
"""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import log
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from treecast.learn.fitted import Context, Matrix
from treecast.learn.records import Mask
from treecast.learn.trees import Trees
from treecast.search.snapshot import Array

Rows = NDArray[np.intp]
_ROUNDING = 0.05
"""Of the absolute error's corner: within 5 % of the truth it acts like a squared error."""
_STEP_WIDTH = 0.25
_STAGES = (0, 0.03, 0.08, 0.15, 0.3, 0.5, 0.75, 1)
"""The shares of the rounds that are candidates."""
_CLEAR_GAIN = 0.03


class Loss(Protocol):
    @property
    def target(self) -> Array: ...

    def value(self, said: Array) -> float: ...

    def start(self) -> float: ...

    def objective(self, rows: Rows) -> dict[str, Any]: ...


@dataclass(frozen=True)
class CensoredLoss:
    """Absolute error of a logarithm, which is log E. Some targets are only lower bounds.

    A bound costs ``bound_weight`` if the estimate is under half of it, by a smooth step. A cost
    that kept growing would let a few hopeless runs lift every estimate.
    """

    target: Array
    is_bound: Mask
    bound_weight: float

    def value(self, said: Array) -> float:
        error = np.maximum(said, 0) - self.target
        missed = expit(-(error + log(2)) / _STEP_WIDTH)
        return float(np.where(self.is_bound, self.bound_weight * missed, np.abs(error)).mean())

    def start(self) -> float:
        return float(np.median(self.target[~self.is_bound]))

    def objective(self, rows: Rows) -> dict[str, Any]:
        target, is_bound = self.target[rows], self.is_bound[rows]

        def derivatives(said: Array, _: object) -> tuple[Array, Array]:
            # The curvatures are those of reweighted least squares: steps then suit the error.
            error = said - target
            curvature = 1 / np.sqrt(error**2 + _ROUNDING**2)
            gradient = error * curvature
            missed = expit(-(error[is_bound] + log(2)) / _STEP_WIDTH)
            push = self.bound_weight * missed * (1 - missed) / _STEP_WIDTH
            gradient[is_bound], curvature[is_bound] = -push, push / (2 * _STEP_WIDTH) + 1e-3
            return gradient, curvature

        return {"objective": derivatives}


@dataclass(frozen=True)
class QuantileLoss:
    target: Array
    level: float

    def value(self, said: Array) -> float:
        error = self.target - said
        return float(np.maximum(self.level * error, (self.level - 1) * error).mean())

    def start(self) -> float:
        return float(np.quantile(self.target, self.level))

    def objective(self, rows: Rows) -> dict[str, Any]:
        return {"objective": "quantile", "alpha": self.level}


@dataclass(frozen=True)
class Head:
    boosters: list[Any]
    rounds: int
    constant: float
    width: int
    """It reads this many of the first features."""
    out_of_fold: Array

    def predict(self, matrix: Matrix, jobs: int) -> Array:
        """What it adds to the prior's score."""
        part = np.ascontiguousarray(matrix[:, : self.width])
        total = np.zeros(len(matrix))
        for booster in self.boosters:
            total += booster.predict(part, num_iteration=self.rounds, num_threads=jobs)
        return self.constant + total / max(len(self.boosters), 1)

    def trees(self) -> Trees:
        share = 1 / max(len(self.boosters), 1)
        parts = [Trees.of_lightgbm(b, self.rounds).scaled(share) for b in self.boosters]
        return Trees.joined([Trees.constant(self.constant), *parts])


def fit_head(
    matrix: Matrix,
    loss: Loss,
    prior: Array | None,
    folds: Rows,
    rounds: int,
    parameters: Mapping[str, Any],
    context: Context,
) -> Head:
    import lightgbm  # here, so that the paper's models are trained without loading it

    constant = loss.start() if prior is None else 0.0
    start = np.full(len(matrix), constant) if prior is None else prior
    stages = sorted({round(share * rounds) for share in _STAGES})
    staged = np.tile(start, (len(stages), 1))

    def fit_fold(fold: int) -> Any:
        (rows,) = np.nonzero(folds != fold)
        # One thread each, so that the result does not depend on the number of cores.
        fixed = {"num_threads": 1, "deterministic": True, "force_col_wise": True, "verbose": -1}
        settings = {**parameters, **fixed, **loss.objective(rows), "seed": context.seed + fold}
        data = lightgbm.Dataset(matrix[rows], loss.target[rows], init_score=start[rows])
        booster = lightgbm.train(settings | {"feature_pre_filter": False}, data, rounds)
        held = np.ascontiguousarray(matrix[folds == fold])
        for place in range(1, len(stages)):
            done, count = stages[place - 1], stages[place] - stages[place - 1]
            if done < booster.current_iteration():
                staged[place:, folds == fold] += booster.predict(held, done, count, num_threads=1)
        return booster

    names = np.unique(folds).tolist()
    if min(np.sum(folds != fold) for fold in names) < 2 * parameters["min_data_in_leaf"]:
        return Head([], 0, constant, matrix.shape[1], start)
    with ThreadPoolExecutor(context.jobs) as pool:
        boosters = list(pool.map(fit_fold, names))
    losses = np.array([loss.value(said) for said in staged])
    if prior is not None:  # a few runs must show a clear gain before they change the general model
        losses[0] *= 1 - _CLEAR_GAIN
    best = int(np.argmin(losses))
    return Head(boosters if best else [], stages[best], constant, matrix.shape[1], staged[best])

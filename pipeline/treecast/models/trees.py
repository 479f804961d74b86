"""Regression trees as flat arrays: the form that both ONNX and SCIP's RFCSV are written from."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treecast.search.snapshot import Array

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Trees:
    """Trees whose predictions add up. Each array has an entry for each node, tree after tree.

    A record goes right if its feature is greater than the node's value.
    """

    node: Indices
    """Counts from 0 within each tree; 0 is the root."""
    left: Indices
    right: Indices
    feature: Indices
    """-1 at a leaf, as are ``left`` and ``right``."""
    value: Array
    """The threshold, or at a leaf the prediction."""

    @property
    def is_leaf(self) -> NDArray[np.bool_]:
        return self.feature < 0

    @property
    def tree(self) -> Indices:
        return np.cumsum(self.node == 0) - 1

    @property
    def count(self) -> int:
        return int(np.sum(self.node == 0))

    @classmethod
    def joined(cls, parts: Sequence["Trees"]) -> "Trees":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    @classmethod
    def of_rows(cls, rows: Sequence[tuple[int, int, int, float]]) -> "Trees":
        """One tree, from ``(left, right, feature, value)`` of each node."""
        left, right, feature, value = (np.array(values) for values in zip(*rows, strict=True))
        return cls(np.arange(len(rows)), left, right, feature, value.astype(np.float64))

    @classmethod
    def constant(cls, value: float) -> "Trees":
        return cls.of_rows([(-1, -1, -1, value)])

    @classmethod
    def of_sklearn(cls, estimator: Any) -> "Trees":
        tree = estimator.tree_
        leaf = tree.children_left < 0
        return cls(
            np.arange(tree.node_count),
            tree.children_left,
            tree.children_right,
            np.where(leaf, -1, tree.feature),
            np.where(leaf, tree.value[:, 0, 0], tree.threshold),
        )

    @classmethod
    def of_lightgbm(cls, booster: Any, rounds: int) -> "Trees":
        """The first ``rounds`` trees. Features are never missing, so every split is plain."""
        parts = []
        for text in booster.model_to_string(num_iteration=rounds).split("\nTree=")[1:]:
            entry = dict(line.split("=", 1) for line in text.partition("\n\n")[0].split("\n")[1:])
            inner = int(entry["num_leaves"]) - 1
            left, right, feature = (
                np.array(entry[key].split(), dtype=np.int64)
                for key in ("left_child", "right_child", "split_feature")
            )
            none = np.full(inner + 1, -1)
            parts.append(
                cls(
                    np.arange(2 * inner + 1),
                    # LightGBM writes leaf i as ~i; here the leaves follow the inner nodes.
                    np.concatenate([np.where(left < 0, inner + ~left, left), none]),
                    np.concatenate([np.where(right < 0, inner + ~right, right), none]),
                    np.concatenate([feature, none]),
                    np.array(f"{entry['threshold']} {entry['leaf_value']}".split(), dtype=float),
                )
            )
        return cls.joined(parts)

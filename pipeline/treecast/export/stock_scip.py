"""The files that put a model into stock SCIP."""

from pathlib import Path

import numpy as np

from treecast.errors import ModelError
from treecast.features import NINE
from treecast.models.paper import Monotone
from treecast.models.trees import Trees
from treecast.search.smoothing import SCIP_SMOOTHING, Smoothing

MAX_ROWS = 10_000_000


def _require_scip_smoothing(smoothing: Smoothing) -> None:
    if smoothing != SCIP_SMOOTHING:
        raise ModelError("it was trained with other smoothing than SCIP's, which is fixed")


def rfcsv(trees: Trees, smoothing: Smoothing) -> str:
    """A forest that SCIP averages. SCIP checks nothing as it loads one, so this does."""
    _require_scip_smoothing(smoothing)
    rows = len(trees.node)
    if rows > MAX_ROWS:
        raise ModelError(f"it has {rows:,} nodes, and SCIP loads at most {MAX_ROWS:,}")
    inner = ~trees.is_leaf
    size = np.bincount(trees.tree)[trees.tree]
    sound = rows and trees.feature.max() < len(NINE) and np.isfinite(trees.value).all()
    for child in (trees.left, trees.right):
        sound = sound and ((trees.node < child) & (child < size))[inner].all()
    if not sound:
        raise ModelError("its trees are not a forest on SCIP's nine features")
    columns = (trees.node, trees.left, trees.right, trees.feature, trees.value)
    lines = map("%d,%d,%d,%d,%.9g\n".__mod__, zip(*(c.tolist() for c in columns), strict=True))
    return f"### NTREES={trees.count} FEATURE_DIM={len(NINE)} LENGTH={rows}\n" + "".join(lines)


def forest_settings(forest: Path) -> bytes:
    """SCIP looks for a relative name in its working directory, so the name is absolute."""
    return (
        "# Shows this forest's estimate in the compl. column. The search is not changed.\n"
        "# If you move the forest, change its path here.\n"
        f'estimation/regforestfilename = "{forest.absolute()}"\n'
    ).encode(errors="surrogateescape")


def monotone_settings(model: Monotone) -> str:
    """The formula has no trend in it, so it holds under any smoothing."""
    return (
        "# Shows this mix of tree weight and SSG in the compl. column. The search is not changed.\n"
        "estimation/completiontype = m\n"
        f"estimation/coefmonoweight = {model.of_weight}\n"
        f"estimation/coefmonossg = {model.of_ssg}\n"
    )

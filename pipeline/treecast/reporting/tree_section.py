"""``report.html``: one file that needs no network and no script."""

from collections.abc import Mapping
from html import escape
from math import isnan

from treecast.dataset.records import STAGES
from treecast.evaluation.metrics import ranking
from treecast.features import NINE
from treecast.models.regressor import Forest
from treecast.models.trees import Trees
from treecast.reporting import plots
from treecast.reporting.console import figure, share
from treecast.training.holdout import Training

_MOST_FEATURES = 12
_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#1c1c1c;background:#fff;max-width:62rem;
  margin:2rem auto;padding:0 1rem}
h1{overflow-wrap:anywhere} h2{margin:2.2rem 0 .2rem} p{margin:.3rem 0 .8rem}
svg{width:100%;height:auto}
.wide{overflow-x:auto} table{border-collapse:collapse;font-size:13px;
  font-variant-numeric:tabular-nums}
th,td{padding:.12rem .5rem;text-align:right} th:first-child,td:first-child{text-align:left}
th{border-bottom:1px solid #999;vertical-align:bottom} .best{font-weight:700;background:#e8f2f9}
.baseline{color:#666} .warning{background:#fff4d6;padding:.5rem .8rem;border-left:4px solid #e69f00}
.columns{display:flex;flex-wrap:wrap;gap:1rem 2.5rem;align-items:start}
.bar{height:.8rem;background:#0072b2}
.tree,.tree ul{list-style:none;margin:0;padding-left:1.3rem} .tree ul{border-left:1px solid #bbb}
.tree b{background:#e8f2f9;padding:0 .4rem;border-radius:.2rem}
"""
_COLUMNS = {
    "ratio": ("E", figure),
    **{stage: (stage, figure) for stage in STAGES},
    "mse": ("MSE", "{:.3f}".format),
    "acc2": ("within 2x", share),
    "acc4": ("within 4x", share),
    "moment_ratio": ("E at any moment", figure),
    "time_ratio": ("E of time", figure),
    "below_half": ("below half", share),
    "coverage": ("80 % interval covers", share),
    "validation": ("E in validation", figure),
}


def render_report(training: Training) -> str:
    trained, split = training.trained, training.split
    ranked = ranking(training.metrics, "test")
    models = [name for name in ranked.index if name in trained.models]
    # First in every picture, so that they keep their colours.
    leading = list(dict.fromkeys([trained.best, *({"forest_reasonable"} & {*models})]))
    models = list(dict.fromkeys([*leading, *models]))
    family = escape(training.family)
    best, default = (figure(ranked.loc[name, "ratio"]) for name in (trained.best, "scip_default"))
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>treecast: {family}</title>',
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>',
        f"<h1>treecast: {family}</h1>",
        f"<p><code>best.onnx</code> is <b>{escape(trained.best)}</b>. On unseen instances its tree "
        f"size is typically off by a factor of <b>{best}</b>; SCIP's own display by {default}. "
        f"Trained on {len(split.train.labelled):,} records of "
        f"{len(split.train.labelled.instances)} solved instances, tested on "
        f"{len(split.test.labelled):,} of {len(split.test.labelled.instances)}.</p>",
        *(f'<p class="warning">Warning: {escape(text)}.</p>' for text in training.warnings),
        "<h2>Ranking on the test set</h2><p>E is the geometric mean of the factor between estimate "
        "and truth; 1 is exact. Stages go by tree weight: up to 0.3, up to 0.6, above. Grey "
        "methods were not trained here. Validation chooses the best model, not this ranking.</p>",
        _ranking(training),
        "<h2>Error by stage</h2>",
        plots.as_svg(plots.error_by_stage(training.metrics, [*models, "scip_default"])),
        "<h2>Estimates along test runs</h2><p>From a small tree to a large one. A line ends at the "
        "last report, which comes at 99 % of the tree weight.</p>",
        plots.as_svg(plots.sample_runs(split.test, training.on_test, [*leading, "scip_default"])),
    ]
    if isinstance(tree := trained.models.get("tree"), Forest):
        parts += [
            "<h2>The regression tree</h2><p>Each path ends in an estimate of the completion.</p>",
            f'<ul class="tree">{_branches(tree.trees, 0)}</ul>',
        ]
    if tables := [_importance(n, i) for n in models if (i := trained.models[n].importance)]:
        parts += [
            "<h2>Feature importance</h2><p>Each feature's share of the gain of all splits.</p>",
            f'<div class="columns">{"".join(tables[:2])}</div>',
        ]
    parts += [
        "<h2>Time against completion</h2><p>Right of zero, a larger share of the time is spent "
        "than of the nodes: presolve and the root take time and add no nodes.</p>",
        plots.as_svg(plots.time_against_completion(training.dataset.records.labelled)),
        "</html>\n",
    ]
    return "\n".join(parts)


def _ranking(training: Training) -> str:
    trained = training.trained
    ranked = ranking(training.metrics, "test")
    ranked["validation"] = [trained.validation.get(name, float("nan")) for name in ranked.index]
    columns = {key: shown for key, shown in _COLUMNS.items() if ranked[key].notna().any()}
    rows = ["<tr><th>method" + "".join(f"<th>{title}" for title, _ in columns.values())]
    for name, row in ranked.to_dict("index").items():
        kind = "best" if name == trained.best else "model" if name in trained.models else "baseline"
        cells = ("" if isnan(row[key]) else show(row[key]) for key, (_, show) in columns.items())
        rows.append(f'<tr class="{kind}"><td>{escape(name)}' + "".join(f"<td>{c}" for c in cells))
    return f'<div class="wide"><table>{"".join(rows)}</table></div>'


def _branches(tree: Trees, node: int) -> str:
    if tree.is_leaf[node]:
        return f"<b>{tree.value[node]:.0%}</b>"
    items = []
    for child, relation in ((tree.left[node], "&le;"), (tree.right[node], "&gt;")):
        below = _branches(tree, child)
        test = f"{NINE[tree.feature[node]]} {relation} {tree.value[node]:.5g}"
        items.append(
            f"<li>{test} &rarr; {below}" if tree.is_leaf[child] else f"<li>{test}<ul>{below}</ul>"
        )
    return "".join(items)


def _importance(model: str, shares: Mapping[str, float]) -> str:
    top = sorted(shares.items(), key=lambda item: -item[1])[:_MOST_FEATURES]
    scale = 9 / (top[0][1] or 1)
    rows = "".join(
        f"<tr><td>{name}<td>{part:.0%}<td>"
        f'<div class="bar" style="width:{part * scale:.1f}rem"></div>'
        for name, part in top
    )
    return f'<table><tr><th colspan="3">{escape(model)}{rows}</table>'

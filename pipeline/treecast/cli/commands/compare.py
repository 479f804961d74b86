"""``treecast evaluate families=[...]``: the comparison of the paper's Figure 7."""

from collections.abc import Sequence

import pandas as pd

from treecast.cli.config import Config
from treecast.cli.inputs import load_dataset, require_records
from treecast.cli.settings import training_settings
from treecast.errors import UsageError
from treecast.evaluation.metrics import ALL
from treecast.reporting import plots
from treecast.reporting.console import figure, print_table
from treecast.storage.folders import Result, publish
from treecast.storage.tables import to_csv
from treecast.terminal import printable, tell
from treecast.training.cross_validation import BEST, cross_validated
from treecast.training.general import GENERAL


def run(config: Config, members: Sequence[Config]) -> None:
    if config.logs or config.instances or config.model_file:
        raise UsageError("families=[...] cannot be combined with logs=, instances= or model=")
    tables = []
    for member in members:
        tell(f"family {member.family.name}")
        dataset = load_dataset(member)
        require_records(dataset)
        tables.append(cross_validated(dataset, training_settings(member)))
        tables[-1].insert(0, "family", member.family.name)
    table = pd.concat(tables, ignore_index=True)
    overall = table[table["stage"] == ALL]
    ratios = overall.pivot_table("ratio", "method", "family", sort=False)
    ratios = ratios.loc[ratios.rank().mean(axis=1).sort_values().index]
    shown = ratios[ratios.index.isin([*config.model, BEST, GENERAL, "scip_default"])]
    out = config.comparison_folder
    files = {
        "comparison.csv": to_csv(table.round(9)),
        "comparison.png": plots.as_png(plots.families(ratios, shown.index)),
    }
    publish(out, files, Result.COMPARISON)
    print_table(
        f"E by {config.folds}-fold cross-validation",
        ["method", *shown.columns],
        [[name, *map(figure, row)] for name, row in shown.iterrows()],
        "general is applied as it is, and only to the instances that it has not seen.",
    )
    print(printable(f"All methods are in {out / 'comparison.csv'} and comparison.png"))

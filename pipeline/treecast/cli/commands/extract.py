"""``treecast extract``"""

from treecast.cli.config import Config
from treecast.cli.inputs import load_dataset, require_records
from treecast.dataset.tables import write_tables
from treecast.storage.atomic import staged
from treecast.terminal import printable


def run(config: Config) -> None:
    dataset = load_dataset(config)
    out = config.models_folder
    usable = any(len(run.reports) for run in dataset.runs)
    # Without a single report, runs.csv says why; but it must not replace tables that hold results.
    if usable or not (out / "records.csv").exists():
        with staged(out) as folder:
            write_tables(dataset, folder)
    if not usable:
        require_records(dataset)
    print(printable(f"{len(dataset.records.labelled):,} records are in {out / 'records.csv'}"))
    print(printable(f"{out / 'runs.csv'} has a row for each input, and says why any was left out"))

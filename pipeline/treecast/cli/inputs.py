"""From the settings of a job to its dataset."""

from collections import Counter
from collections.abc import Sequence

from treecast import bundled
from treecast.cli.config import Config, as_list, read_settings_file
from treecast.cli.read_ahead import read_runs
from treecast.dataset.sampling import Dataset, build_dataset
from treecast.errors import InputError, TreecastError
from treecast.search.run import UNREADABLE, Run
from treecast.search.smoothing import SCIP_SMOOTHING, Smoothing
from treecast.solvers.scip.log import REPORTS_OFF
from treecast.storage.stored_run import TREE_SUFFIX, companion
from treecast.terminal import tell

_MOST_LISTED = 8


def log_patterns(config: Config) -> list[str]:
    """Where the runs are. Instances that were named are recorded first."""
    family = config.family
    patterns = as_list(config.logs)
    if config.instances or (family.instances and not patterns and not family.logs):
        from treecast.cli.commands.record import record

        config.keep_trees |= bool(config.smoothing)
        logs = record(config, config.runs_folder).logs
        patterns += [str(companion(log, TREE_SUFFIX) if config.smoothing else log) for log in logs]
        if not patterns:
            raise InputError("no run could be recorded")
    if patterns:
        return patterns
    if family.logs:
        return as_list(family.logs)
    if not config.runs_folder.is_dir():
        known = sorted({file.stem for file in bundled.CONF.glob("family/*.yaml")} - {"custom"})
        raise InputError(
            f"no logs found for family {family.name}: {config.runs_folder} does not exist. Add "
            f"logs=PATH or instances=PATH, or choose one of {', '.join(known)}"
        )
    return [str(config.runs_folder)]


def load_dataset(config: Config, smoothing: Smoothing | None = None) -> Dataset:
    """Read the runs, and say what is wrong with any of them."""
    smoothing = smoothing or configured_smoothing(config)
    patterns = log_patterns(config)
    try:
        runs = read_runs(patterns, smoothing, cache=config.cache)
    except TreecastError as error:
        if config.family.source and not config.logs:
            raise InputError(
                f"{error}. These logs are public: {config.family.source}. "
                "Give their folder as logs=PATH"
            ) from error
        raise
    dataset = build_dataset(runs, config.sampling, smoothing)
    _tell_faults(dataset.runs)
    if mixed := dataset.mixed_settings():
        tell(f"warning: {mixed}")
    records = dataset.records
    tell(
        f"{len(runs)} runs: {len(records.labelled):,} records of "
        f"{len(records.labelled.instances)} solved instances, {len(records.bounded):,} with a "
        f"lower bound, {int(records.dense.sum()):,} moments"
    )
    return dataset


def _tell_faults(runs: Sequence[Run]) -> None:
    marks = (REPORTS_OFF, "truncated", "damaged", "showstats", "not used")
    faulty = [r for r in runs if r.status == UNREADABLE or any(mark in r.note for mark in marks)]
    by_note = Counter(run.note for run in faulty)
    listed: Counter[str] = Counter()
    for run in faulty:
        listed[run.note] += 1
        if len(faulty) <= _MOST_LISTED:
            tell(f"{run.file}: {run.note}")
        elif listed[run.note] == 1 and len(listed) <= _MOST_LISTED:
            others = f" (and {by_note[run.note] - 1} more files)" * (by_note[run.note] > 1)
            tell(f"{run.file}{others}: {run.note}")


def require_records(dataset: Dataset) -> None:
    if not len(dataset.records):
        note, count = Counter(run.note for run in dataset.runs).most_common(1)[0]
        first = next(run.file for run in dataset.runs if run.note == note)
        others = f" (and {count - 1} more)" * (count > 1)
        raise InputError(f"no usable run: {first}{others}: {note}")


def configured_smoothing(config: Config) -> Smoothing:
    if config.smoothing is None:
        return SCIP_SMOOTHING
    values = read_settings_file(config.smoothing)
    try:
        config.tuned_on = sorted({*config.tuned_on, *values.get("tuned_on", ())})
        return Smoothing.from_dict(values)
    except (KeyError, TypeError) as error:
        raise InputError(f"{config.smoothing}: is not a file that calibrate wrote") from error
    except TreecastError as error:
        raise InputError(f"{config.smoothing}: {error}") from error

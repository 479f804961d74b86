"""Which of the wanted models a dataset can teach, and why not the others."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

from treecast.dataset.sampling import LEAST_INSTANCES, Dataset
from treecast.dataset.splits import require_instances
from treecast.errors import InputError
from treecast.features import LEAST_SECONDS
from treecast.search.run import UNREADABLE
from treecast.solvers.scip.log import REPORTS_OFF
from treecast.terminal import tell

if TYPE_CHECKING:  # extract asks too, and loads no model
    from treecast.training.settings import TrainingSettings


@dataclass(frozen=True)
class Scope:
    """Whether to learn the tree size and the time left, and why one that was wanted is left out."""

    tree: bool
    time: bool
    omission: str = ""


def scope_of(dataset: Dataset, settings: "TrainingSettings", least: int = LEAST_INSTANCES) -> Scope:
    """Says what is left out. ``least``: the solved instances that the tree size needs.

    Raises:
        InputError: nothing is left.
    """
    no_tree = why_no_tree(dataset, least) if settings.models else None
    no_time = why_no_time_left(dataset) if settings.time_left else None
    tree, time = bool(settings.models and not no_tree), bool(settings.time_left and not no_time)
    if not (tree or time):
        has_reports = any(len(run.reports) for run in dataset.runs)
        cause = no_time if no_time and dataset.timed_runs and not has_reports else no_tree
        raise InputError(cause or _commonest_note(dataset) or str(no_time))
    omission = ""
    if no_tree:
        omission = f"time_left is fitted alone, with no model of the tree size: {no_tree}"
    elif no_time:
        omission = f"time_left is left out: {no_time}"
    if omission:
        tell(omission)
    return Scope(tree, time, omission)


def without_time_left(scope: Scope, error: InputError) -> str:
    """Go on with the tree size alone, and say why. Without that, raise the ``error``."""
    if not scope.tree:
        raise error
    tell(omission := f"time_left is left out: {error}")
    return omission


def why_no_tree(dataset: Dataset, least: int = LEAST_INSTANCES) -> str | None:
    """None if the tree size can be learned from the dataset."""
    if len(dataset.records):
        try:
            require_instances(dataset.records, least, "a split")
        except InputError as error:
            return str(error)
        return None
    readable = [run for run in dataset.runs if run.status != UNREADABLE]
    if readable and all(run.tree_size is None for run in readable):
        if scip := next((run for run in readable if run.solver == "scip"), None):
            return f"{scip.file}: {REPORTS_OFF}"
        return "that needs SCIP's reports, and these logs are of other solvers"
    return _commonest_note(dataset) or "no run has a report before the end of its search"


def why_no_time_left(dataset: Dataset) -> str | None:
    """None if the time left can be learned from the dataset."""
    runs = dataset.timed_runs
    if not runs:
        return "the input has no node table with times"
    count = len({run.group for run in runs if run.seconds > LEAST_SECONDS})
    if count < LEAST_INSTANCES:
        return (
            f"too few instances: the time left needs at least {LEAST_INSTANCES} with a run of over "
            f"{LEAST_SECONDS} s, and there {'is' if count == 1 else 'are'} {count} (seeds, and "
            "logs of one model, count as one)"
        )
    return None


def _commonest_note(dataset: Dataset) -> str | None:
    for note, count in Counter(run.note for run in dataset.runs if run.note).most_common(1):
        first = next(run.file for run in dataset.runs if run.note == note)
        others = f" (and {count - 1} more)" if count > 1 else ""
        return f"no usable run: {first}{others}: {note}"
    return None

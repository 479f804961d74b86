"""The general model's part in a training: what it has seen, and when a family starts from it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from treecast.bundled import GENERAL_MODEL
from treecast.dataset.identity import has_telling_search, plain_name, problem_names, search_digest
from treecast.dataset.records import Mask, Records
from treecast.dataset.sampling import Dataset
from treecast.export.model_file import ModelFile, instance_digest
from treecast.features import DEPTHS
from treecast.models.base import Context, Settings
from treecast.models.boosted import FEATURES, BoostedSettings
from treecast.prediction import Prediction
from treecast.search.run import Run
from treecast.terminal import tell
from treecast.training.settings import TrainingSettings

GENERAL = "general"
MOST_SEEN = 0.25
"""Of a family's instances. With more, validation would trust the general model too much."""
_MOST_NUMBERED = 1000
_LEAST_KNOWN = 0.5


def digests(runs: Sequence[Run]) -> tuple[str, ...]:
    """What a model's metadata keep of its training runs: names, and searches under any name."""
    names = {run.instance for run in runs}
    found = set(map(instance_digest, names | problem_names(names)))
    return tuple(sorted(found | {search_digest(run) for run in runs if has_telling_search(run)}))


def telling(known: Iterable[str]) -> tuple[str, ...]:
    """A general model's ``digests`` without names that are a small number, as anyone's may be."""
    numbers = {instance_digest(str(number)) for number in range(_MOST_NUMBERED)}
    return tuple(digest for digest in known if digest not in numbers)


def groups_seen(known: Iterable[str], runs: Sequence[Run]) -> set[str]:
    """The groups with a run that is among some ``digests``."""
    digest_set = set(known)

    def is_known(run: Run) -> bool:
        name = instance_digest(plain_name(run.instance))
        return not digest_set.isdisjoint([name, *digests([run])])

    return {run.group for run in runs if is_known(run)} if digest_set else set()


def seen_by(known: Iterable[str], records: Records) -> Mask:
    """The rows of instances that are among some ``digests``, and those of their twins."""
    seen = groups_seen(known, records.runs)
    return records.per_run([run.group in seen for run in records.runs], bool)


def score_file(model: ModelFile, records: Records) -> Prediction:
    return model.predict(records.features(model.metadata.feature_names))


@dataclass(frozen=True)
class Start:
    context: Context
    general: ModelFile | None
    """The general model, if it fits these runs."""
    new_to_general: Mask
    """The rows on which it can be scored honestly."""


def starting_point(
    settings: TrainingSettings, dataset: Dataset, wanted: dict[str, Settings]
) -> Start:
    """Boosted starts from the general model where it can. See also ``Context.tested_on``."""
    context = Context(settings.seed, settings.jobs)
    plain = Start(context, None, np.zeros(len(dataset.records), bool))
    if not settings.general or not any(isinstance(s, BoostedSettings) for s in wanted.values()):
        return plain
    general = ModelFile.load(GENERAL_MODEL)
    if dataset.smoothing != general.metadata.smoothing:
        return plain
    seen = seen_by(general.metadata.trained_on, dataset.records)
    names = frozenset(dataset.records.where(seen).instances)
    if names:
        tell(
            f"the general model has seen {len(names)} of these instances, and is not tested on them"
        )
    if len(names) <= MOST_SEEN * len(dataset.records.instances):
        from treecast.export.graphs import read_prior

        prior = read_prior(GENERAL_MODEL.read_bytes(), _mostly_unknown(dataset.records))
        context = replace(context, prior=replace(prior, seen=names))
    return Start(context, general, ~seen)


def _mostly_unknown(records: Records) -> tuple[str, ...]:
    """A family's model must not meet depths only in use: it would not be calibrated for them."""
    is_known = np.isfinite(records.features(FEATURES)[:, np.isin(FEATURES, DEPTHS)]).any(axis=1)
    return DEPTHS if is_known.mean() < _LEAST_KNOWN else ()

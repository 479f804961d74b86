"""From the settings of a job to the models that it fits."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from omegaconf import OmegaConf

from treecast.bundled import GENERAL_MODEL
from treecast.errors import TreecastError
from treecast.learn.dataset import Dataset, search_digest
from treecast.learn.fitted import Context, Settings
from treecast.learn.models import settings_class
from treecast.learn.records import Mask, Records
from treecast.live.model_file import ModelFile, instance_digest
from treecast.prediction import Prediction
from treecast.runs.run import Run
from treecast.stages.config import Config, as_list, explained, slug
from treecast.terminal import tell

GENERAL = "general"
_MOST_SEEN = 0.25
"""Of a family's instances. With more, validation would trust the general model too much."""


def wanted_models(config: Config) -> dict[str, Settings]:
    wanted = {}
    for name in as_list(config.models):
        if name not in config.model or name != slug(name) or name in ("best", GENERAL):
            raise TreecastError(f"no model {name!r}; there are {', '.join(config.model)}")
        values = dict(config.model[name])
        schema = OmegaConf.structured(settings_class(values.pop("kind", "")))
        OmegaConf.set_readonly(schema, False)
        with explained(f"model.{name}."):
            wanted[name] = OmegaConf.to_object(OmegaConf.merge(schema, values))
    if not wanted:
        raise TreecastError("models=[]: name at least one model")
    return wanted  # type: ignore[return-value]


def possible_models(wanted: dict[str, Settings], records: Records) -> dict[str, Settings]:
    """Those whose features the readers of the runs could supply."""
    possible = {}
    for name, settings in wanted.items():
        if lacking := records.lacking(settings.features):
            tell(f"{name} is left out: the input lacks {', '.join(lacking)}")
        else:
            possible[name] = settings
    if not possible:
        raise TreecastError("none of the models can be trained on this input")
    return possible


def digests(runs: Iterable[Run]) -> tuple[str, ...]:
    """What a model's metadata keep of its training runs: names, and searches under any name."""
    found = set()
    for run in runs:
        found |= {instance_digest(run.instance), *[search_digest(run)] * run.finished}
    return tuple(sorted(found))


def seen_by(known: Iterable[str], records: Records) -> Mask:
    """The rows of instances that are among some ``digests``."""
    digest_set = set(known)
    seen = {run.instance for run in records.runs if digest_set.intersection(digests([run]))}
    return records.per_run([run.instance in seen for run in records.runs], bool)


def score_file(model: ModelFile, records: Records) -> Prediction:
    return model.predict(records.features(model.metadata.feature_names))


@dataclass(frozen=True)
class Start:
    context: Context
    general: ModelFile | None
    """The general model, if it fits these runs."""
    new_to_general: Mask
    """The rows on which it can be scored honestly."""


def starting_point(config: Config, dataset: Dataset, wanted: dict[str, Settings]) -> Start:
    """Boosted starts from the general model where it can. See also ``Context.tested_on``."""
    context = Context(config.seed, config.cores)
    plain = Start(context, None, np.zeros(len(dataset.records), bool))
    if not config.general or not any(config.model[name]["kind"] == "boosted" for name in wanted):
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
    if len(names) <= _MOST_SEEN * len(dataset.records.instances):
        from treecast.export.onnx_graphs import read_prior

        context = replace(
            context, prior=replace(read_prior(GENERAL_MODEL.read_bytes()), seen=names)
        )
    return Start(context, general, ~seen)

"""From the Hydra config of a job to the settings that training takes."""

from omegaconf import OmegaConf

from treecast.cli.config import Config, as_list, explained
from treecast.errors import UsageError
from treecast.models.base import Settings
from treecast.models.selection import settings_class
from treecast.storage.paths import slug
from treecast.training.general import GENERAL
from treecast.training.settings import TrainingSettings


def training_settings(config: Config) -> TrainingSettings:
    return TrainingSettings(
        family=config.family.name,
        models=wanted_models(config),
        seed=config.seed,
        split_seed=config.split.seed,
        test_share=config.split.test_share,
        folds=config.folds,
        jobs=config.cores,
        general=config.general,
        tuned_on=tuple(config.tuned_on),
    )


def wanted_models(config: Config) -> dict[str, Settings]:
    wanted = {}
    for name in as_list(config.models):
        if name not in config.model or name != slug(name) or name in ("best", GENERAL):
            raise UsageError(f"no model {name!r}; there are {', '.join(config.model)}")
        values = dict(config.model[name])
        schema = OmegaConf.structured(settings_class(values.pop("kind", "")))
        OmegaConf.set_readonly(schema, False)
        with explained(f"model.{name}."):
            wanted[name] = OmegaConf.to_object(OmegaConf.merge(schema, values))
    if not wanted:
        raise UsageError("models=[]: name at least one model")
    return wanted  # type: ignore[return-value]

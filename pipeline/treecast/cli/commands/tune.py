"""``treecast tune``"""

import hashlib
import shlex
import time
from dataclasses import asdict
from math import inf

import yaml
from sqlalchemy.exc import SQLAlchemyError

from treecast.cli.config import FORMAT_VERSION, Config
from treecast.cli.inputs import load_dataset, require_records
from treecast.cli.settings import training_settings, wanted_models
from treecast.dataset.records import Records
from treecast.dataset.splits import split_by_instance
from treecast.errors import ModelError, StorageError, UsageError
from treecast.models.boosted import BoostedSettings
from treecast.models.tuning import SPACE, Search
from treecast.reporting import mlflow_store
from treecast.storage.folders import Result, publish
from treecast.terminal import printable, tell
from treecast.training import general

_MODEL = "boosted"


def run(config: Config) -> None:
    config.models = [_MODEL]
    wanted = wanted_models(config)
    if config.mlflow.enabled:
        mlflow_store.warn_if_unreachable()
    dataset = load_dataset(config)
    require_records(dataset)
    split = split_by_instance(dataset.records, config.split.seed, config.split.test_share)
    train = split.train
    settings = training_settings(config)
    start = settings.possible_models(train)[_MODEL]
    if not isinstance(start, BoostedSettings):
        raise UsageError(f"model.{_MODEL}.kind must be boosted to be tuned")
    context = general.starting_point(settings, dataset, wanted).context.tested_on(split.test)

    # Trials on other data or other folds are not comparable, so they are another study.
    problem = dataset.fingerprint(), config.split, config.seed, start, context.prior is None
    study = hashlib.sha256(repr(problem).encode()).hexdigest()[:12]
    database = config.models_folder / "tuning.db"
    result = database.with_name("tuned.yaml")
    database.parent.mkdir(parents=True, exist_ok=True)
    try:
        search = Search(database, study, start)
        if search.trials:
            tell(f"resuming after {len(search.trials)} trials")
        deadline = time.monotonic() + config.tune.seconds
        while len(search.trials) < (config.tune.trials or inf):
            trial = search.step(train, context)
            tell(f"trial {len(search.trials)}: E {trial.value:.4f} in validation")
            publish(result.parent, {result.name: _as_config(config, search, train)}, Result.TUNING)
            if time.monotonic() >= deadline:
                break
    except SQLAlchemyError as error:
        cause = getattr(error, "orig", None) or error
        raise StorageError(f"{database}: cannot keep the study: {cause}") from error
    except ValueError as error:
        raise ModelError(f"model.{_MODEL}: {error}") from error
    publish(result.parent, {result.name: _as_config(config, search, train)}, Result.TUNING)

    first = search.trials[0].value
    print(f"E in validation: {first:.4f} before, {search.best.value:.4f} after tuning.")
    print(printable(f"To train with the result, add {shlex.quote(f'config={result}')}"))
    if config.mlflow.enabled:
        _log(config, search, study, f"The result is safe in {result}")


def _as_config(config: Config, search: Search, train: Records) -> bytes:
    """The split comes along, so that ``train`` tests on instances that tuning never saw."""
    values = {
        "format_version": FORMAT_VERSION,
        "model": {_MODEL: asdict(search.settings(search.best))},
        "seed": config.seed,
        "split": asdict(config.split),
        "tuned_on": sorted({*config.tuned_on, *general.digests(train.present_runs)}),
    }
    return str(yaml.safe_dump(values, sort_keys=False, default_flow_style=None)).encode()


def _log(config: Config, search: Search, study: str, reassurance: str) -> None:
    """Every trial that MLflow has never had, also those of a search that was killed."""
    with mlflow_store.opened(reassurance) as client:
        from treecast.reporting.mlflow_runs import log_run

        name = printable(f"{config.family.name} tuning")
        query = f"params.study = '{study}' and attributes.status = 'FINISHED'"
        logged = {run.info.run_name for run in mlflow_store.ever_logged(client, name, query)}
        for number, trial in enumerate(search.trials, 1):
            if f"trial {number}" not in logged:
                tried = {key: getattr(search.settings(trial), key) for key in SPACE}
                params = {"kind": "trial", "study": study, **tried}
                metrics = {"validation_ratio": trial.values[0]}
                log_run(client, name, f"trial {number}", params, metrics, {})

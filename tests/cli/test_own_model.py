import re
import shlex
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from mlflow import MlflowClient

from support import ROOT, STORED


def test_the_manuals_models_are_trained_logged_exported_and_evaluated(cli, logs):
    (snippet,) = re.findall(r"(?s)```sh\n(.*?)```", (ROOT / "docs/own-model.md").read_text())
    files, _, command = snippet.rpartition("treecast train ")
    subprocess.run(["sh", "-ec", files], check=True)
    words = [*shlex.split(command), f"logs={logs}", "family=own"]
    cli("train", *words)

    out = Path("my-models")
    assert {file.name for file in out.glob("extra.*")} == {"extra.onnx", "extra.rfcsv", "extra.set"}
    assert [file.name for file in out.glob("ridge.*")] == ["ridge.onnx"]
    assert {"extra", "ridge"} <= set(pd.read_csv(out / "metrics.csv").method)
    assert "%" in cli("predict", STORED / "run.log.gz", "--model", out / "ridge.onnx").out

    client = MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}")
    experiment = client.get_experiment_by_name("own").experiment_id
    (run,) = client.search_runs([experiment], "params.method = 'ridge'")
    assert "sklearn.linear_model.Ridge" in run.data.params["model.estimator"]
    cli("export", f"run={run.info.run_id}", "out=back")
    assert Path("back/ridge.onnx").read_bytes() == (out / "ridge.onnx").read_bytes()

    cli("evaluate", *words, "folds=2", "mlflow.enabled=false")
    assert {"extra", "ridge"} <= set(pd.read_csv(out / "evaluation.csv").method)


@pytest.mark.parametrize(
    ("estimator", "cause"),
    [
        ("{_target_: sklearn.kernel_ridge.KernelRidge}", "cannot convert KernelRidge"),
        (
            "{_target_: sklearn.ensemble.BaggingRegressor,"
            " estimator: {_target_: sklearn.kernel_ridge.KernelRidge}}",
            "cannot convert this BaggingRegressor",
        ),
        (
            "{_target_: sklearn.neighbors.KNeighborsRegressor, weights: distance}",
            "predicts otherwise",
        ),
        (
            "{_target_: sklearn.pipeline.make_pipeline, _args_: ["
            "{_target_: sklearn.preprocessing.QuantileTransformer}, {_target_: sklearn.svm.SVR}]}",
            "set n_quantiles",
        ),
        ("{_target_: sklearn.svm.SVC}", "SVC is not a scikit-learn regressor"),
        ("{_target_: sklearn.svm.SVR, C: -1}", "'C' parameter"),
        ("{_target_: sklearn.svm.SVR, c: 1}", "unexpected keyword argument 'c'"),
        ("{_target_: sklearn.svm.Nothing}", "sklearn.svm.Nothing"),
        ("sklearn.svm.SVR", "must name a class"),
        ("{_target_: sklearn.svm.SVR}, C: 1", "model.own.C: unknown key"),
    ],
)
def test_a_wrong_estimator_is_refused_before_the_runs_are_read(cli, estimator, cause):
    Path("conf/model").mkdir(parents=True)
    Path("conf/model/own.yaml").write_text(f"own: {{kind: sklearn, estimator: {estimator}}}")
    printed = cli("train", "--config-dir", "conf", "models=[own]", "logs=absent", status=1)
    (line,) = printed.err.splitlines()
    assert line.startswith("treecast: model.own.")
    assert cause in line

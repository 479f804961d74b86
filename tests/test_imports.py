import ast
import subprocess
import sys

import pytest

from support import ROOT, STORED

HEAVY = {"pandas", "sklearn", "lightgbm", "mlflow", "hydra", "matplotlib", "scipy", "optuna"}
LAYERS = [
    ["errors", "terminal", "bundled"],
    ["search"],
    ["features", "prediction"],
    ["forecast"],
    ["storage"],
    ["solvers"],
    ["recording", "dataset"],
    ["evaluation"],
    ["models"],
    ["export"],
    ["training", "live"],
    ["reporting"],
    ["cli"],
]
ONLY_IN = {"hydra": "cli", "omegaconf": "cli"}
LOG = str(STORED / "run.log.gz")


def loaded_by(code):
    script = f"import sys, treecast.cli\ntry:\n {code}\nfinally:\n print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.parametrize(
    "code",
    [
        f"assert treecast.cli.main(['predict', {LOG!r}]) == 0",
        f"assert treecast.cli.main(['watch', {LOG!r}]) == 0",
        "import pyscipopt; m = pyscipopt.Model(); treecast.attach(m); m.optimize()",
    ],
)
def test_the_solver_side_loads_no_training_library(code):
    assert not loaded_by(code) & HEAVY


def test_help_loads_no_library_at_all():
    assert not loaded_by("treecast.cli.main(['--help'])") & {*HEAVY, "numpy", "onnxruntime"}


def test_imports_point_one_way():
    package = ROOT / "pipeline" / "treecast"
    rank = {name: place for place, names in enumerate(LAYERS) for name in names}
    for file in package.rglob("[!_]*.py"):
        own = file.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    top, part, *_ = f"{start}{alias.name}.".split(".")
                    assert ONLY_IN.get(top, own) == own, file
                    if top == "treecast" and part not in (own, "__version__"):
                        assert rank[part] < rank[own], file

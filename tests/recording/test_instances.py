from pathlib import Path

import pytest

from support import knapsack, write_instance
from treecast.solvers.files import read_runs
from treecast.storage.stored_run import read_header

CORE = """\
NAME          stock
ROWS
 N  cost
 L  store
 G  demand
COLUMNS
    M1        'MARKER'  'INTORG'
    early     cost      1   store   1
    early     demand    1
    M2        'MARKER'  'INTEND'
    late      cost      3   demand  1
RHS
    RHS       store     10  demand  1
BOUNDS
 UP BND       early     10
ENDATA
"""
TIME = """\
TIME          stock
PERIODS       LP
    early     store     FIRST
    late      demand    SECOND
ENDATA
"""
SCENARIOS = """\
STOCH         stock
INDEP         DISCRETE
    RHS       demand    4   SECOND   0.5
    RHS       demand    8   SECOND   0.5
ENDATA
"""


@pytest.fixture
def stochastic():
    """Its optimum is 8, and that of its core alone is 1."""
    Path("mine/parts").mkdir(parents=True)
    for extension, text in {"cor": CORE, "tim": TIME, "sto": SCENARIOS}.items():
        Path(f"mine/parts/stock.{extension}").write_text(text)
    Path("mine/a.smps").write_text("parts/stock.cor\nparts/stock.tim\nparts/stock.sto\n")


@pytest.mark.usefixtures("stochastic")
def test_a_stochastic_program_is_one_instance_of_three_files(cli):
    assert "1 runs to record" in cli("record", "instances=mine", "out=runs").err
    (run,) = read_runs(["runs"])
    assert (run.instance, run.primal_bound) == ("a", 8)
    assert "0 runs to record" in cli("record", "instances=mine/parts/stock.cor", "out=runs").err
    assert "give the .smps" in cli("solve", "mine/parts/stock.cor", status=1).err

    Path("mine/parts/stock.sto").write_text(SCENARIOS.replace("8", "9"))
    cli("record", "instances=mine/parts", "out=runs")
    assert [run.primal_bound for run in read_runs(["runs"])] == [8, 9]

    Path("mine/parts/stock.sto").unlink()
    errors = cli("record", "instances=mine", "out=runs", status=1).err
    assert "a.smps: it lists stock.sto, which is missing" in errors
    assert "stock.cor: this stochastic program (SMPS) has no .sto file" in errors


@pytest.mark.parametrize(
    ("name", "solver", "cause"),
    [("m.gms", "scip", "GAMS"), ("m.zpl", "scip", "ZIMPL"), ("m.cip", "highs", "only .mps")],
)
def test_a_format_that_the_solver_cannot_read_is_named(cli, name, solver, cause):
    Path("mine").mkdir()
    Path("mine", name).write_text("var x;\n")
    words = ["record", f"solver={solver}", "out=runs"]
    assert cause in cli(*words, "instances=mine", status=1).err
    write_instance(knapsack(0, 8), Path("mine/good.mps"))
    errors = cli(*words, "instances=mine").err
    assert f"passed over: mine/{name}" in errors
    assert cause in errors
    assert cause in cli(*words, f"instances=[mine/{name},mine/good.mps]", status=1).err


def test_different_models_of_one_name_are_stored_apart(cli):
    for day, seed in enumerate([1, 2, 3, 1]):
        write_instance(knapsack(seed, 8), Path(f"days/{day}/today.lp"))
    assert "3 runs to record" in cli("record", "instances=days", "out=runs").err
    assert len({read_header(log).content for log in Path("runs").glob("today.*.log.gz")}) == 3
    assert "0 runs to record" in cli("record", "instances=days", "out=runs").err

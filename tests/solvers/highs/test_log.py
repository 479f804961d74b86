from pathlib import Path

import numpy as np
import pytest

from solver_logs import ITEMS, model_text, runs_in

LOG = """Set option time_limit to 50
MIP has 1 row; 2 cols; 2 nonzeros; 2 integer variables (0 binary)
Presolving model
 J       0       0         0 100.00%   -inf            70      Large     0    0    0       0   0.1s
     1500k     12k      700k  25.00%   61.5            inf       inf     9    4   10    2100k  9.5s
Restarting search from the root node
 T   1501k       0         0   0.00%   62              64*     3.12%     9    4   10    2101k 10.0s
Solving report
  Status            Time limit reached
  Timing            50.01 (total)
  Nodes             1501234
"""


def test_rows_run_on_across_a_restart():
    (run,) = runs_in(LOG)
    np.testing.assert_array_equal(
        run.timeline.values[:, :9],
        [
            [0.1, 0, 0, 70, np.nan, 0, 0, 0, 0],
            [9.5, 1_500_000, 12_000, np.nan, 61.5, 0, 0.25, 700_000, 2_100_000],
            [10, 1_501_000, 0, 64, 62, 1, 0, 0, 2_101_000],
        ],
    )
    assert (run.ended, run.seconds, run.nodes, run.time_limit) == ("time_limit", 50.01, 1501234, 50)


@pytest.mark.parametrize("fixed", [1, ITEMS // 2])
def test_completing_a_start_is_no_solve_of_its_own(fixed):
    Path("pack.lp").write_text(model_text() + "\n")
    solver = pytest.importorskip("highspy").Highs()
    solver.setOptionValue("log_file", "log")
    solver.setOptionValue("log_to_console", False)
    solver.readModel("pack.lp")
    solver.setSolution(fixed, np.arange(fixed, dtype=np.int32), np.zeros(fixed))
    solver.run()
    text = Path("log").read_text()
    (run,) = runs_in(text)
    assert text.count("Solving report") == 2
    assert run.primal_bound == pytest.approx(solver.getObjectiveValue())
    assert np.nanmin(run.timeline["dual_bound"]) >= run.primal_bound - 1e-6

import numpy as np
import pytest

from solver_logs import runs_in

MESSAGES = """Continuous objective value is 50.5 - 0.10 seconds
Cbc0013I At root node, 3 cuts changed objective from -50.5 to -49 in 5 passes
Cbc0010I After 0 nodes, 1 on tree, 1e+50 best solution, best possible -49 (0.50 seconds)
Cbc0012I Integer solution of -40 found by RINS after 90 iterations and 30 nodes (0.75 seconds)
Result - Stopped on time limit
Enumerated nodes:               31
Time (CPU seconds):             1.00
Time (Wallclock seconds):       1.40
"""
TABLES = """     Nodes   OnTree  Depth         BestSol Method          BestBound     Gap%   Time(s)
         0        1      0               —                   12.5000        —     0.890
  ── Reduced cost fixing: restarting root node (9 rows, 21 cols) ──
 ★    1.2M       18     18              17 strong branching  13.0000   23.53%      11.7
"""


def test_a_maximisation_is_turned_back_though_no_line_names_it():
    np.testing.assert_array_equal(
        runs_in(MESSAGES)[0].timeline.values[:, :5],
        [[0.1, 0, 0, np.nan, 50.5], [0.5, 0, 1, np.nan, 49], [0.75, 30, 1, 40, 49]],
    )


@pytest.mark.parametrize(("mode", "seconds"), [("cpu", 1.0), ("elapsed", 1.4)])
def test_the_time_is_by_the_clock_of_the_rows(mode, seconds):
    start = f"Welcome to the CBC MILP Solver\nOption for timeMode changed from x to {mode}\n"
    assert runs_in(start + MESSAGES)[0].seconds == seconds


def test_the_table_of_later_builds():
    np.testing.assert_array_equal(
        runs_in(TABLES)[0].timeline.values[:, :6],
        [[0.89, 0, 1, np.nan, 12.5, 0], [11.7, 1_200_000, 18, 17, 13, 1]],
    )

import numpy as np

from solver_logs import runs_in

START = """Optimize a model with 5 rows, 9 columns and 20 nonzeros
Model fingerprint: 0x00c0ffee
Variable types: 0 continuous, 9 integer (9 binary)
"""
SEARCH = """ Expl Unexpl |  Obj  Depth IntInf | Incumbent    BestBd   Gap | It/Node Time
     0     0   -7.50000    0    4          -   -7.50000      -     -    0s
H  120    30                      -5.0000000   -7.25000  45.0%   3.1    4s
*12345  6789              17      -6.0000000   -7.00000  16.7%  12.0    3s
 20000   100 infeasible   30        -6.00000   -6.50000  8.33%  11.5   10s
Explored 20500 nodes (9000 simplex iterations) in 12.00 seconds
"""
OPTIMAL = """Optimal solution found (tolerance 1.00e-04)
Best objective -6.0e+00, best bound -6.0e+00, gap 0.0000%
"""


def test_rows_that_lack_columns():
    (run,) = runs_in(START + SEARCH + "Time limit reached\n")
    np.testing.assert_array_equal(
        run.timeline.values[:, :5],
        [
            [0, 0, 0, np.nan, -7.5],
            [4, 120, 30, -5, -7.25],
            [4, 12345, 6789, -6, -7],
            [10, 20000, 100, -6, -6.5],
        ],
    )
    assert (run.ended, run.seconds, run.fingerprint) == ("time_limit", 12, "gurobi:0x00c0ffee")
    assert np.isnan(run.time_limit)


def test_several_objectives_are_one_solve_that_ends_with_the_last():
    searches = [f"Multi-objectives: optimize objective {n} () ...\n{SEARCH}{OPTIMAL}" for n in "12"]
    text = f"{START}Multi-objectives: starting optimization with 2 objectives\n{''.join(searches)}"
    assert runs_in(text)[0].ended == "cut_off"
    (run,) = runs_in(text + "Multi-objectives: solved in 24.50 seconds, solution count 3\n")
    assert (run.ended, run.seconds, run.nodes, run.restarts) == ("optimal", 24.5, 41000, 1)

from pathlib import Path

import pytest
from pyscipopt import Model

from support import knapsack, write_instance
from treecast.errors import InputError
from treecast.recording.solvers.scip import Scip
from treecast.solvers.scip.setup import read_settings


def settings_file(text):
    Path("s.set").write_text(text)
    return Path("s.set")


def as_written(model):
    model.writeParams("written.set", comments=False, verbose=False)
    return Path("written.set").read_text()


@pytest.mark.parametrize(
    "text",
    [
        "emphasis:heuristics fast\nheuristics/rins/freq = 5 fix\n",
        "emphasis: feasibility\n# a comment\nbranching/scorefunc = s fix\n",
        'lp/presolving = TRUE fix\nconcurrent/paramsetprefix = "a#b"\n',
    ],
)
def test_settings_do_what_they_do_in_scip(text):
    own, scips = Model(), Model()
    read_settings(settings_file(text)).apply(own)
    scips.readParams("s.set")
    assert " fix\n" in as_written(own)
    assert as_written(own) == as_written(scips)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("limits/gaps = 1", "line 2: SCIP has no parameter 'limits/gaps'"),
        ("limits/time = soon", "line 2: .*invalid parameter value <soon>"),
        ("limits/gap = -3", "Invalid value <-3>"),
        ("limits/gap 3", "line 2: .*expected character '='"),
        ("emphasis:heuristics fast", "line 2: .*emphasis settings have to appear at top"),
    ],
)
def test_a_line_that_scip_would_pass_over_is_an_error(line, cause):
    with pytest.raises(InputError, match=f"s.set: .*{cause}"):
        read_settings(settings_file(f"limits/nodes = 5\n{line}\n"))


def test_limits_on_the_command_line_outrank_fixed_ones(cli):
    write_instance(knapsack(0, 8), Path("m.mps"))
    settings_file("emphasis:heuristics off\nlimits/time = 0 fix\ndisplay/verblevel = 0 fix\n")
    assert "optimal" in cli("solve", "m.mps", "--settings", "s.set", "--time-limit", 90).out
    cli("record", "instances=m.mps", "settings=s.set", "time_limit=90", "out=runs")
    assert "0 runs" in cli("record", "instances=m.mps", "settings=s.set", "out=runs").err


def test_settings_keep_the_digest_by_which_released_runs_are_found():
    text = (
        "separating/maxroundsroot = 0 fix\nlimits/gap = 0.01\nlimits/time = 50\n"
        "branching/scorefunc = s\nmisc/usesymmetry=0\nlp/presolving = FALSE\n"
    )
    assert Scip.with_settings(settings_file(text)).digest == "c08b21689b53d67d"
    assert Scip.with_settings(settings_file("limits/time = 5\n")).digest == "default"

from dataclasses import replace
from pathlib import Path

import numpy as np

from support import STORED, stored_log
from treecast import Estimator, features
from treecast.search.snapshot import COLUMN
from treecast.search.timeline import Row, Timeline
from treecast.solvers.files import read_file

NAMES = list(features.KNOWN)


def test_cutting_a_log_short_changes_no_earlier_prediction():
    text, estimator, path = stored_log(), Estimator(), Path("cut.log")
    (whole,) = read_file(STORED / "run.log.gz")
    expected = estimator.along(whole.reports, whole.reports, run=whole)
    assert expected != estimator.along(whole.reports, whole.reports)
    for share in (0.3, 0.5, 0.7, 0.9):
        path.write_bytes(text[: int(share * len(text))])
        (cut,) = read_file(path)
        assert 0 < len(cut.reports) < len(whole.reports)
        assert estimator.along(cut.reports, cut.reports, run=cut) == expected[: len(cut.reports)]


def test_no_two_features_share_a_name():
    assert list(features.KNOWN.values()) == list(range(len(NAMES)))
    assert len(set(features.CLOCK)) == len(features.CLOCK)


def test_a_moment_sees_no_later_report():
    (run,) = read_file(STORED / "run.log.gz")
    together = features.matrix(NAMES, run.moments, run.reports)
    for row, moment in zip(together, run.moments, strict=True):
        known = run.reports[run.reports[:, COLUMN["nodes"]] <= moment[COLUMN["nodes"]]]
        np.testing.assert_array_equal(features.matrix(NAMES, moment[None], known)[0], row)


def test_the_speed_of_the_machine_changes_no_feature():
    (run,) = read_file(STORED / "run.log.gz")
    slow = run.reports.copy()
    slow[:, COLUMN["seconds"]] *= 50
    np.testing.assert_allclose(
        features.matrix(NAMES, slow, slow),
        features.matrix(NAMES, run.reports, run.reports),
        atol=1e-5,
    )


def slowed(run, factor):
    rows, reports = run.timeline.values.copy(), run.reports.copy()
    rows[:, Row._fields.index("seconds")] *= factor
    reports[:, COLUMN["seconds"]] *= factor
    return replace(run, timeline=Timeline(rows), reports=reports)


def of_timeline(run, moments=None):
    moments = run.reports if moments is None else moments
    return features.matrix(features.TIMELINE, moments, run.reports, run)


def test_the_timeline_enters_by_ratios_of_its_times():
    (run,) = read_file(STORED / "run.log.gz")
    np.testing.assert_allclose(
        of_timeline(slowed(run, 1e4)), of_timeline(slowed(run, 1e6)), atol=1e-4
    )


def test_a_moment_sees_no_later_row_of_the_table():
    (run,) = read_file(STORED / "run.log.gz")
    together = of_timeline(run, run.moments)
    assert np.isfinite(together[-1]).mean() > 0.8
    for row, moment in zip(together, run.moments, strict=True):
        # SCIP counts the nodes that it has solved, which are at most those visited.
        known = run.timeline.values[run.timeline["nodes"] <= moment[COLUMN["nodes"]]]
        cut = replace(run, timeline=Timeline(known))
        np.testing.assert_array_equal(of_timeline(cut, moment[None])[0], row)


def test_without_the_run_only_its_timeline_and_depths_are_missing():
    (run,) = read_file(STORED / "run.vbc.gz")
    run = replace(run, timeline=read_file(STORED / "run.log.gz")[0].timeline)
    alone = features.matrix(NAMES, run.reports, run.reports)
    whole = features.matrix(NAMES, run.reports, run.reports, run)
    of_run = np.isin(NAMES, features.TIMELINE + features.DEPTHS)
    assert np.isnan(alone[:, of_run]).all()
    assert np.isfinite(whole[:-1, np.isin(NAMES, features.DEPTHS)]).all()
    np.testing.assert_array_equal(alone[:, ~of_run], whole[:, ~of_run])

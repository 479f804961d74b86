from pathlib import Path

import numpy as np

from support import STORED, stored_log
from treecast import Estimator, features
from treecast.search.snapshot import COLUMN
from treecast.solvers.files import read_file

NAMES = list(features.KNOWN)


def test_cutting_a_log_short_changes_no_earlier_prediction():
    text, estimator, path = stored_log(), Estimator(), Path("cut.log")
    (whole,) = read_file(STORED / "run.log.gz")
    expected = estimator.along(whole.reports, whole.reports)
    for share in (0.3, 0.5, 0.7, 0.9):
        path.write_bytes(text[: int(share * len(text))])
        (cut,) = read_file(path)
        assert 0 < len(cut.reports) < len(whole.reports)
        assert estimator.along(cut.reports, cut.reports) == expected[: len(cut.reports)]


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

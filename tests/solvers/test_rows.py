import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from treecast.solvers.rows import ALL_KEPT, ROWS_PER_DOUBLING, GrowingTimeline

CELLS = [(f"{nodes / 10:.1f}", str(nodes)) for nodes in range(16 * ALL_KEPT)]


def grown(cells, size):
    rows = GrowingTimeline()
    for start in range(0, len(cells), size):
        rows.extend(["seconds", "nodes"], cells[start : start + size], 0)
    return rows.timeline()


WHOLE = grown(CELLS, len(CELLS))


def test_a_long_timeline_grows_with_the_logarithm_of_time():
    assert ALL_KEPT + 3 * ROWS_PER_DOUBLING < len(WHOLE) <= ALL_KEPT + 4 * ROWS_PER_DOUBLING + 1


@given(st.integers(1, len(CELLS)), st.integers(20, 3000))
def test_thinning_depends_on_the_past_only_and_the_last_row_is_current(count, size):
    timeline = grown(CELLS[:count], size)
    assert timeline.last.nodes == count - 1
    np.testing.assert_array_equal(timeline.values[:-1], WHOLE.values[: len(timeline) - 1])


def test_time_never_falls():
    cells = [("5", "1"), ("4", "2"), ("6", "3")]
    assert grown(cells, 1)["seconds"].tolist() == grown(cells, 3)["seconds"].tolist() == [5, 5, 6]

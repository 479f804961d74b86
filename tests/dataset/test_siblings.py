import re
from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from support import copy_runs, run
from treecast.bundled import DATA
from treecast.dataset.sampling import build_dataset
from treecast.dataset.siblings import stem, with_siblings
from treecast.dataset.splits import assign_folds
from treecast.search.run import Run
from treecast.solvers.files import read_runs

NAMES = ["pigeon-08", "pigeon-10", "mas74", "mas76", "neos-1440447", "neos-1440460", "neos-911970"]


def test_siblings_share_a_fold_only_if_asked(tmp_path):
    runs = [r for r in read_runs([copy_runs(tmp_path, 12)]) if r.whole_tree]
    runs = [replace(r, instance=name) for r, name in zip(runs, NAMES, strict=False)]
    assert len(build_dataset(runs).records.groups) == len(NAMES)
    records = build_dataset(runs, siblings=True).records
    folds = zip(records.instance, assign_folds(records, 5, 0), strict=True)
    assert len({(stem(name), fold) for name, fold in folds}) == len(records.groups) == 4


@given(st.lists(st.tuples(st.sampled_from(NAMES), st.sampled_from(NAMES)), min_size=1))
def test_neither_twins_nor_siblings_are_parted(pairs):
    runs = [Run("", name, "scip", twin=twin) for name, twin in pairs]
    joined = list(zip(runs, with_siblings(runs), strict=True))
    for one, new in joined:
        for other, newer in joined:
            if one.group == other.group or stem(one.instance) == stem(other.instance):
                assert new.group == newer.group


def test_one_family_cannot_be_split_by_siblings():
    result = run("evaluate", "family=knapsack", "siblings=true", "mlflow.enabled=false")
    assert result.returncode == 1
    assert "siblings=true" in result.stderr
    assert "Traceback" not in result.stderr


def test_no_short_solve_is_of_a_family_that_tests_the_general_models(reference):
    def letters(name):
        return re.sub(r"[\W_]", "", name.lower())

    folders = [
        f for f in (reference / "paper-logs").iterdir() if f.is_dir() and f.name != "general"
    ]
    tested = {letters(run.instance) for run in read_runs(folders)}
    solved = {letters(log.name.rsplit(".", 4)[0]) for log in DATA.glob("short-solves/*/*.log.gz")}
    assert len(tested) > 400
    assert len(solved) > 200
    assert not solved & tested

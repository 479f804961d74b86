import bz2
import codecs
import gzip
import lzma
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from support import stored_log
from treecast.solvers.files import read_file, read_runs


def each_line(template):
    return lambda text: b"".join(template % line + b"\n" for line in text.splitlines())


FORMS = {
    "crlf": lambda text: text.replace(b"\n", b"\r\n"),
    "bom": lambda text: codecs.BOM_UTF8 + text,
    "powershell": lambda text: text.decode().replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.decode().encode("utf-16-be"),
    "latin-1 noise": lambda text: b"Gr\xf6\xdfe \xb5\n" + text + b"M\xe4rz\n",
    "colours": each_line(b"\x1b[1;32m%b\x1b[0m"),
    "time stamps": each_line(b"2026-03-01T12:00:07.123Z %b"),
    "bracketed time stamps": each_line(b"[12:00:07] %b"),
    "ranks": each_line(b"[1,0]<stdout>:%b"),
    "slurm labels": each_line(b"0: %b"),
    "trailing spaces": each_line(b"%b  "),
    "last line cut": lambda text: text[:-9],
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "gzip of utf-16": lambda text: gzip.compress(text.decode().encode("utf-16")),
}


def read(content, name="run"):
    Path(name).write_bytes(content)
    (run,) = read_file(Path(name))
    return run


@pytest.mark.parametrize("form", FORMS)
def test_a_log_as_people_have_it_reads_like_the_clean_one(form):
    clean, run = read(stored_log()), read(FORMS[form](stored_log()))
    assert (run.instance, run.tree_size, run.whole_tree) == (clean.instance, clean.tree_size, True)
    np.testing.assert_array_equal(run.reports, clean.reports)
    np.testing.assert_array_equal(run.timeline.values, clean.timeline.values)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: gzip.compress(stored_log())[:2000], "truncated"),
        (lambda: b"\x1f\x8b" + bytes(99), "damaged"),
        (lambda: b"PK\x03\x04" + bytes(99), "zip archive"),
        (lambda: b"x" * (3 << 20), "line longer than the limit"),
        (lambda: gzip.compress((b"x" * 99_999 + b"\n") * 800), "size limit"),
    ],
)
def test_a_broken_or_oversized_file_is_refused_with_its_cause(content, cause):
    run = read(content())
    assert run.status == "unreadable"
    assert cause in run.note


def test_the_cache_skips_unchanged_files_and_notices_changed_ones(monkeypatch):
    Path("run.log").write_bytes(stored_log())
    (first,) = read_runs(["run.log"], cache=True)
    with monkeypatch.context() as patch:
        patch.setattr("treecast.solvers.files.line_blocks", None)
        (again,) = read_runs(["run.log"], cache=True)
    np.testing.assert_equal(asdict(again), asdict(first))
    Path("run.log").write_bytes(stored_log().replace(b"optimal solution found", b"user interrupt"))
    assert read_runs(["run.log"], cache=True)[0].status == "stopped"


def test_a_damaged_cache_only_costs_time(monkeypatch):
    monkeypatch.setenv("TREECAST_CACHE", ".")
    Path("runs.sqlite").write_bytes(b"no database" * 999)
    Path("run.log").write_bytes(stored_log())
    assert read_runs(["run.log"], cache=True)[0].whole_tree

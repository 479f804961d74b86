import os
import pty
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pyte
import pytest
from jupyter_client.manager import run_kernel

from support import ROOT, background
from treecast.live.progress import Phase, Progress
from treecast.live.wording import count, describe, duration

SOLVE = f"""
import sys; sys.path.insert(0, {str(ROOT / "tests")!r})
import support, treecast
model = support.knapsack()
model.hideOutput(QUIET)
treecast.attach(model)
model.optimize()
print("after")
"""


def on_a_terminal(code, columns):
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (500, columns))
    screen = pyte.Screen(columns, 500)
    stream, environment = pyte.ByteStream(screen), os.environ | {"TERM": "xterm"}
    with background(sys.executable, "-c", code, stdout=terminal, stderr=terminal, env=environment):
        os.close(terminal)
        with suppress(OSError):
            while data := os.read(reader, 4096):
                stream.feed(data)
    os.close(reader)
    assert not screen.cursor.hidden
    return [line.rstrip() for line in screen.display if line.strip()]


@pytest.mark.parametrize("columns", [40, 120])
def test_a_terminal_shows_one_line_that_is_redrawn(columns):
    heading, bar, after = on_a_terminal(SOLVE.replace("QUIET", "True"), columns)
    assert (heading, after) == ("treecast: estimates by general model", "after")
    assert "100% solved" in bar


def test_scips_own_output_is_not_garbled():
    lines = on_a_terminal(SOLVE.replace("QUIET", "False"), 200)
    assert any(line.startswith("SCIP Status") for line in lines)
    own = [line for line in lines if "treecast:" in line]
    assert len(own) > 3
    assert all(line.startswith("treecast:") and "s|" not in line for line in own)


def test_a_notebook_gets_one_bar_that_is_updated(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    messages = []
    with run_kernel() as client:
        client.execute_interactive(SOLVE.replace("QUIET", "True"), output_hook=messages.append)
    shown = [m for m in messages if "display_data" in m["msg_type"]]
    assert [m["msg_type"] for m in shown[:2]] == ["display_data", "update_display_data"]
    assert "100% solved" in shown[-1]["content"]["data"]["text/html"]


def test_wording():
    assert [count(n) for n in (7, 999.6, 12_345, 2e9)] == ["7", "1k", "12.3k", "2G"]
    assert [duration(s) for s in (0.26, 59.7, 3725, 86400 * 12)] == [
        "0.3s",
        "1m00s",
        "1h02m",
        "12d",
    ]
    assert describe(Progress(Phase.PRESOLVE, 3, restarts=1))[0] == "restarted, presolving"
    almost = Progress(Phase.SEARCH, 9, 99, 1, completion=0.99999, tree_size=100)
    assert describe(almost)[0] == "99.9%"

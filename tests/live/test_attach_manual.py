import re
import shlex
from pathlib import Path

import pytest

from support import ROOT, knapsack, write_instance

SNIPPETS = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / "attach.md").read_text(), re.DOTALL)


@pytest.mark.parametrize(("language", "code"), SNIPPETS, ids=range(len(SNIPPETS)))
def test_each_snippet_runs_as_pasted(cli, capfd, language, code):
    write_instance(knapsack(items=10), Path("model.mps"))
    if language == "sh":
        printed = cli(*shlex.split(code)[1:])
    else:
        exec(code, {})
        printed = capfd.readouterr()
    assert re.search("solved|optimal", printed.out)
    assert "failed" not in printed.err

"""Runs with a known outcome, as objects and as logs in HiGHS's layout."""

import zlib
from math import nan
from pathlib import Path

import numpy as np

from treecast.search.run import SOLVED, STOPPED, Ending, Run
from treecast.search.timeline import Row, Timeline


def mute_run(name, seconds, limit=nan, **fields):
    """It would take ``seconds``, and its one row gives nothing away."""
    stopped = seconds > limit
    known = {
        "solver": "highs",
        "ended": Ending.TIME_LIMIT if stopped else Ending.OPTIMAL,
        "seconds": limit if stopped else seconds,
        "time_limit": limit,
        "timeline": Timeline.of([Row(0, 0, 0, nan, nan)]),
    }
    return Run(f"{name}.log", name, STOPPED if stopped else SOLVED, **(known | fields))


def highs_log(name, seconds, limit=600, objective=None, seed=0):
    """A search that would take ``seconds``, and closes its gap at an even pace."""
    objective = objective or 1000 + zlib.crc32(name.encode()) % 10**6
    lines = [
        "Running HiGHS 1.12.0 (git hash: n/a)",
        f"Set option time_limit to {limit}",
        f"Set option random_seed to {seed}",
        f"MIP {name} has 200 rows; 90 cols; 1500 nonzeros; 90 integer variables (90 binary)",
        "Presolving model",
        "Solving MIP model with:",
    ]
    end = min(seconds, limit)
    for now in np.linspace(0, end, 21):
        share = now / seconds
        nodes, dual = int(97 * now), round(objective * (0.8 + 0.2 * share))
        counts = f"{nodes:7} {int(nodes * (1 - share) / 4):7} {nodes // 3:9} {share**2:7.2%}"
        lines.append(f"   {counts}   {dual}  {objective}  1%  0 0 0 {nodes * 9:9} {now:7.1f}s")
    lines += [
        "Solving report",
        f"  Status            {'Optimal' if seconds <= limit else 'Time limit reached'}",
        f"  Primal bound      {objective}",
        f"  Dual bound        {dual}",
        f"  Timing            {end:.2f}",
        f"  Nodes             {nodes}",
    ]
    return "\n".join([*lines, ""])


def highs_family(folder, count, seed=0):
    """Logs of ``job-00`` and so on. They take about three minutes, and some meet their limit."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    times = np.exp(np.random.default_rng(seed).normal(np.log(200), 0.9, count))
    for number, seconds in enumerate(times):
        name = f"job-{number:02}"
        Path(folder, f"{name}.log").write_text(highs_log(name, seconds))
    return Path(folder)

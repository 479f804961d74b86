import os
import sys
import tempfile
from contextlib import chdir

from benchmarks import following, live, reading, recording, training
from benchmarks.measuring import Skipped

GROUPS = {
    "live": [live.overhead, live.whole_solves, live.predicting, live.tracker_scaling],
    "following": [following.start, following.overhead],
    "training": [
        training.extraction,
        training.forest,
        training.converting,
        training.scaling,
        training.memory,
    ],
    "reading": [reading.speed, reading.scaling, reading.memory],
    "recording": [recording.overhead, recording.speedup],
}

missed = False
for group in sys.argv[1:] or GROUPS:
    if group not in GROUPS:
        sys.exit(f"no benchmarks {group!r}; there are {', '.join(GROUPS)}")
    for benchmark in GROUPS[group]:
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            os.environ["TREECAST_CACHE"] = scratch
            try:
                for figure in benchmark():
                    print(figure, flush=True)
                    missed |= figure.missed
            except Skipped as reason:
                print(f"{benchmark.__name__}: skipped: {reason}")
sys.exit(missed)

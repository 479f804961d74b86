"""``treecast watch``"""

import sys
from argparse import Namespace

from treecast.live.display import open_display
from treecast.live.estimator import Estimator
from treecast.live.watch import watch
from treecast.live.wording import describe


def run(arguments: Namespace) -> int:
    estimator = Estimator(arguments.model)
    end = watch(arguments.log, estimator, open_display(estimator.name))
    if not sys.stdout.isatty():  # a terminal has just shown this line
        print(" | ".join(describe(end)))
    return 0

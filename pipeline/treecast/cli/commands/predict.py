"""``treecast predict``"""

from argparse import Namespace

from treecast.live.estimator import Estimator
from treecast.live.predict import predict


def run(arguments: Namespace) -> int:
    return 0 if predict(arguments.logs, Estimator(arguments.model), arguments.format) else 1

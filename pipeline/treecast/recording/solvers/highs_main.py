"""The process of one HiGHS solve. Its arguments are the instance, and the options as JSON."""

import json
import signal
import sys

import highspy


def main(instance: str, options: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's handler would wait for the solve
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in json.loads(options).items():
        highs.setOptionValue(name, value)
    # The LP reader takes any text for an empty problem.
    if highs.readModel(instance) == highspy.HighsStatus.kError or not highs.getNumCol():
        sys.exit("HiGHS cannot read it")
    highs.run()


if __name__ == "__main__":
    main(*sys.argv[1:])

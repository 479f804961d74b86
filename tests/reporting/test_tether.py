import signal
import subprocess
import sys

import pytest

from support import background, free_port, listening, wait_until

# Like MLflow's server, this one listens in a process of its own; and it passes on no signal.
WORKER = "import socket, sys, time; s = socket.create_server(('127.0.0.1', {})); time.sleep(300)"
SERVER = "import subprocess, sys; subprocess.run([sys.executable, '-c', sys.argv[1]])"
TETHERED = (
    "import sys; from treecast.reporting.tether import run_tethered;"
    "sys.exit(run_tethered([sys.executable, '-c', *sys.argv[1:]]))"
)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGHUP, signal.SIGKILL])
def test_no_signal_leaves_a_server_behind(ending):
    def heed_signals():  # a shell starts a background job with some ignored
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    port = free_port()
    command = [sys.executable, "-c", TETHERED, SERVER, WORKER.format(port)]
    with background(*command, preexec_fn=heed_signals) as process:
        wait_until(lambda: listening(port))
        process.send_signal(ending)
        assert process.wait() != 0
        wait_until(lambda: not listening(port), 30)


def test_a_server_that_fails_gives_its_status():
    assert subprocess.run([sys.executable, "-c", TETHERED, "raise SystemExit(3)"]).returncode == 3

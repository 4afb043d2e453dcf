import subprocess
import sys

import pytest

BUSY = """
import time
from experiments.running.workers import LocalWorkers

LocalWorkers(1).submit(lambda: (print("busy", flush=True), time.sleep(600))).result()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="an orphan keeps its parent's number there")
def test_workers_do_not_outlive_a_killed_run():
    with subprocess.Popen(
        [sys.executable, "-c", BUSY], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as parent:
        assert parent.stdout.readline() == b"busy\n"
        parent.kill()
        # The pipe closes only when the worker, which shares it, has gone too.
        assert parent.communicate(timeout=60)[0] == b""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from experiments.running.workers import StandingWorkers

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


def test_standing_workers_are_the_same_for_every_thread():
    workers = StandingWorkers(1, int)
    with ThreadPoolExecutor(1) as thread:
        assert (
            thread.submit(lambda: workers.submit(os.getpid).result()).result()
            == workers.submit(os.getpid).result()
        )

"""Ctrl-C is taken for what it is, wherever it arrives."""

import ctypes
import signal
import subprocess
import sys

import numba
import numpy as np
import pytest

from abm import load_scenario
from experiments.running.sweeps.plan import Batch
from experiments.running.sweeps.work import run_batch, version


@pytest.fixture
def interrupted_kernel():
    """One that is sent Ctrl-C as it runs."""
    send = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(("raise", ctypes.CDLL(None)))

    @numba.njit
    def kernel(stop):
        send(stop)
        return np.zeros(1), np.zeros(1)

    kernel(0)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda *arguments: kernel(int(signal.SIGINT))
    signal.signal(signal.SIGINT, usual)


@pytest.mark.skipif(sys.platform != "linux", reason="calls the C library")
def test_a_sweep_does_not_book_ctrl_c_in_a_kernel_as_a_failed_trial(monkeypatch, interrupted_kernel):
    monkeypatch.setattr("experiments.running.trials.run_together", interrupted_kernel)
    scenario = load_scenario("cultus", {"run.max_agents": 20})
    with pytest.raises(KeyboardInterrupt):
        run_batch(scenario, Batch(0, range(1)), False, version("sockeye-abm"))


def test_a_ctrl_c_that_python_drops_is_sent_again():
    program = """
import sys, time
from experiments.running.interruptions import heed_requests_to_stop

class Finalised:
    def __del__(self):
        raise KeyboardInterrupt

heed_requests_to_stop()
try:
    Finalised()
    for _ in range(3000):
        time.sleep(0.01)
except KeyboardInterrupt:
    sys.exit(130)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (130, b"")

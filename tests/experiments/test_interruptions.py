"""Ctrl-C is taken for what it is, wherever it arrives."""

import subprocess
import sys

import numba
import numpy as np
import pytest

from abm import load_scenario
from experiments.running.sweeps.plan import Batch
from experiments.running.sweeps.work import run_batch, version


@numba.njit
def two_arrays():
    return np.zeros(1), np.zeros(1)


def test_a_sweep_does_not_book_ctrl_c_in_a_kernel_as_a_failed_trial(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    two_arrays()
    # A kernel calls this to give its arrays their Python type.
    monkeypatch.setattr("numba.core.serialize._numba_unpickle", interrupt)
    with pytest.raises(SystemError):
        two_arrays()
    monkeypatch.setattr("experiments.running.trials.run_together", lambda *arguments: two_arrays())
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

"""What the tests of users' processes share: a process in one line, and a run with some."""

import pytest

from abm import SockeyeModel
from environment import Process, per_fish, steady


def rule(**members):
    return type(Process)("Rule", (Process,), {"__module__": __name__, **members})()


CAPS = pytest.mark.parametrize("cap", [0, 100])
FISH = 20_000


def constant(hazard):
    return per_fish(steady(lambda self, fish, now: hazard))


def lived(scenario, cap=0, values=None, **mechanisms):
    return SockeyeModel(scenario, max_agents=cap, **(values or {}), mechanisms=mechanisms).run()


def deaths(results):
    return results.deaths.groupby("cause")["deaths"].sum()

"""A user's process in one line, for tests."""

from environment import Process


def rule(**members):
    return type(Process)("Rule", (Process,), {"__module__": __name__, **members})()

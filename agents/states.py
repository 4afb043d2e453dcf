"""Values of each fish that change in its life."""

from collections.abc import Mapping

import numpy as np

from agents.parameters import Parameters, parameter
from agents.storage.cohort import Cohort

LARGEST = 1e30
"""A state is kept in single precision."""


class State(Parameters):
    """A number that each fish carries through its life, and that any hook may read and write. It is not inherited."""

    start: float = parameter(0, "The value that a fish has until it is written.", ge=-LARGEST, le=LARGEST)


def give_states(fish: Cohort, states: Mapping[str, State]) -> None:
    """A state takes a column only once a process has been called on these fish."""
    for name, state in states.items():
        fish.add_column(name, np.float32, state.start)

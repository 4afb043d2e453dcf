"""Carrying what a hook wrote to the states of fish back to their rows."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.states import LARGEST
from environment.processes.fish import Fish


class Writing(NamedTuple):
    """New values of one state, for some rows of a cohort."""

    cohort: Any
    name: str
    rows: NDArray | slice
    old: NDArray
    new: NDArray

    def keep(self) -> None:
        """If another hook has changed a value since it was read, the two changes add up."""
        column = getattr(self.cohort, self.name)
        since = column[self.rows] - self.old
        column[self.rows] = self.new + since


def writings(hook: Any, arguments: Iterable[Any]) -> Iterator[Writing]:
    """What a hook that has just been called has written."""
    for seen in (each for each in arguments if isinstance(each, Fish)):
        for fish, name, values in seen._take_states():
            if hook.is_steady:
                raise hook.fault(f"reads the state {name}, which may change. Remove its @steady.")
            old = getattr(fish._cohort, name)[fish._rows]
            if not values.flags.writeable or np.array_equal(values, old):
                continue
            if hook.is_per_fish:
                raise hook.fault(
                    f"writes the state {name}, so asking changes the fish. Remove its @per_fish."
                )
            if len(wrong := values[~(np.abs(values) <= LARGEST)]):
                raise hook.fault(f"wrote {wrong[0]} to the state {name}, which must be a number.")
            yield Writing(fish._cohort, name, fish._rows, old.copy(), values.astype(np.float32))


def keep_late_writings(stocks: Iterable[Any]) -> None:
    """Once all the hazards of a step have been asked, keep what they wrote."""
    for stock in stocks:
        while stock.late_writings:
            stock.late_writings.pop(0).keep()

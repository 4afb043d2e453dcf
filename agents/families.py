"""What siblings share, stored once for each family."""

import numpy as np
from numpy.typing import NDArray

from agents.storage.columns import Columns, column

UNKNOWN = -1
"""The parent of a fish that was alive when the simulation began."""


class Families(Columns):
    """Each row is the offspring of one pair, or under the agent cap of several like pairs."""

    number: NDArray[np.int32] = column(np.int32)
    brood_year: NDArray[np.int16] = column(np.int16)
    mother: NDArray[np.int64] = column(np.int64, UNKNOWN)
    father: NDArray[np.int64] = column(np.int64, UNKNOWN)
    pairs: NDArray[np.int64] = column(np.int64, 1)
    eggs: NDArray[np.int64] = column(np.int64)
    spawn_day: NDArray[np.int16] = column(np.int16)
    origin: NDArray[np.int8] = column(np.int8)
    clipped_parents: NDArray[np.int8] = column(np.int8)


class Registry:
    """Gives fish their lifelong ids, and keeps each family for as long as a member could be alive."""

    LONGEST_LIFE_YEARS = 7

    def __init__(self, first_id: int = 1) -> None:
        self.families = Families()
        self._next_family = 0
        self._next_id = first_id

    def new_ids(self, fish: int) -> int:
        """The first of `fish` consecutive ids that no fish has had."""
        self._next_id += fish
        return self._next_id - fish

    def register(self, families: Families) -> Families:
        """Number new families, and remember them."""
        families.number[:] = np.arange(self._next_family, self._next_family + len(families))
        self._next_family += len(families)
        self.families.extend(families)
        return families

    def rows(self, numbers: NDArray | int) -> NDArray:
        """Where the families with these numbers stand in `families`."""
        return np.asarray(numbers) - (self._next_family - len(self.families))

    def forget_the_dead(self, year: int) -> None:
        """Now and then, drop the families too old to have a living member, so that memory is flat in years."""
        if year % 4 == 0:
            recent = np.maximum.accumulate(self.families.brood_year >= year - self.LONGEST_LIFE_YEARS)
            self.families = self.families.take(recent)

"""What siblings share, stored once for each family."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.states import State
from agents.storage.cohort import Cohort
from agents.storage.columns import Columns, column
from agents.traits import Genetics

UNKNOWN = -1
"""The parent of a fish that was alive when the simulation began."""
_MANY_FAMILIES = 100_000


class Families(Columns):
    """Each row is the offspring of one pair, or under the agent cap of several like pairs."""

    number: NDArray[np.int32] = column(np.int32)
    brood_year: NDArray[np.int16] = column(np.int16)
    mother: NDArray[np.int64] = column(np.int64, UNKNOWN)
    father: NDArray[np.int64] = column(np.int64, UNKNOWN)
    mother_family: NDArray[np.int32] = column(np.int32)
    father_family: NDArray[np.int32] = column(np.int32)
    pairs: NDArray[np.int64] = column(np.int64, 1)
    eggs: NDArray[np.int64] = column(np.int64)
    spawn_day: NDArray[np.int16] = column(np.int16)
    origin: NDArray[np.int8] = column(np.int8)
    clipped_parents: NDArray[np.int8] = column(np.int8)

    @classmethod
    def of_pairs(cls, adults: Cohort, mothers: NDArray, fathers: NDArray, **columns: Any) -> "Families":
        """A family for each pair, whose parents are given as rows."""
        return cls(
            len(mothers),
            mother=adults.id[mothers],
            father=adults.id[fathers],
            mother_family=adults.family[mothers],
            father_family=adults.family[fathers],
            **columns,
        )


class Registry:
    """Gives fish their lifelong ids, and keeps each family for as long as a member could be alive."""

    LONGEST_LIFE_YEARS = 7

    def __init__(self, first_id: int = 1) -> None:
        self.families, self.genetics = Families(), Genetics()
        self.states: dict[str, State] = {}
        self._room = Families()
        """The same rows, and spare ones after them, so that the old need not be copied whenever new ones come."""
        self._next_family = 0
        self.first_id = self._next_id = first_id

    def new_ids(self, fish: int) -> int:
        """The first of `fish` consecutive ids that no fish has had."""
        self._next_id += fish
        return self._next_id - fish

    def register(self, families: Families) -> Families:
        """Number new families, and remember them."""
        if self.genetics.traits or self.genetics.kinship:
            is_known = families.mother != UNKNOWN
            self.genetics.add_families(is_known, *self.parents_of(families.take(is_known)))
        return self._remember(families)

    def take_in(self, strays: Cohort, home: "Registry") -> None:
        """Give each row of another stock's fish a family here, which has its parents and holds just its genes."""
        rows = home.rows(strays.family)
        families = home.families.take(rows)
        families.eggs[:] = 0
        self.genetics.add_strays(home.genetics, strays.id, rows)
        strays.family = self._remember(families).number

    def _remember(self, families: Families) -> Families:
        families.number[:] = np.arange(self._next_family, self._next_family + len(families))
        self._next_family += len(families)
        old, size = len(self.families), len(self.families) + len(families)
        if size > len(self._room):
            self._room = Families(size + min(size // 2, _MANY_FAMILIES))
            self._room.put(0, self.families)
        self._room.put(old, families)
        self.families = self._room.piece(slice(size))
        return families

    def parents_of(self, families: Families) -> tuple[NDArray, NDArray]:
        """The parents' ids, and the rows of their own families: each as a row of mothers and one of fathers."""
        ids = np.array([families.mother, families.father])
        return ids, self.rows(np.array([families.mother_family, families.father_family]))

    def rows(self, numbers: NDArray | int) -> NDArray:
        """Where the families with these numbers stand in `families`."""
        return np.subtract(numbers, self._next_family - len(self.families), dtype=np.intp)

    def forget_the_dead(self, year: int) -> None:
        """Now and then, drop the families too old to have a living member, so that memory is flat in years."""
        if year % 4 == 0 or len(self.families) > _MANY_FAMILIES:
            recent = np.maximum.accumulate(self.families.brood_year >= year - self.LONGEST_LIFE_YEARS)
            kept = int(np.count_nonzero(recent))
            self._room.put(0, self.families.piece(slice(len(recent) - kept, None)))
            self.families = self._room.piece(slice(kept))
            self.genetics.forget(recent, year - self.LONGEST_LIFE_YEARS)

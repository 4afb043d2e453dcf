"""Fry: from the gravel until they leave the lake."""

from collections import defaultdict
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS, SPRING_DAY
from agents.fates import ALIVE, Place
from agents.storage.cohort import Cohort
from agents.storage.columns import column
from agents.storage.compiled import compiled

GRAMS_PER_CUBIC_MM = 1.1e-5
"""Weight over length cubed, from Schubert et al. (2002), App. 6b: smolts of 78 mm weigh 5.2 g."""
FRY_PEAK_BYTES = 40
"""Memory that a whole run needs for each fry of its largest brood."""
_NO_GROUPS = np.zeros(0, np.int64)


def weight_at(length_mm: Any) -> Any:
    """Grams of a young sockeye of this length."""
    return GRAMS_PER_CUBIC_MM * length_mm * length_mm * length_mm


def lake_day(day: int) -> int:
    """A day of the year on the lake's calendar, which runs on past 365 until spring."""
    return day if day >= SPRING_DAY else day + DAYS


class Fry(Cohort):
    """Young fish in the lake.

    Each fry is born with a hazard budget, an Exp(1) random number, and dies when its cumulative hazard exceeds it.
    That has the same distribution as a survival draw in every week. Each week's hazard is subtracted from the
    budget, and a dead fry's holds minus the code of its fate. Groups draw binomial deaths instead.
    """

    stage = "fry"

    length_mm: NDArray[np.float32] = column(np.float32)
    vigour_pct: NDArray[np.uint8] = column(np.uint8, 100)
    hazard_budget: NDArray[np.float32] = column(np.float32, 1)

    inshore_days = 0
    """Days from emergence until these fry move offshore."""
    _layout: Any = None
    """The lake's habitats, once the fry live among them. The two columns below are added then."""
    _habitat: NDArray[np.int8]
    _girth: NDArray[np.float32]
    """The cube root of a fry's condition. It is 1 unless the fry has lost weight."""
    _losses: list[tuple[NDArray, NDArray, NDArray, NDArray]] | None = None
    """While groups hold tagged fish, their latest deaths: each row's range of ids, the fates, and each one's weight."""

    def __init__(self, size: int = 0, **values: Any) -> None:
        super().__init__(size, **values)
        self.deaths: dict[int, int] = defaultdict(int)
        """Fish that have died of each fate, and are not yet in the books."""

    def take(self, rows: NDArray) -> Self:
        part = super().take(rows)
        part.deaths, part.inshore_days, part._layout = defaultdict(int), self.inshore_days, self._layout
        return part

    def piece(self, rows: slice) -> Self:
        part = super().piece(rows)
        part.inshore_days, part._layout = self.inshore_days, self._layout
        return part

    @property
    def weight_g(self) -> NDArray[np.float32]:
        return weight_at(self.length_mm * self._girth if "_girth" in vars(self) else self.length_mm)

    def _conditions(self) -> NDArray[np.float32]:
        """Weight over the usual weight for that length."""
        return self._girth**3 if "_girth" in vars(self) else np.ones(len(self), np.float32)

    def _reserves(self) -> NDArray[np.float32]:
        """The share that is left of the weight that a fry can lose before it starves."""
        starving = self._layout.starving_condition if self._layout else 0.0
        return (self._conditions() - np.float32(starving)) / np.float32(1 - starving)

    def _habitats_on(self, day: int) -> NDArray[np.int8]:
        """The number of each fry's habitat. Inshore and offshore are the usual two."""
        return self._habitat.copy() if "_habitat" in vars(self) else np.maximum(self.place(0, day) - 1, 0)

    def alive(self, day: int = 0) -> NDArray[np.bool_]:
        return self.hazard_budget > 0

    def fate_of(self, row: int, day: int) -> tuple[int, int]:
        budget = self.hazard_budget[row]
        return (ALIVE if budget > 0 else int(-budget)), day

    def place(self, year: int, day: int) -> NDArray:
        today = lake_day(day)
        is_out, is_offshore = self.emergence_day <= today, self.emergence_day <= today - self.inshore_days
        if "_habitat" in vars(self):
            is_offshore = is_out & ~self._layout.is_inshore[self._habitat]
        return is_out.view(np.int8) + is_offshore.view(np.int8)

    def kill(self, number: NDArray, fate: int, day: NDArray | int = 0) -> None:
        before = None if self._losses is None else self.count.copy()
        self.deaths[fate] += _kill(group_sizes(self), self.hazard_budget, number, fate)
        if before is not None:
            self.note_losses(before, np.array([fate]), np.ones((1, len(self))))

    def note_losses(self, counts_before: NDArray, fates: NDArray, hazards: NDArray) -> None:
        """A group's dead are those with its highest ids."""
        if self._losses is not None:
            self._losses.append((self.id + self.count, self.id + counts_before, fates, hazards))


class Yearlings(Fry):
    """Fry that have stayed for a second year, all of it offshore."""

    def place(self, year: int, day: int) -> NDArray:
        return np.full(len(self), Place.OFFSHORE, np.int8)

    def _habitats_on(self, day: int) -> NDArray[np.int8]:
        return np.full(len(self), self._layout.home if self._layout else 1, np.int8)


class HatcheryFry(Fry):
    """Clipped young that are kept apart from the lake's own rules until they smolt."""

    def place(self, year: int, day: int) -> NDArray:
        return np.full(len(self), Place.HATCHERY, np.int8)


def group_sizes(fish: Cohort) -> NDArray[np.int64]:
    """`count` as the compiled loops take it: empty if every agent is one fish."""
    return fish.count if fish.grouped else _NO_GROUPS


@compiled
def _kill(count: NDArray, budget: NDArray, number: NDArray, fate: int) -> int:
    """Returns the number that were alive to be killed."""
    dead = 0
    for row in range(len(budget)):
        dying = np.int64(number[row]) * (budget[row] > 0)
        dead += dying
        if len(count):
            count[row] -= dying
        if dying and not (len(count) and count[row]):
            budget[row] = -fate
    return dead

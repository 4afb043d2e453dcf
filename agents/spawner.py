"""Spawners: from turning for home until they spawn."""

import numpy as np
from numpy.typing import NDArray

from agents.fates import Place
from agents.smolt import Migrant
from agents.storage.chance import representatives
from agents.storage.cohort import Event
from agents.storage.columns import column
from agents.storage.compiled import compiled
from agents.storage.dice import new_key, shuffle

APPROACH_DAYS = 5
"""Days that a fish takes to pass through either approach (assumed)."""
_AT_SEA = int(Place.OCEAN)


class Spawner(Migrant):
    """Maturing fish in the year of their return, each with its own route and dates."""

    stage = "spawner"

    length_cm: NDArray[np.float32] = column(np.float32)
    northern: NDArray[np.bool_] = column(np.bool_)
    arrival_day: NDArray[np.int16] = column(np.int16)
    entry_day: NDArray[np.int16] = column(np.int16)
    fence_day: NDArray[np.int16] = column(np.int16)
    spawn_day: NDArray[np.int16] = column(np.int16)

    @property
    def jack(self) -> NDArray[np.bool_]:
        """Males that matured after one winter at sea. They are counted apart and father no young."""
        return self.ocean_age == 1

    @property
    def age(self) -> NDArray:
        """Years since the parents spawned."""
        return self.freshwater_age + self.ocean_age + 1

    @property
    def strait_day(self) -> NDArray:
        return self.arrival_day + APPROACH_DAYS

    @property
    def escapes(self) -> NDArray[np.bool_]:
        """Which agents live to be counted at the fence."""
        return self.spared | (self.death_day >= self.fence_day)

    def place(self, year: int, day: int) -> NDArray:
        return _places(self.arrival_day, self.entry_day, self.fence_day, day)

    def at_risk(self, day: int) -> NDArray[np.bool_]:
        return self.alive(day) & (day < self.spawn_day)

    def choose_mates(self, males: NDArray, females: int, rng: np.random.Generator) -> NDArray[np.intp]:
        """For each of so many females, an index into some rows of males. None mates again until all have mated."""
        if self.grouped:
            mates = representatives(self.count[males], females, rng.random())
        else:
            mates = np.arange(len(males))
            shuffle(mates, new_key(rng))
            mates = mates[np.arange(females) % len(males)]
        shuffle(mates, new_key(rng))
        return mates

    def story(self, row: int, brood_year: int) -> list[Event]:
        year = int(self.smolt_year[row]) + int(self.ocean_age[row])
        kind = "jack" if self.ocean_age[row] == 1 else "female" if self.female[row] else "male"
        fish = f"an age-{year - brood_year} {kind} of {self.length_cm[row]:.0f} cm"
        route = "northern" if self.northern[row] else "southern"
        arrival = int(self.arrival_day[row])
        return [
            *super().story(row, brood_year),
            Event(year, arrival, f"came in by the {route} approach as {fish}", Place.APPROACH),
            Event(year, arrival + APPROACH_DAYS, "reached the strait", Place.STRAIT),
            Event(year, int(self.entry_day[row]), "entered the river", Place.RIVER),
            Event(year, int(self.fence_day[row]), "was counted at the fence", Place.LAKE),
        ]


@compiled
def _places(arrival: NDArray, entry: NDArray, fence: NDArray, day: int) -> NDArray:
    places = np.empty(len(arrival), np.int64)
    for row in range(len(places)):
        passed = (day >= arrival[row]) + (day >= arrival[row] + APPROACH_DAYS) + (day >= entry[row])
        places[row] = _AT_SEA + passed + (day >= fence[row])
    return places

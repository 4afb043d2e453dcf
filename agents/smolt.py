"""Smolts: from leaving the lake until they mature at sea."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from agents.dates import day_of
from agents.fates import ALIVE, Place
from agents.storage.cohort import Cohort, Event
from agents.storage.columns import column

DOWNSTREAM_DAYS = 7
"""Days from the fence to the sea (assumed)."""
LAST_DEPARTURE_DAY = day_of("Sep 30")


class Migrant(Cohort):
    """A fish that has smolted.

    Its journeys are worked out when they begin, so a row may hold a fate whose day is still to come.
    The fish lives until then, and anything that kills it sooner takes that fate's place.
    """

    origin: NDArray[np.int8] = column(np.int8)
    freshwater_age: NDArray[np.int8] = column(np.int8, 1)
    smolt_year: NDArray[np.int16] = column(np.int16)
    smolt_day: NDArray[np.int16] = column(np.int16)
    smolt_weight_g: NDArray[np.float32] = column(np.float32)
    ocean_age: NDArray[np.int8] = column(np.int8)
    fate: NDArray[np.uint8] = column(np.uint8, ALIVE)
    death_day: NDArray[np.int16] = column(np.int16)

    @property
    def spared(self) -> NDArray[np.bool_]:
        """Which agents have no death in store this year."""
        return self.fate == ALIVE

    def alive(self, day: int = 0) -> NDArray[np.bool_]:
        return self.spared | (self.death_day > day)

    def fate_of(self, row: int, day: int) -> tuple[int, int]:
        death_day = int(self.death_day[row])
        return (int(self.fate[row]) if death_day <= day else ALIVE), death_day

    def kill(self, number: NDArray, fate: NDArray | int, day: NDArray | int) -> None:
        rows, sources = self.set_apart(number)
        self.fate[rows] = fate[sources] if isinstance(fate, np.ndarray) else fate
        self.death_day[rows] = day[sources] if isinstance(day, np.ndarray) else day

    def kill_in_turn(self, victims: Sequence[tuple[NDArray, NDArray, int, int]]) -> None:
        """Many `kill`s, each given as rows, their numbers of dead, a fate and a day, with one copy of the columns."""
        parts = []
        for rows, number, fate, day in victims:
            whole = number == self.count[rows]
            self.fate[rows[whole]], self.death_day[rows[whole]] = fate, day
            if len(divided := rows[~whole]):
                self.count[divided] -= number[~whole]
                ids = self.id[divided] + self.count[divided]
                parts.append((divided, ids, number[~whole], fate, day))
        if parts:
            sources, first_ids, counts, fates, days = zip(*parts, strict=True)
            dead, sizes = self.take(np.concatenate(sources)), list(map(len, sources))
            dead.id[:], dead.count[:] = np.concatenate(first_ids), np.concatenate(counts)
            dead.fate[:], dead.death_day[:] = np.repeat(fates, sizes), np.repeat(days, sizes)
            self.extend(dead)

    def reprieve(self, from_day: int) -> None:
        """Forget the deaths that are in store from a day on, so that they can be settled again."""
        self.fate[self.death_day >= from_day] = ALIVE

    def story(self, row: int, brood_year: int) -> list[Event]:
        year, day = int(self.smolt_year[row]), int(self.smolt_day[row])
        smolt = f"an age-{self.freshwater_age[row]} smolt of {self.smolt_weight_g[row]:.1f} g"
        return [
            *(super().story(row, brood_year) if self.emergence_day[row] else []),
            Event(year, day, f"left the lake as {smolt}", Place.DOWNSTREAM),
            Event(year, day + DOWNSTREAM_DAYS, "reached the sea", Place.OCEAN),
        ]


class Smolt(Migrant):
    """Fish on their way to sea or feeding there. `ocean_age` is set when their first year at sea ends."""

    stage = "smolt"

    @property
    def weight_g(self) -> NDArray[np.float32]:
        """Weight on leaving the lake. Growth at sea is not followed."""
        return self.smolt_weight_g

    def place(self, year: int, day: int) -> NDArray:
        days_out = np.where(self.smolt_year < year, DOWNSTREAM_DAYS, day - self.smolt_day)
        return np.int8(Place.OFFSHORE) + (days_out >= 0) + (days_out >= DOWNSTREAM_DAYS)

"""Smolts: from leaving the lake until they mature at sea."""

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS, day_of
from agents.fates import ALIVE, Place
from agents.storage.cohort import Cohort, Event
from agents.storage.columns import column
from agents.storage.compiled import inlined

DOWNSTREAM_DAYS = 7
"""Days from the fence to the sea (assumed)."""
LAST_DEPARTURE_DAY = day_of("Sep 30")


@inlined
def time_of_death(fate: int, day: int, moment: int) -> float:
    """In days. It is after the year's end if no death is scheduled."""
    return DAYS + 1.0 if fate == ALIVE else day + max(moment - 0.5, 0.0) / 255


@inlined
def moment_of(time: float) -> np.uint8:
    return np.uint8(np.int32(1 + 255 * (time - np.floor(time))))


class Migrant(Cohort):
    """A fish that has smolted.

    Deaths on a journey are drawn when it begins, so a row may hold a scheduled death: a fate whose day is to come.
    The fish lives until then, and a competing risk that kills it sooner replaces that fate.
    """

    origin: NDArray[np.int8] = column(np.int8)
    freshwater_age: NDArray[np.int8] = column(np.int8, 1)
    smolt_year: NDArray[np.int16] = column(np.int16)
    smolt_day: NDArray[np.int16] = column(np.int16)
    smolt_weight_g: NDArray[np.float32] = column(np.float32)
    ocean_age: NDArray[np.int8] = column(np.int8)
    fate: NDArray[np.uint8] = column(np.uint8, ALIVE)
    death_day: NDArray[np.int16] = column(np.int16)
    _moment: NDArray[np.uint8] = column(np.uint8)
    """The time of death within that day, from 1 to 255, or 0 for its start. Competing risks act until then."""

    @property
    def spared(self) -> NDArray[np.bool_]:
        """Which agents have no death, past or scheduled, this year."""
        return self.fate == ALIVE

    def alive(self, day: int = 0) -> NDArray[np.bool_]:
        return self.spared | (self.death_day > day)

    def fate_of(self, row: int, day: int) -> tuple[int, int]:
        death_day = int(self.death_day[row])
        return (int(self.fate[row]) if death_day <= day else ALIVE), death_day

    def kill(
        self, number: NDArray, fate: NDArray | int, day: NDArray | int, moment: NDArray | int = 0
    ) -> None:
        rows, sources = self.set_apart(number)
        for values, new in ((self.fate, fate), (self.death_day, day), (self._moment, moment)):
            values[rows] = new[sources] if isinstance(new, np.ndarray) else new

    def add_dead(self, rows: NDArray, number: NDArray, fate: NDArray, day: NDArray, ids: NDArray) -> None:
        """Give rows of their own to fish that have left the counts of their groups."""
        new = slice(len(self), None)
        self.add_groups(rows.copy(), np.concatenate([self.count, number]), np.concatenate([self.id, ids]))
        self.fate[new], self.death_day[new], self._moment[new] = fate, day, 0

    def reprieve(self, from_day: int) -> None:
        """Cancel the scheduled deaths from a day on, so that they can be drawn again."""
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

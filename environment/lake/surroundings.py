"""The habitats of a lake in one week, as processes see them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.dates import SPRING_DAY
from agents.errors import InputError, nearest
from environment.lake.energy import APPETITE, COLDEST_C, LONGEST_MM, SHORTEST_MM, WARMEST_C, upkeep
from environment.lake.foraging import FRY, MG, Week, crowding, intakes, prey_of_guilds, risks_in
from environment.lake.lake_year import LakeYear
from environment.lake.rules import last_day_of_lake_week
from environment.processes.fish import Fish
from environment.processes.process import Now
from environment.processes.series import SERIES_GAP

_ALWAYS_1 = np.array([1, 0, 0, 0, 0], np.float32)


class Habitats:
    """`now.habitats`. Each habitat's number is the attribute of its name, as in `now.habitats.offshore`.

    Each array has an element for each habitat, and counts the young of every stock in the lake.
    """

    def __init__(self, own: LakeYear, censuses: dict[LakeYear, NDArray | None], year: int, day: int) -> None:
        self._own, self._censuses, self._date = own, censuses, (year, day)
        self.names: tuple[str, ...] = own.layout.names
        """In the order of their numbers."""
        self._food = np.array([habitat.food for habitat in own.lake.habitats.values()], float)
        self._guilds = own.guilds

    @classmethod
    def _of_one_lake(cls, lakes: Mapping[Any, LakeYear], day: int) -> dict[Any, "Habitats"]:
        """Each stock's. They share a count of each stock's young, which is made when it is first needed."""
        censuses: dict[LakeYear, NDArray | None] = dict.fromkeys(lakes.values())
        for stock, own in lakes.items():
            for habitat in own.lake.habitats.values() if own.lake.energy_budget.enabled else ():
                days = habitat.temperature_c._days_from_a_reading(stock.year, max(day - 3, 1))
                stock.books.note_limit(SERIES_GAP, days)
        return {stock: cls(lake, censuses, stock.year, day) for stock, lake in lakes.items()}

    def __getitem__(self, name: str) -> int:
        """The number of a habitat."""
        if name not in self.names:
            hint = nearest(name, self.names)
            raise AttributeError(f"The lake has no habitat {name!r}.{hint} It has {', '.join(self.names)}.")
        return self.names.index(name)

    def __getattr__(self, name: str) -> int:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __len__(self) -> int:
        return len(self.names)

    @property
    def fry(self) -> NDArray:
        """How many fry are there."""
        return self._census[FRY]

    @property
    def biomass_kg(self) -> NDArray:
        """Their weight, with that of any yearlings."""
        return self._census[MG] / 1e6

    @property
    def food(self) -> NDArray:
        """What a fry gets there among those fry, where 1 is what it would get alone in a habitat whose `food` is 1."""
        return self._week.food / crowding(self._census, self._week)

    @cached_property
    def temperature_c(self) -> NDArray:
        """In the middle of the week."""
        (year, day), found = self._date, []
        for name, habitat in self._own.lake.habitats.items():
            try:
                found.append(habitat.temperature_c[year, day - 3])
                if not -1 <= found[-1] <= WARMEST_C:
                    raise InputError(f"{found[-1]:g} is not in degrees C, from -1 to {WARMEST_C}.")
            except InputError as error:
                raise InputError(f"lake.habitats.{name}.temperature_c: {error}") from None
        return np.array(found)

    def gain_mm(self, fish: Fish) -> NDArray:
        """A row for each fry, with the week's usual growth that it would have in each habitat."""
        root = np.sqrt(np.clip(fish.length_mm * np.cbrt(fish._of_fry("condition")), SHORTEST_MM, LONGEST_MM))
        powers, week = np.vander(root, 5, increasing=True), self._week
        eaten = fish.vigour_pct / 100 * (powers @ week.appetite)
        return eaten[:, None] * intakes(self._census, week) - powers @ week.upkeep.T

    def hazard(self, fish: Fish) -> NDArray:
        """A row for each fry, with the daily hazard from the guilds that it would have in each habitat."""
        census, week = self._census, self._week
        rate, per_square_mm = risks_in(census, prey_of_guilds(census, week.hunts), week)[:-1].T
        return (rate / 7 / (1 + per_square_mm * fish.length_mm[:, None] ** 2)) @ week.hunts

    @property
    def _census(self) -> NDArray:
        return self._others + self._census_of(self._own)

    @property
    def _others(self) -> NDArray:
        """The census of the other stocks' fry, with the weight of all the yearlings."""
        census = np.zeros((2, len(self.names)))
        for lake in self._censuses:
            census[MG, lake.layout.home] += lake.conditions.yearling_mg
            census += 0 if lake is self._own else self._census_of(lake)
        return census

    def _census_of(self, lake: LakeYear) -> NDArray:
        if (census := self._censuses[lake]) is None:
            self._censuses[lake] = census = lake.census_by_habitat()
        return census

    def _recount(self, census: NDArray | None = None) -> None:
        """Note that this stock's fry have moved, or that some have died."""
        self._censuses[self._own] = census

    def _eaten_g(self, guild: str) -> float:
        """Last week, of all the lake's stocks."""
        return sum(lake.eaten_g.get(guild, 0.0) for lake in self._censuses)

    def _usual_predators(self) -> dict[str, float]:
        """By guild, before any process has changed them this week."""
        return dict(zip(self._own.lake.guilds, self._own.guilds["predators"].tolist(), strict=True))

    def _set(self, food: NDArray, guilds: NDArray) -> None:
        self._food, self._guilds = food, guilds
        vars(self).pop("_week", None)

    @cached_property
    def _week(self) -> Week:
        own, layout, budget = self._own, self._own.layout, self._own.lake.energy_budget
        warmth, spent = np.zeros(len(self.names)), np.zeros((len(self.names), 5), np.float32)
        if budget.enabled:
            warmth = np.maximum(self.temperature_c, COLDEST_C)
            spent = np.array([upkeep(degrees) for degrees in warmth.tolist()])
        day, lake = last_day_of_lake_week(own.week), own.lake
        food, capacity = (lake.winter_food, lake.winter_capacity) if day >= lake.winter_starts else (1, 1)
        return Week(
            day,
            own.conditions,
            self._guilds,
            layout.hunts,
            self._food * food,
            layout.pool,
            layout.capacity_mg * capacity,
            warmth,
            budget.enabled,
            float(budget.ration_share),
            float(budget.prey_j_per_g),
            APPETITE if budget.enabled else _ALWAYS_1,
            spent,
        )


def record_mean(now: Now, result: str, value: float) -> None:
    """Keep a result as the mean of this year's weeks so far."""
    year, weeks = getattr(now.state, "weeks_recorded", (0, 0))
    weeks = weeks + 1 if year == now.year else 1
    now.state.weeks_recorded = now.year, weeks
    now.results[result] += (value - now.results[result]) / weeks


def has_begun(now: Now) -> bool:
    """Whether the first year's spring has come. Before it the lake may lack broods that were given as smolts."""
    is_past = (now.year, now.day) >= (now.scenario.first_year, SPRING_DAY)
    now.state.has_begun = is_past or getattr(now.state, "has_begun", False)
    return now.state.has_begun

"""The legs of the journeys, and a cohort of migrants as it is exposed to the hazards of processes on them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS
from agents.fates import Place
from agents.fry import group_sizes
from agents.smolt import DOWNSTREAM_DAYS, Smolt
from agents.spawner import APPROACH_DAYS, Spawner
from agents.storage.chance import any_above, are_within
from agents.storage.dice import new_key
from environment.hazards.spending import first_budgets, living_from, present, spend
from environment.processes.asking import Processes
from environment.processes.fish import SomeFish
from environment.processes.hooks import Hook
from environment.processes.together import hazard_of


class Leg(NamedTuple):
    """The part of a journey between two of a fish's dates, which `dates_of` numbers."""

    first: int
    end: int
    place: Place | None = None
    """None for a whole journey."""


SMOLT_LEGS = {
    "hazard_for_smolts": Leg(0, 2),
    "hazard_downstream": Leg(0, 1, Place.DOWNSTREAM),
    "hazard_at_sea": Leg(1, 2, Place.OCEAN),
}
ADULT_LEGS = {
    "hazard_for_adults": Leg(0, 5),
    "hazard_at_sea": Leg(0, 1, Place.OCEAN),
    "hazard_in_approach": Leg(1, 2, Place.APPROACH),
    "hazard_in_strait": Leg(2, 3, Place.STRAIT),
    "hazard_at_river_mouth": Leg(3, 6, Place.RIVER),
    "hazard_in_river": Leg(3, 4, Place.RIVER),
    "hazard_holding": Leg(4, 5, Place.LAKE),
}
ARRIVAL, _FENCE = 1, 4
_CHECKED_EVERY = 8


def dates_of(fish: Smolt | Spawner, rows: NDArray, year: int) -> NDArray:
    if isinstance(fish, Smolt):
        dates = np.empty((3, len(rows)), np.int16)
        dates[0] = np.where(fish.smolt_year[rows] == year, fish.smolt_day[rows], -DOWNSTREAM_DAYS)
        dates[1], dates[2] = dates[0] + DOWNSTREAM_DAYS, DAYS + 1
        return dates
    dates = np.empty((7, len(rows)), np.int16)
    dates[0], dates[1], dates[3] = 1, fish.arrival_day[rows], fish.entry_day[rows]
    dates[2], dates[6] = dates[1] + APPROACH_DAYS, dates[3] + 1
    dates[4], dates[5] = fish.fence_day[rows], fish.spawn_day[rows]
    return dates


class Budget:
    """The cumulative hazard that each row of a cohort can still take before a death. Rows may be added at the end."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.key, self.left = new_key(rng), np.zeros(0)


class Risks(NamedTuple):
    """The competing risks to a party, each for one leg."""

    hooks: Sequence[Hook]
    legs: NDArray
    hazards: NDArray
    """A row for each, with the daily hazard of each of the party's rows."""
    fates: NDArray


class Party:
    """The migrants of one cohort that are alive on a day. It is valid until the fish or the processes change."""

    def __init__(
        self,
        stock: Processes,
        fish: Smolt | Spawner,
        budget: Budget,
        day: int,
        fence: Callable[[range], None] | None,
    ) -> None:
        """`fence` is called with any days whose arrivals at the fence have become known."""
        self.stock, self.fish, self.budget, self.fence = stock, fish, budget, fence
        self.legs = SMOLT_LEGS if isinstance(fish, Smolt) else ADULT_LEGS
        self.hooks = sorted(
            (hook for leg in self.legs for hook in stock[leg]), key=lambda hook: hook.acting.name
        )
        self.rows = living_from(fish.fate, fish.death_day, day)
        self.dates = dates_of(fish, self.rows, stock.year)
        if len(new := fish.id[len(budget.left) :]):
            key = budget.key ^ np.uint64(day << 32)
            budget.left = np.concatenate([budget.left, first_budgets(new, stock.registry.first_id, key)])
        self._victims: list[NDArray] = []
        self._earliest, self._latest = self.dates.min(axis=1, initial=DAYS), self.dates.max(axis=1, initial=0)
        self.steady = self._steady_risks(day)
        """Those before the fence and those after it, or None if the days have to be simulated one by one."""

    def days_on(self, leg: Leg) -> range:
        """The days on which any fish may be there."""
        return range(self._earliest[leg.first], self._latest[leg.end])

    def on_leg(self, leg: Leg, day: int) -> NDArray:
        """Which of `rows` are there as a day begins."""
        scheduled = self.fish.fate, self.fish.death_day, self.fish._moment
        return present(self.rows, self.dates[leg.first], self.dates[leg.end], scheduled, day)

    @cached_property
    def daily(self) -> Risks:
        """Room for each hook's hazards of the day."""
        legs = [self.legs[hook.name] for hook in self.hooks]
        return self._risks(self.hooks, legs, np.zeros((len(legs), len(self.rows))))

    @cached_property
    def days_of_change(self) -> NDArray:
        """For each day, whether any fish begins a leg on it, ends one, or is gone."""
        changes = np.zeros(DAYS + 2, bool)
        changes[np.maximum(self.dates, 0)] = changes[self.fish.death_day[self.rows] + 1] = True
        return changes

    def live_at_once(self, days: range) -> None:
        for is_past_fence, (risks, active) in enumerate(self.steady or ()):
            if is_past_fence:
                self.pass_the_fence(days)
            if active.start < days.stop and days.start < active.stop:
                self.face(risks, days)

    def pass_the_fence(self, days: range) -> None:
        """Let any hatchery adjust its broodstock, which may reschedule some deaths."""
        if self.fence and days.start <= self._latest[_FENCE] and self._earliest[_FENCE] < days.stop:
            self.give_the_dead_rows()
            self.fence(days)
            vars(self).pop("days_of_change", None)

    def face(self, risks: Risks, days: range) -> None:
        fish, budget = self.fish, self.budget
        count = group_sizes(fish)
        columns = fish.id, count, fish.fate, fish.death_day, fish._moment, self.stock.registry.first_id
        season = days.start, days.stop
        victims, killed = spend(self.rows, self.dates, risks[1:], columns, budget.left, season, budget.key)
        if len(victims):
            self._victims.append(victims)
        for hook, dead in zip(risks.hooks, killed.tolist(), strict=True):
            hook.acting.kills += dead

    def give_the_dead_rows(self) -> None:
        """Split the dead off from their groups. That copies every column, so it waits until they are read."""
        if self._victims:
            self.fish.add_dead(*np.concatenate(self._victims).T)
            self._victims = []

    def _risks(self, hooks: Sequence[Hook], legs: Sequence[Leg], hazards: Any) -> Risks:
        codes = np.array([self.stock.books.fates.code(hook.acting.cause) for hook in hooks])
        return Risks(hooks, np.array([leg[:2] for leg in legs]), np.asarray(hazards), codes)

    def _steady_risks(self, day: int) -> list[tuple[Risks, range]] | None:
        if not all(hook.is_per_fish and hook.is_steady for hook in self.hooks):
            return None
        halves: list[list[tuple[Hook, Leg, NDArray]]] = [[], []]
        for hook in self.hooks if len(self.rows) else ():
            for leg, hazard in self._by_leg(hook, day):
                if not are_within(hazard, np.inf):
                    return None  # Perhaps only for fish that never get there, which the days will show.
                if any_above(hazard, 0.0):
                    halves[bool(self.fence) and leg.place == Place.LAKE].append(
                        (hook, leg, hazard * (1 / hook.days))
                    )
        found = []
        for half in halves:
            hooks, legs, hazards = zip(*half, strict=True) if half else ((), (), ())
            spans = [self.days_on(leg) for leg in legs] or [range(0)]
            active = range(min(span.start for span in spans), max(span.stop for span in spans))
            found.append((self._risks(hooks, legs, hazards), active))
        return found

    def _by_leg(self, hook: Hook, day: int) -> Iterator[tuple[Leg, NDArray]]:
        """A steady hazard on each of its legs. A whole journey's is evaluated once, unless it reads the place."""
        whole, hazard, reads_place = self.legs[hook.name], np.zeros(0), True
        stretches = [leg for leg in self.legs.values() if leg.place and leg.end == leg.first + 1]
        now, fish = (
            hook.acting.stocks[0].now(hook, day),
            self.stock.view(self.fish, day, self.rows, kind=SomeFish),
        )
        is_checked, hook.askings = hook.askings % _CHECKED_EVERY == 0, hook.askings + 1
        for leg in [whole] if whole.place else stretches:
            if reads_place:
                vars(fish).update(_all_in=leg.place)
                with np.errstate(all="ignore"):
                    hazard = hook.for_each(hook(fish, now), len(self.rows))
                reads_place = vars(fish).pop("_place", None) is not None
            yield leg, hazard
            if is_checked:
                self._spot_check(hook, leg, hazard, day)

    def _spot_check(self, hook: Hook, leg: Leg, hazard: NDArray, today: int) -> None:
        day = max(int(self.dates[leg.first, len(self.rows) // 2]), today)
        if len(here := self.on_leg(leg, day)[::2]):
            seen = self.stock.view(self.fish, day, self.rows[here])
            hook.check_short_cut(hazard[here], hazard_of(hook, [seen], day).values[0])

"""The days of the migrants' journeys, in which the hazards of processes compete with the deaths that are in store."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS
from agents.fates import Place
from agents.smolt import DOWNSTREAM_DAYS, Smolt
from agents.spawner import APPROACH_DAYS, Spawner
from agents.storage.chance import any_above, are_within
from agents.storage.compiled import compiled
from agents.storage.dice import new_key
from environment.hazards.spending import first_budgets, living_from, present, spend
from environment.hazards.takes import victims_of
from environment.processes.asking import Answer, Processes, hazard_of, hooks_among
from environment.processes.fish import SomeFish
from environment.processes.hooks import Hook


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
_ARRIVAL = 1
_NOTABLE_BIAS = 0.02
_CHECKED_EVERY = 8
_NO_GROUPS = np.zeros(0, np.int64)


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
    """What each row of a cohort has left to spend. Rows may be added at the end."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.key, self.left = new_key(rng), np.zeros(0)


class Risks(NamedTuple):
    """The hazards that a party meets, each for one leg."""

    hooks: Sequence[Hook]
    legs: NDArray
    hazards: NDArray
    """A row for each, with the daily hazard of each of the party's rows."""
    fates: NDArray


class Party:
    """The fish of one cohort that live on a day. It serves until any is changed or added, or the processes change."""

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
        """Those before the fence and those after it, or None if the days have to be lived one by one."""

    def days_on(self, leg: Leg) -> range:
        """The days on which any fish may be there."""
        return range(self._earliest[leg.first], self._latest[leg.end])

    def on_leg(self, leg: Leg, day: int) -> NDArray:
        """Which of `rows` are there as a day begins."""
        in_store = self.fish.fate, self.fish.death_day, self.fish.death_moment
        return present(self.rows, self.dates[leg.first], self.dates[leg.end], in_store, day)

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
            if is_past_fence and self.fence:
                self.fence(days)
            if active.start < days.stop and days.start < active.stop:
                self.face(risks, days)

    def face(self, risks: Risks, days: range) -> None:
        fish, budget = self.fish, self.budget
        count = fish.count if fish.grouped else _NO_GROUPS
        columns = fish.id, count, fish.fate, fish.death_day, fish.death_moment, self.stock.registry.first_id
        season = days.start, days.stop
        victims, killed = spend(self.rows, self.dates, risks[1:], columns, budget.left, season, budget.key)
        if len(victims):
            self._victims.append(victims)
        for hook, dead in zip(risks.hooks, killed.tolist(), strict=True):
            hook.acting.kills += dead

    def give_the_dead_rows(self) -> None:
        """It copies every column, so it waits until something is to read them."""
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
        """A steady hazard on each of its legs. One for the whole journey is asked once, unless it reads the place."""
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


def live_days(kinds: Sequence[Sequence[Party]], days: range) -> None:
    """Each kind has a party for each stock: of this year's smolts, of older fish at sea, or of the year's run."""
    daily = []
    for parties in kinds:
        if any(party.steady is None for party in parties):
            daily.append(_DayByDay(parties))
            continue
        for party in parties:
            party.live_at_once(days)
    for day in days if daily else ():
        for kind in daily:
            if day in kind.active:
                kind.live(day)
    for parties in kinds:
        for party in parties:
            party.give_the_dead_rows()


class _DayByDay:
    """One kind of migrant in some stocks. On each day every hook sees the fish that are then alive on its leg."""

    def __init__(self, parties: Sequence[Party]) -> None:
        self.parties, legs = parties, parties[0].legs
        self.fenced = [party for party in parties if party.fence]
        homes = {party.stock: party for party in parties}
        hooks = sorted(
            (hook for leg in legs for hook in hooks_among(homes, leg)), key=lambda hook: hook.acting.name
        )
        self.askings = [
            (hook, legs[hook.name], [homes[each] for each in hook.acting.stocks if each in homes])
            for hook in hooks
        ]
        spans = [party.days_on(leg) for _, leg, own in self.askings for party in own]
        spans += [party.days_on(ADULT_LEGS["hazard_holding"]) for party in self.fenced]
        self.active = range(min(span.start for span in spans), max(span.stop for span in spans))
        self.is_steady, self.was_harmless = all(hook.is_steady for hook in hooks), False
        self.noted: set[Hook] = set()

    def live(self, day: int) -> None:
        if (
            self.is_steady
            and self.was_harmless
            and not any(each.days_of_change[day] for each in self.parties)
        ):
            return
        today, takes, at_risk = range(day, day + 1), [], {}
        for party in self.fenced:
            party.give_the_dead_rows()
            party.fence(today)  # type: ignore[misc]
        for hook, leg, parties in self.askings:
            found = [(party, here) for party in parties if len(here := party.on_leg(leg, day))]
            if not found:
                continue
            parts = [party.stock.view(party.fish, day, party.rows[here]) for party, here in found]
            answer = hazard_of(hook, parts, day)
            is_take = answer.take is not None
            takes += [answer] if is_take else []
            for (party, here), values in zip(found, answer.values, strict=True):
                hazards = party.daily.hazards[party.hooks.index(hook)]
                if _put(hazards, here, values, 0.0 if is_take else 1 / hook.days) or is_take:
                    at_risk[party] = True
                    if answer.is_by_numbers and hook not in self.noted:
                        _note_coarse_dates(party, leg)
            if at_risk and answer.is_by_numbers:
                self.noted.add(hook)
        if takes:
            kill_taken(takes, day)
        self.was_harmless = not at_risk
        for party in at_risk:
            party.face(party.daily, today)


@compiled
def _put(hazards: NDArray, places: NDArray, answers: NDArray, factor: float) -> bool:
    """Returns whether any is above 0."""
    harmful = 0
    for at in range(len(places)):
        hazards[np.uintp(places[at])] = answers[at] * factor
        harmful += answers[at] > 0
    return harmful > 0


def kill_taken(takes: Sequence[Answer], day: int) -> None:
    for take, index, rows, numbers in victims_of(takes):
        fish, acting = take.parts[index]._cohort, take.hook.acting
        dying = np.zeros(len(fish), np.int64)
        dying[rows] = numbers
        fish.kill(dying, acting.stocks[0].books.fates.code(acting.cause), day)


def _note_coarse_dates(party: Party, leg: Leg) -> None:
    """A rule that goes by the number of fish is misled if they pass in a few large groups.

    Departure and river entry are cut to the day, unless a process has written them. With k groups on a leg at a time,
    predators that fill up were measured to take up to 1 / 2k too few.
    """
    is_adult, were_written = isinstance(party.fish, Spawner), party.fish.stage in party.stock.written_dates
    if party.fish.grouped and (were_written or (is_adult and leg.first <= _ARRIVAL)):
        days_of_passage = max(2 * np.sqrt(np.pi) * party.dates[_ARRIVAL if is_adult else 0].std(), 1)
        groups = party.stock.scenario.run.cap * (1 if were_written else APPROACH_DAYS) / days_of_passage
        if (bias := 1 / (2 * groups)) > _NOTABLE_BIAS:
            party.stock.books.note_clipped("capped_dates", 1 + min(bias, 1))

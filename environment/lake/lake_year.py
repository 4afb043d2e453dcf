"""One brood's year in the lake, from spring to spring."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS, WEEKS, day_of
from agents.fates import Fates
from agents.fry import Fry, Yearlings, group_sizes
from agents.storage.chance import chance_at, odds_factor, share_out
from agents.storage.dice import new_key, random_bits
from agents.storage.memory import return_freed_memory
from agents.storage.threads import Threads
from environment.books import EATEN, OTHER_IN_LAKE
from environment.hazards.spending import first_budgets
from environment.hazards.week import spend_budgets, thin_groups
from environment.lake import kernels
from environment.lake.rules import (
    OFFSHORE,
    RISK,
    Lake,
    fry_odds_of_staying,
    last_day_of_lake_week,
    predation_on_typical_fry,
    weekly_growth,
    weekly_risks,
)
from environment.processes.asking import NO_PROCESSES, Processes
from environment.processes.hooks import Hook

SUBYEARLING_DAY = day_of("Jul 30")
LARGE_BROOD = 100_000
"""From this many agents, the dead are cleared away as the year goes and threads share the work."""
_ASKED_AT_ONCE = 2**16
"""Fry that a `per_fish` hazard sees at once. Its arrays then stay in the processor's cache."""
_CLEAR_WHEN_DEAD = 0.4
_NO_NEIGHBOURS = np.zeros(3, np.int64)


class OwnHazard(NamedTuple):
    """A process's hazard in one week."""

    hook: Hook
    of_rows: Callable[[slice], NDArray]


class LakeYear:
    """The fry and yearlings in a lake, and the weeks that they have lived so far."""

    def __init__(
        self,
        lake: Lake,
        fry: Fry,
        yearlings: Yearlings,
        fates: Fates,
        rng: np.random.Generator,
        *,
        year_effect: float = 0,
        pool: Threads | None = None,
        processes: Processes = NO_PROCESSES,
    ) -> None:
        self.yearlings = yearlings
        self._fates, self._rng, self._pool, self._processes = fates, rng, pool, processes
        self._learn(lake)
        self.begin(fry, lake, year_effect)

    def begin(self, fry: Fry, lake: Lake, year_effect: float) -> None:
        """Start the year of a new brood, beside any yearlings that are here."""
        self.fry, self.week = fry, 0
        self.growth_mm = np.zeros(WEEKS)
        """What a fry of ordinary vigour gained in each week."""
        self._key, self._dead_rows = new_key(self._rng), 0
        self.adopt(lake, year_effect)

    def adopt(self, lake: Lake, year_effect: float) -> None:
        """Live the weeks that are left in this lake."""
        if lake is not self.lake:
            self._learn(lake)
        self.fry.inshore_days, self.year_effect = lake.inshore_days, year_effect
        self._conditions = lake.conditions(year_effect, self._yearling_mg())
        self._census: NDArray | None = None

    def _yearling_mg(self) -> float:
        yearlings = self.yearlings
        return (
            1000 * float((yearlings.weight_g * yearlings.count).sum(where=yearlings.alive()))
            if len(yearlings)
            else 0.0
        )

    def _learn(self, lake: Lake) -> None:
        self.lake, self._guilds = lake, lake.guild_table()
        causes = [*(EATEN + name for name in lake.guilds), OTHER_IN_LAKE]
        self._causes = np.array([self._fates.code(cause) for cause in causes])
        self._risks = np.zeros(len(causes), RISK)

    def unmet_gain(self) -> float:
        """About how many times more fry a very good year asked for than lived, once none died in winter."""
        if self._conditions.winter_hazard >= 0 or not (census := self._counted())[OFFSHORE]:
            return 1.0
        risks, usual = np.zeros_like(self._risks), self._conditions._replace(winter_hazard=0.0)
        weekly_risks(last_day_of_lake_week(WEEKS - 1), census, self._guilds, usual, risks)
        unmet = -self._conditions.winter_hazard - predation_on_typical_fry(census, risks)
        return float(np.exp(unmet * self.lake.winter_weeks))

    def disturb(self) -> None:
        """Note that something other than the lake's own rules has changed the fry or the yearlings."""
        self._census, self._conditions = None, self._conditions._replace(yearling_mg=self._yearling_mg())

    def presence(self) -> NDArray:
        """These fry and yearlings as a census, for the other stocks in the lake."""
        return self._counted() + np.array([0, 0, int(self._conditions.yearling_mg)])

    def usual_growth_mm(self, neighbours: NDArray) -> float:
        """What a fry of ordinary vigour is to gain in the next week."""
        return weekly_growth(self._counted() + neighbours, self._conditions)

    def live(self, weeks: int, neighbours: NDArray = _NO_NEIGHBOURS) -> None:
        """Let the fry be hunted, die of other causes and grow. Any split into calls gives the same result.

        `neighbours` is the census of any other stocks in the lake.
        """
        is_large = len(self.fry) >= LARGE_BROOD and not self.fry.grouped
        for at_once in [1] * weeks if is_large else [weeks]:
            self.clear_the_dead()
            self._live(at_once, neighbours, (), grows=True)

    def live_week(
        self,
        neighbours: NDArray,
        of_fry: Sequence[OwnHazard],
        of_yearlings: Sequence[OwnHazard],
        gain_mm: tuple[NDArray, NDArray] | None,
    ) -> None:
        """The same for one week, with the hazards of processes, and for some rows any gain in place of the usual."""
        self._live(1, neighbours, of_fry, grows=gain_mm is None)
        if gain_mm:
            self.fry.length_mm[gain_mm[0]] += gain_mm[1].astype(np.float32)
            self._census = None
        if of_yearlings and len(yearlings := self.yearlings):
            causes, deaths = self._codes(of_yearlings), np.zeros(len(of_yearlings), np.int64)
            hazards, before = np.empty((len(causes), len(yearlings)), np.float32), yearlings.count.copy()
            own = _answers(of_yearlings, slice(0, None))
            kernels.hazards_of(
                yearlings.emergence_day, yearlings.length_mm, self._risks[:0], own, DAYS, hazards
            )
            if yearlings.grouped:
                key = np.uint64(random_bits(self._key + np.uint64(WEEKS + self.week)))
                thin_groups(yearlings.count, yearlings.hazard_budget, hazards, causes, deaths, key)
                yearlings.note_losses(before, causes, hazards)
            else:
                spend_budgets(yearlings.hazard_budget, hazards, causes, deaths)
            _book(yearlings, causes, deaths, of_yearlings)
            if deaths.any():
                self._conditions = self._conditions._replace(yearling_mg=self._yearling_mg())

    def _live(self, weeks: int, neighbours: NDArray, own: Sequence[OwnHazard], *, grows: bool) -> None:
        fry, census, span = self.fry, self._counted(), np.arange(self.week, self.week + weeks)
        self.week += weeks
        own = own if len(fry) else ()
        causes = np.concatenate([self._causes, self._codes(own)]) if own else self._causes
        if fry.grouped or len(fry) < LARGE_BROOD:
            deaths, before = (
                np.zeros(len(causes), np.int64),
                None if fry._losses is None else fry.count.copy(),
            )
            rules = self._guilds, self._conditions, self._risks, causes, self._key
            tallies, answers = (deaths, census, neighbours, self.growth_mm), _answers(own, slice(0, None))
            hazards = kernels.live_weeks(
                self._rows(), group_sizes(fry), span, *rules, *tallies, answers, grows
            )
            if before is not None:
                fry.note_losses(before, causes, hazards)
        else:
            census += neighbours
            deaths = self._live_large_week(int(span[0]), census, causes, own, grows=grows)
        _book(fry, causes, deaths, own)

    def _codes(self, own: Sequence[OwnHazard]) -> NDArray:
        return np.array([self._fates.code(hazard.hook.acting.cause) for hazard in own])

    def able_to_leave_early(self) -> NDArray:
        """The rows of the fry that swim on 30 July."""
        return np.flatnonzero(self.fry.alive() & (self.fry.emergence_day < SUBYEARLING_DAY))

    def subyearlings_leave(self, able: NDArray, chance: NDArray | float, max_agents: int) -> Fry:
        """Take out the fry that go to sea in their first summer, given the chance of those that are able."""
        fry = self.fry
        number = np.zeros(len(fry), fry.count.dtype if fry.grouped else bool)
        if np.any(chance):
            number[able] = fry.take(able).draw(chance, self._rng)
        rows, _ = fry.set_apart(number)
        leavers, stays = fry.take(rows), np.ones(len(fry), bool)
        stays[rows] = False
        fry.keep(stays)
        self.disturb()
        return leavers.resolved(max_agents)

    def chance_of_smolting(self, max_agents: int) -> tuple[Fry, NDArray]:
        """A copy of the fry that have lived to spring, and the usual chance that each leaves."""
        fry = self.fry.take(self._living()).resolved(max_agents)
        return fry, 1 - share_out(self.lake.holdover_share, fry_odds_of_staying(fry.weight_g), fry.count)

    def end(self, max_agents: int, leaving: NDArray | None = None) -> tuple[Fry, Fry, Yearlings]:
        """Sort the survivors into smolts of age 1, smolts of age 2, and fry that stay for another year.

        Yearlings have outgrown the predators' reach. Their year's deaths and growth are settled here.
        `leaving` stands in for the usual `chance_of_smolting`.
        """
        yearlings = self.yearlings
        if not (len(yearlings) or len(self.fry)):
            return self.fry, self.fry, yearlings
        if len(yearlings):
            dying = yearlings.draw(1 - self.lake.yearling_survival, self._rng)
            yearlings.kill(dying, self._fates.code("second year in the lake"))
            per_pct = np.float32(self.lake.yearling_growth * self.growth_mm.sum() / 100)
            yearlings.length_mm += per_pct * yearlings.vigour_pct
        older = yearlings.take(yearlings.alive()).resolved(max_agents)

        were_grouped = self.fry.grouped
        fry = self._only(self.fry, self._living()).resolved(max_agents)
        staying = np.zeros(len(fry), np.int64 if fry.grouped else bool)
        if leaving is None:
            odds = fry_odds_of_staying(fry.weight_g)
            factor = odds_factor(self.lake.holdover_share, odds, fry.count)
        else:
            factor, odds = 1.0, (1 - leaving) / np.maximum(leaving, 1e-300)

        def choose(some: slice, rng: np.random.Generator) -> None:
            staying[some] = fry.piece(some).draw(chance_at(factor, odds[some]), rng)

        fry.in_pieces(choose, self._rng, self._pool)
        rows = staying.nonzero()[0]
        stayers = fry.take(rows)
        if fry.grouped:
            fry.count = fry.count - staying
            stayers.count, stayers.id = staying[rows], stayers.id + fry.count[rows]
        stayers = stayers.resolved(max_agents)
        leavers = self._only(fry, fry.count > 0 if fry.grouped else ~staying)
        if were_grouped:
            # The fish of a group have had no budgets of their own, which the hazards of processes would spend.
            stayers.hazard_budget[:] = first_budgets(stayers.id, self._processes.registry.first_id, self._key)
        return leavers, older, Yearlings(len(stayers), **stayers.arrays())

    def give_back_memory(self) -> None:
        """Free the room that the dead of a large brood still hold."""
        if len(self.fry) < LARGE_BROOD or self.fry.grouped:
            return
        living = self._living()
        if _rows_allocated(self.fry) > np.count_nonzero(living):
            self.fry.keep(living, self._pool, shrink=True)
            self._dead_rows = 0
        return_freed_memory()

    def _only(self, fry: Fry, mask: NDArray) -> Fry:
        """Some of the fry. A large brood has no room for a second copy, and is thinned where it stands."""
        if len(fry) < LARGE_BROOD:
            return fry.only(mask)
        fry.keep(mask, self._pool, shrink=_rows_allocated(fry) > 1.5 * int(np.count_nonzero(mask)))
        return fry

    def _counted(self) -> NDArray:
        if self._census is None:
            self._census = np.zeros(3, np.int64)
            count, day = group_sizes(self.fry), last_day_of_lake_week(self.week)
            kernels.take_census(self._rows(), count, day, self.lake.inshore_days, self._census)
        return self._census

    def _rows(self, some: slice = slice(None)) -> kernels.Rows:
        fry = self.fry
        return fry.emergence_day[some], fry.length_mm[some], fry.vigour_pct[some], fry.hazard_budget[some]

    def _live_large_week(
        self, week: int, census: NDArray, causes: NDArray, own: Sequence[OwnHazard], *, grows: bool
    ) -> NDArray:
        day, size = last_day_of_lake_week(week), len(self.fry)
        weekly_risks(day, census, self._guilds, self._conditions, self._risks)
        self.growth_mm[week] = weekly_growth(census, self._conditions)
        rules = (day, self._risks, causes, self.growth_mm[week] if grows else 0.0, self.lake.inshore_days)

        def live(bounds: tuple[int, int]) -> NDArray:
            tally, some = np.zeros(len(causes) + 3, np.int64), slice(*bounds)
            kernels.live_week(self._rows(some), *rules, tally[3:], tally[:3], _answers(own, some))
            return tally

        threads = self._pool.count if self._pool else 1
        cuts = [*range(0, size, _ASKED_AT_ONCE if own else -(-size // threads)), size]
        tally = sum((self._pool.map if self._pool else map)(live, pairwise(cuts)), np.zeros(1, np.int64))
        census[:] = tally[:3]
        self._dead_rows += tally[3:].sum()
        return tally[3:]

    def clear_the_dead(self) -> None:
        """Drop the rows of a large brood's dead, once they are many."""
        if len(self.fry) >= LARGE_BROOD and self._dead_rows > _CLEAR_WHEN_DEAD * len(self.fry):
            self.fry.keep(self._living(), self._pool)
            self._dead_rows = 0

    def _living(self) -> NDArray:
        if not self._pool or len(self.fry) < LARGE_BROOD:
            return self.fry.alive()
        alive = np.empty(len(self.fry), bool)
        halves = [slice(0, len(alive) // 2), slice(len(alive) // 2, None)]
        list(
            self._pool.map(lambda half: np.greater(self.fry.hazard_budget[half], 0, out=alive[half]), halves)
        )
        return alive


def _answers(own: Sequence[OwnHazard], some: slice) -> kernels.Own:
    if not own:
        return kernels.NO_OWN
    answers = [hazard.of_rows(some) for hazard in own]
    weeks = np.array([7 / hazard.hook.days for hazard in own])
    return answers[0][None] if len(own) == 1 else np.array(answers), weeks, 0


def _book(fry: Fry, causes: NDArray, deaths: NDArray, own: Sequence[OwnHazard]) -> None:
    for cause, dead in zip(causes.tolist(), deaths.tolist(), strict=True):
        fry.deaths[cause] += dead
    for hazard, dead in zip(own[::-1], deaths[::-1], strict=False):
        hazard.hook.acting.kills += int(dead)


def _rows_allocated(fry: Fry) -> int:
    """Rows that have been dropped in place still take up their room."""
    return fry.id.base.size if isinstance(fry.id.base, np.ndarray) else len(fry)

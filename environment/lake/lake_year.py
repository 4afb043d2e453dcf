"""One brood's year in the lake, from spring to spring."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from agents.dates import SPRING_DAY, WEEKS, day_of
from agents.fates import Fates
from agents.fry import Fry, Yearlings
from agents.storage.chance import chance_at, odds_factor
from agents.storage.dice import new_key
from agents.storage.threads import Threads
from environment.hooks import NO_PROCESSES, Processes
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
from environment.process import MOST_MM_A_WEEK

SUBYEARLING_DAY = day_of("Jul 30")
LARGE_BROOD = 100_000
"""From this many agents, the dead are cleared away as the year goes and threads share the work."""
LAKE_HOOKS = ("growth_in_lake", "hazard_in_lake", "hazard_for_yearlings")
_CLEAR_WHEN_DEAD = 0.55
_NO_GROUPS = np.zeros(0, np.int64)
_NO_NEIGHBOURS = np.zeros(3, np.int64)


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
        self.fry, self.yearlings = fry, yearlings
        self.week = 0
        self.growth_mm = np.zeros(WEEKS)
        """What a fry of ordinary vigour gained in each week."""
        self._fates, self._rng, self._pool, self._processes = fates, rng, pool, processes
        self._yearling_mg = 1000 * (yearlings.weight_g * yearlings.count).sum()
        self._key, self._dead_rows = new_key(rng), 0
        self.adopt(lake, year_effect)

    def adopt(self, lake: Lake, year_effect: float) -> None:
        """Live the weeks that are left in this lake."""
        self.lake, self.fry.inshore_days = lake, lake.inshore_days
        self._conditions, self._guilds = lake.conditions(year_effect, self._yearling_mg), lake.guild_table()
        causes = [*(f"eaten: {name}" for name in lake.guilds), "other causes in the lake"]
        self._causes = np.array([self._fates.code(cause) for cause in causes])
        self._risks = np.zeros(len(causes), RISK)
        self._census: NDArray | None = None

    def unmet_gain(self) -> float:
        """About how many times more fry a very good year asked for than lived, once none died in winter."""
        census = self._counted()
        if self._conditions.winter_hazard >= 0 or not census[OFFSHORE]:
            return 1.0
        risks, usual = np.zeros_like(self._risks), self._conditions._replace(winter_hazard=0.0)
        weekly_risks(last_day_of_lake_week(WEEKS - 1), census, self._guilds, usual, risks)
        unmet = -self._conditions.winter_hazard - predation_on_typical_fry(census, risks)
        return float(np.exp(unmet * self.lake.winter_weeks))

    def disturb(self) -> None:
        """Note that something other than the lake's own rules has changed the fry."""
        self._census = None

    def presence(self) -> NDArray:
        """These fry and yearlings as a census, for the other stocks in the lake."""
        return self._counted() + np.array([0, 0, int(self._conditions.yearling_mg)])

    def live(self, weeks: int, neighbours: NDArray = _NO_NEIGHBOURS) -> None:
        """Let the fry be hunted, die of other causes and grow. Any split into calls gives the same result.

        `neighbours` is the census of any other stocks in the lake.
        """
        census, span = self._counted(), np.arange(self.week, self.week + weeks)
        self.week += weeks
        fry, deaths = self.fry, np.zeros(len(self._causes), np.int64)
        if fry.grouped or len(fry) < LARGE_BROOD:
            count = fry.count if fry.grouped else _NO_GROUPS
            rules = (self._guilds, self._conditions, self._risks, self._causes, self._key)
            kernels.live_weeks(self._rows(), count, span, *rules, deaths, census, neighbours, self.growth_mm)
        else:
            for week in span:
                deaths += self._live_large_week(int(week), census, neighbours)
        for cause, dead in zip(self._causes.tolist(), deaths.tolist(), strict=True):
            fry.deaths[cause] += dead

    def face_processes(self, day: int) -> None:
        """Let the processes have their say on the week that has just been lived."""
        processes, fry = self._processes, self.fry
        if processes["growth_in_lake"] and len(fish := processes.view(fry, day, None)):
            # The lake has already added its usual gain, which the processes are to replace.
            usual = np.float32(self.growth_mm[self.week - 1] / 100) * fish.vigour_pct
            fry.length_mm -= fish.for_all_rows(usual)
            gain = processes.decide("growth_in_lake", day, fish, usual=usual, most=MOST_MM_A_WEEK)
            fry.length_mm += fish.for_all_rows(gain)
            self.disturb()
        for name, cohort in (("hazard_in_lake", fry), ("hazard_for_yearlings", self.yearlings)):
            for hook in processes[name] if len(cohort) else ():
                if len(fish := processes.view(cohort, day, None)):
                    chance = fish.for_all_rows(-np.expm1(-processes.hazard(hook, fish, day, 7)))
                    dying = cohort.draw(chance, processes.streams[hook.acting.stream])
                    cohort.kill(dying, self._fates.code(hook.acting.cause), day)
                    self.disturb()

    def subyearlings_leave(self, max_agents: int) -> Fry:
        """Take out the fry that go to sea in their first summer."""
        fry = self.fry
        able = fry.alive() & (fry.emergence_day < SUBYEARLING_DAY)
        living = np.flatnonzero(able)
        number = np.zeros(len(fry), fry.count.dtype if fry.grouped else bool)
        seen, usual = self._processes.view(fry, SUBYEARLING_DAY, living), self.lake.subyearling_share
        chance = self._processes.decide("chance_of_early_smolting", SUBYEARLING_DAY, seen, usual=usual)
        number[living] = fry.take(living).draw(chance, self._rng)
        rows, _ = fry.set_apart(number)
        leavers, stays = fry.take(rows), np.ones(len(fry), bool)
        stays[rows] = False
        fry.keep(stays)
        self.disturb()
        return leavers.resolved(max_agents)

    def end(self, max_agents: int) -> tuple[Fry, Fry, Yearlings]:
        """Sort the survivors into smolts of age 1, smolts of age 2, and fry that stay for another year.

        Yearlings have outgrown the predators' reach. Their year's deaths and growth are settled here.
        """
        yearlings = self.yearlings
        if not (len(yearlings) or len(self.fry)):
            return self.fry, self.fry, yearlings
        dying = yearlings.draw(1 - self.lake.yearling_survival, self._rng)
        yearlings.kill(dying, self._fates.code("second year in the lake"))
        yearlings.length_mm += (
            np.float32(self.lake.yearling_growth * self.growth_mm.sum() / 100) * yearlings.vigour_pct
        )

        fry = self._only(self.fry, self._living()).resolved(max_agents)
        staying = np.zeros(len(fry), np.int64 if fry.grouped else bool)
        odds = fry_odds_of_staying(fry.weight_g)
        factor = odds_factor(self.lake.holdover_share, odds, fry.count)
        if self._processes["chance_of_smolting"]:
            seen, usual = self._processes.view(fry, SPRING_DAY - 1), 1 - chance_at(factor, odds)
            leaving = self._processes.decide("chance_of_smolting", SPRING_DAY - 1, seen, usual=usual)
            factor, odds = 1.0, (1 - leaving) / np.maximum(leaving, 1e-300)

        def choose(some: slice, rng: np.random.Generator) -> None:
            staying[some] = fry.piece(some).draw(chance_at(factor, odds[some]), rng)

        fry.in_pieces(choose, self._rng, self._pool)
        rows, _ = fry.set_apart(staying)
        stayers, leaves = fry.take(rows).resolved(max_agents), np.ones(len(fry), bool)
        leaves[rows] = False
        older = yearlings.take(yearlings.alive()).resolved(max_agents)
        return self._only(fry, leaves), older, Yearlings(len(stayers), **stayers.arrays())

    def _only(self, fry: Fry, mask: NDArray) -> Fry:
        """Some of the fry. A large brood has no room for a second copy, and is thinned where it stands."""
        if len(fry) < LARGE_BROOD:
            return fry.take(mask)
        fry.keep(mask, self._pool)
        if fry.id.base is not None and fry.id.base.size > 1.5 * len(fry):
            fry.give_back_memory(self._pool)
        return fry

    def _counted(self) -> NDArray:
        if self._census is None:
            self._census = np.zeros(3, np.int64)
            count, day = self.fry.count if self.fry.grouped else _NO_GROUPS, last_day_of_lake_week(self.week)
            kernels.take_census(self._rows(), count, day, self.lake.inshore_days, self._census)
        return self._census

    def _rows(self, some: slice = slice(None)) -> kernels.Rows:
        fry = self.fry
        return fry.emergence_day[some], fry.length_mm[some], fry.vigour_pct[some], fry.hazard_budget[some]

    def _live_large_week(self, week: int, census: NDArray, neighbours: NDArray) -> NDArray:
        day = last_day_of_lake_week(week)
        self._clear_the_dead()
        census += neighbours
        weekly_risks(day, census, self._guilds, self._conditions, self._risks)
        self.growth_mm[week] = weekly_growth(census, self._conditions)
        rules = (day, self._risks, self._causes, self.growth_mm[week], self.lake.inshore_days)

        def live(bounds: tuple[int, int]) -> NDArray:
            tally = np.zeros(len(self._causes) + 3, np.int64)
            kernels.live_week(self._rows(slice(*bounds)), *rules, tally[3:], tally[:3])
            return tally

        cuts = np.linspace(0, len(self.fry), (self._pool.count if self._pool else 1) + 1).astype(int)
        tally = np.sum(list((self._pool.map if self._pool else map)(live, pairwise(cuts))), axis=0)
        census[:] = tally[:3]
        self._dead_rows += tally[3:].sum()
        return tally[3:]

    def _clear_the_dead(self) -> None:
        if self._dead_rows > _CLEAR_WHEN_DEAD * len(self.fry):
            self.fry.keep(self._living(), self._pool)
            self._dead_rows = 0

    def _living(self) -> NDArray:
        alive = np.empty(len(self.fry), bool)
        halves = [slice(0, len(alive) // 2), slice(len(alive) // 2, None)]
        each = self._pool.map if self._pool and len(alive) >= LARGE_BROOD else map
        list(each(lambda half: np.greater(self.fry.hazard_budget[half], 0, out=alive[half]), halves))
        return alive

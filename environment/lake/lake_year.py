"""One brood's year in the lake, from spring to spring."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from agents.dates import SPRING_DAY, WEEKS, day_of
from agents.fates import Fates
from agents.fry import Fry, Yearlings, group_sizes
from agents.storage.chance import chance_at, odds_factor
from agents.storage.dice import new_key
from agents.storage.memory import return_freed_memory
from agents.storage.threads import Threads
from environment.hooks import NO_PROCESSES, Processes
from environment.lake import kernels
from environment.lake.own_rules import face_hazard, grow_by_processes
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

SUBYEARLING_DAY = day_of("Jul 30")
LARGE_BROOD = 100_000
"""From this many agents, the dead are cleared away as the year goes and threads share the work."""
LAKE_HOOKS = ("growth_in_lake", "hazard_in_lake", "hazard_for_yearlings")
_CLEAR_WHEN_DEAD = 0.4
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
        self.yearlings = yearlings
        self._fates, self._rng, self._pool, self._processes = fates, rng, pool, processes
        self._learn(lake)
        self.begin(fry, lake, year_effect)

    def begin(self, fry: Fry, lake: Lake, year_effect: float) -> None:
        """Start the year of a new brood, beside any yearlings that are here."""
        self.fry, self.week = fry, 0
        self.growth_mm = np.zeros(WEEKS)
        """What a fry of ordinary vigour gained in each week."""
        self._yearling_mg = 1000 * float((self.yearlings.weight_g * self.yearlings.count).sum())
        self._key, self._dead_rows = new_key(self._rng), 0
        self.adopt(lake, year_effect)

    def adopt(self, lake: Lake, year_effect: float) -> None:
        """Live the weeks that are left in this lake."""
        if lake is not self.lake:
            self._learn(lake)
        self.fry.inshore_days, self._conditions = (
            lake.inshore_days,
            lake.conditions(year_effect, self._yearling_mg),
        )
        self._census: NDArray | None = None

    def _learn(self, lake: Lake) -> None:
        self.lake, self._guilds = lake, lake.guild_table()
        causes = [*(f"eaten: {name}" for name in lake.guilds), "other causes in the lake"]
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
            count = group_sizes(fry)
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
        if processes["growth_in_lake"] and len(fry):
            grow_by_processes(fry, processes, day, self.growth_mm[self.week - 1])
            self.disturb()
        for name, cohort in (("hazard_in_lake", fry), ("hazard_for_yearlings", self.yearlings)):
            for hook in processes[name] if len(cohort) else ():
                if dead := face_hazard(cohort, hook, processes, day, self._pool):
                    self._dead_rows += dead * (cohort is fry)
                    self.disturb()

    def subyearlings_leave(self, max_agents: int) -> Fry:
        """Take out the fry that go to sea in their first summer."""
        fry = self.fry
        able = fry.alive() & (fry.emergence_day < SUBYEARLING_DAY)
        living = np.flatnonzero(able)
        number = np.zeros(len(fry), fry.count.dtype if fry.grouped else bool)
        seen, usual = self._processes.view(fry, SUBYEARLING_DAY, living), self.lake.subyearling_share
        chance = self._processes.decide("chance_of_early_smolting", SUBYEARLING_DAY, seen, usual=usual)
        if np.any(chance):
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
        if len(yearlings):
            dying = yearlings.draw(1 - self.lake.yearling_survival, self._rng)
            yearlings.kill(dying, self._fates.code("second year in the lake"))
            per_pct = np.float32(self.lake.yearling_growth * self.growth_mm.sum() / 100)
            yearlings.length_mm += per_pct * yearlings.vigour_pct
        older = yearlings.take(yearlings.alive()).resolved(max_agents)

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
        rows = staying.nonzero()[0]
        stayers = fry.take(rows)
        if fry.grouped:
            fry.count = fry.count - staying
            stayers.count, stayers.id = staying[rows], stayers.id + fry.count[rows]
        stayers = stayers.resolved(max_agents)
        leavers = self._only(fry, fry.count > 0 if fry.grouped else ~staying)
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

        threads = self._pool.count if self._pool else 1
        cuts = [len(self.fry) * part // threads for part in range(threads + 1)]
        tally = sum((self._pool.map if self._pool else map)(live, pairwise(cuts)), np.zeros(1, np.int64))
        census[:] = tally[:3]
        self._dead_rows += tally[3:].sum()
        return tally[3:]

    def _clear_the_dead(self) -> None:
        if self._dead_rows > _CLEAR_WHEN_DEAD * len(self.fry):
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


def _rows_allocated(fry: Fry) -> int:
    """Rows that have been dropped in place still take up their room."""
    return fry.id.base.size if isinstance(fry.id.base, np.ndarray) else len(fry)

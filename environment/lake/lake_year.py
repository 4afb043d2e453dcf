"""One brood's year in the lake, from spring to spring."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS, WEEKS
from agents.fates import Fates
from agents.fry import Fry, Yearlings, group_sizes
from agents.storage.dice import new_key, random_bits
from agents.storage.memory import return_freed_memory
from agents.storage.threads import Threads
from environment.books import EATEN, OTHER_IN_LAKE, STARVED
from environment.hazards.week import spend_budgets, thin_groups
from environment.lake import habitat_kernels, kernels
from environment.lake.foraging import Offer, Week
from environment.lake.habitats import Layout
from environment.lake.rules import (
    OFFSHORE,
    RISK,
    Lake,
    last_day_of_lake_week,
    predation_on_typical_fry,
    weekly_growth,
    weekly_risks,
)
from environment.processes.asking import NO_PROCESSES, Processes
from environment.processes.hooks import Hook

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
        self.eaten_g: dict[str, float] = {}
        """What each guild ate in the last week, if that was lived among habitats."""
        self._set_lake(lake)
        self.begin(fry, lake, year_effect)

    def begin(self, fry: Fry, lake: Lake, year_effect: float) -> None:
        """Start the year of a new brood, beside any yearlings that are here."""
        self.fry, self.week = fry, 0
        self.growth_mm = np.zeros(WEEKS)
        """What a fry of ordinary vigour gained in each week."""
        self.gains_mm = np.zeros(2)
        """The mean fry's usual growth so far, and what the user's processes made of it."""
        self._key, self._dead_rows = new_key(self._rng), 0
        self.adopt(lake, year_effect)

    def adopt(self, lake: Lake, year_effect: float) -> None:
        """Live the weeks that are left in this lake."""
        if lake is not self.lake:
            self._set_lake(lake)
        self.fry.inshore_days, self.year_effect = lake.inshore_days, year_effect
        if self.has_habitats:
            self.enter_habitats()
        self.conditions = lake.conditions(year_effect, self._yearling_mg())
        self._census: NDArray | None = None

    def _yearling_mg(self) -> float:
        """A whole number, so that the lake's sums are the same in any order."""
        yearlings = self.yearlings
        grams = (yearlings.weight_g * yearlings.count).sum(where=yearlings.alive()) if len(yearlings) else 0
        return float(int(1000 * float(grams)))

    def _set_lake(self, lake: Lake) -> None:
        self.lake, self.guilds = lake, lake.guild_table()
        self._is_plain = lake.is_plain
        vars(self).pop("layout", None)
        causes = [*(EATEN + name for name in lake.guilds), OTHER_IN_LAKE]
        self._causes = np.array([self._fates.code(cause) for cause in causes])
        self._risks = np.zeros(len(causes), RISK)

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.lake)

    @property
    def has_habitats(self) -> bool:
        """Whether its weeks have to be lived among habitats, whatever the processes."""
        return not self._is_plain or "_habitat" in vars(self.fry)

    def enter_habitats(self) -> None:
        """Give the fry their columns for it. Those of a habitat that a change has removed go to the usual one."""
        fry, layout = self.fry, self.layout
        if "_habitat" not in vars(fry):
            fry.add_column("_habitat", np.int8, layout.nursery)
            fry.add_column("_girth", np.float32, 1)
            fry._habitat = self.usual_habitats(self.week - 1)
        elif fry._layout and fry._layout.names != layout.names:
            new = [
                layout.names.index(name) if name in layout.names else layout.home
                for name in fry._layout.names
            ]
            fry._habitat = np.array(new, np.int8)[fry._habitat]
        fry._layout = self.yearlings._layout = layout

    def usual_habitats(self, week: int) -> NDArray:
        last_offshore, layout = last_day_of_lake_week(week) - self.lake.inshore_days, self.layout
        return habitat_kernels.usual_habitats(
            self.fry.emergence_day, last_offshore, layout.nursery, layout.home
        )

    def habitat_rows(self, some: slice = slice(None)) -> habitat_kernels.Rows:
        emerged, length, vigour, budget = self._rows(some)
        return emerged, length, self.fry._girth[some], vigour, budget, self.fry._habitat[some]

    def census_by_habitat(self) -> NDArray:
        """Of the fry alone."""
        fry, census = self.fry, np.zeros((2, len(self.lake.habitats)))
        if self.has_habitats:
            rows = self.habitat_rows()
        else:
            emerged, length, vigour, budget = self._rows()
            rows = emerged, length, np.ones_like(length), vigour, budget, self.usual_habitats(self.week)
        habitat_kernels.add_to_census(rows, group_sizes(fry), last_day_of_lake_week(self.week), census)
        return census

    def unmet_gain(self) -> float:
        """Roughly the ratio of target to attainable survival, in a good year whose winter survival is clamped at 1."""
        if self.conditions.winter_hazard >= 0 or not (census := self._counted())[OFFSHORE]:
            return 1.0
        risks, usual = np.zeros_like(self._risks), self.conditions._replace(winter_hazard=0.0)
        weekly_risks(last_day_of_lake_week(WEEKS - 1), census, self.guilds, usual, risks)
        unmet = -self.conditions.winter_hazard - predation_on_typical_fry(census, risks)
        return float(np.exp(unmet * self.lake.winter_weeks))

    def disturb(self) -> None:
        """Note that something other than the lake's own rules has changed the fry or the yearlings."""
        self._census, self.conditions = None, self.conditions._replace(yearling_mg=self._yearling_mg())

    def presence(self) -> NDArray:
        """These fry and yearlings as a census, for the other stocks in the lake."""
        return self._counted() + np.array([0, 0, int(self.conditions.yearling_mg)])

    def live(self, weeks: int, neighbours: NDArray = _NO_NEIGHBOURS) -> None:
        """Let the fry be hunted, die of other causes and grow. Any split into calls gives the same result.

        `neighbours` is the census of any other stocks in the lake.
        """
        is_large = len(self.fry) >= LARGE_BROOD and not self.fry.grouped
        for at_once in [1] * weeks if is_large else [weeks]:
            self.clear_the_dead()
            self._live(at_once, neighbours, ())

    def live_week(self, neighbours: NDArray, own: Sequence[OwnHazard]) -> None:
        """One week of predation, other deaths and growth, with the hazards of processes."""
        self._live(1, neighbours, own)

    def live_among_habitats(self, week: Week, offer: Offer, own: Sequence[OwnHazard]) -> NDArray:
        """One week of the fry, each in its own habitat. Returns the deaths by each guild."""
        fry, own = self.fry, own if len(self.fry) else ()
        causes = np.concatenate([self._causes, self._codes(own)]) if own else self._causes
        least = float(np.float32(np.cbrt(self.lake.starving_condition)))
        if fry.grouped:
            rows, hazards = self.habitat_rows(), np.empty((len(causes), len(fry)), np.float32)
            answers, gain = _answers(own, slice(0, None)), offer.gain_mm
            habitat_kernels.hazards_in(rows, 0, offer.risks, offer.exposure, answers, week, hazards)
            deaths = self._thin(hazards, causes)
            if not len(gain):
                habitat_kernels.usual_gains(rows, offer.intake, week, gain := np.zeros(len(fry), np.float32))
            starving = habitat_kernels.grow(rows, gain, week.day, least)
        else:

            def live(some: slice) -> NDArray:
                tally, rows = np.zeros(len(causes) + 1, np.int64), self.habitat_rows(some)
                answers = _answers(own, some)
                tally[-1] = habitat_kernels.live_singly(
                    rows, some.start, (*offer, least), answers, week, causes, tally
                )
                return tally

            *dead, starving = self._in_pieces(live, len(causes) + 1, are_asked=bool(own))
            deaths = np.array(dead)
            self._dead_rows += int(deaths.sum() + starving)
        if starving:
            self._starve(fry._girth < least)
        _book(fry, causes, deaths, own)
        self.week, self._census = self.week + 1, None
        return deaths[: len(self.guilds)]

    def _thin(self, hazards: NDArray, causes: NDArray) -> NDArray:
        fry, deaths = self.fry, np.zeros(len(causes), np.int64)
        before, key = fry.count.copy(), np.uint64(random_bits(self._key + np.uint64(self.week)))
        thin_groups(fry.count, fry.hazard_budget, hazards, causes, deaths, key)
        fry.note_losses(before, causes, hazards)
        return deaths

    def _starve(self, which: NDArray) -> None:
        self.fry.kill(self.fry.count * which if self.fry.grouped else which, self._fates.code(STARVED))

    def _in_pieces(self, live: Callable[[slice], NDArray], tallies: int, *, are_asked: bool) -> NDArray:
        """Some tallies summed over single fry: in a piece for each thread, or small ones if a process is asked."""
        size, pool = len(self.fry), self._pool if len(self.fry) >= LARGE_BROOD else None
        at_once = _ASKED_AT_ONCE if are_asked else max(-(-size // (pool.count if pool else 1)), 1)
        pieces = [slice(start, min(start + at_once, size)) for start in range(0, size, at_once)]
        return sum((pool.map if pool else map)(live, pieces), np.zeros(tallies, np.int64))

    def live_yearlings(self, of_yearlings: Sequence[OwnHazard]) -> None:
        """Apply the hazards of processes to the yearlings, for the week that the fry have just finished."""
        if of_yearlings and len(yearlings := self.yearlings):
            causes, deaths = self._codes(of_yearlings), np.zeros(len(of_yearlings), np.int64)
            hazards, before = np.empty((len(causes), len(yearlings)), np.float32), yearlings.count.copy()
            own = _answers(of_yearlings, slice(0, None))
            kernels.own_hazards(yearlings.emergence_day, own, DAYS, hazards)
            if yearlings.grouped:
                key = np.uint64(random_bits(self._key + np.uint64(WEEKS + self.week)))
                thin_groups(yearlings.count, yearlings.hazard_budget, hazards, causes, deaths, key)
                yearlings.note_losses(before, causes, hazards)
            else:
                spend_budgets(yearlings.hazard_budget, hazards, causes, deaths)
            _book(yearlings, causes, deaths, of_yearlings)
            if deaths.any():
                self.conditions = self.conditions._replace(yearling_mg=self._yearling_mg())

    def _live(self, weeks: int, neighbours: NDArray, own: Sequence[OwnHazard]) -> None:
        fry, census, span = self.fry, self._counted(), np.arange(self.week, self.week + weeks)
        self.week += weeks
        own = own if len(fry) else ()
        causes = np.concatenate([self._causes, self._codes(own)]) if own else self._causes
        if fry.grouped or len(fry) < LARGE_BROOD:
            deaths, before = (
                np.zeros(len(causes), np.int64),
                None if fry._losses is None else fry.count.copy(),
            )
            rules = self.guilds, self.conditions, self._risks, causes, self._key
            tallies, answers = (deaths, census, neighbours, self.growth_mm), _answers(own, slice(0, None))
            hazards = kernels.live_weeks(self._rows(), group_sizes(fry), span, *rules, *tallies, answers)
            if before is not None:
                fry.note_losses(before, causes, hazards)
        else:
            census += neighbours
            deaths = self._live_large_week(int(span[0]), census, causes, own)
        _book(fry, causes, deaths, own)

    def _codes(self, own: Sequence[OwnHazard]) -> NDArray:
        return np.array([self._fates.code(hazard.hook.acting.cause) for hazard in own])

    def give_back_memory(self) -> None:
        """Free the memory that the rows of a large brood's dead still take."""
        if len(self.fry) < LARGE_BROOD or self.fry.grouped:
            return
        living = self.living()
        if _rows_allocated(self.fry) > np.count_nonzero(living):
            self.fry.keep(living, self._pool, shrink=True)
            self._dead_rows = 0
        return_freed_memory()

    def only(self, fry: Fry, mask: NDArray) -> Fry:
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
        self, week: int, census: NDArray, causes: NDArray, own: Sequence[OwnHazard]
    ) -> NDArray:
        day = last_day_of_lake_week(week)
        weekly_risks(day, census, self.guilds, self.conditions, self._risks)
        self.growth_mm[week] = weekly_growth(day, census, self.conditions)
        rules = (day, self._risks, causes, self.growth_mm[week], self.lake.inshore_days)

        def live(some: slice) -> NDArray:
            tally = np.zeros(len(causes) + 3, np.int64)
            kernels.live_week(self._rows(some), *rules, tally[3:], tally[:3], _answers(own, some))
            return tally

        tally = self._in_pieces(live, len(causes) + 3, are_asked=bool(own))
        census[:] = tally[:3]
        self._dead_rows += tally[3:].sum()
        return tally[3:]

    def clear_the_dead(self) -> None:
        """Drop the rows of a large brood's dead, once they are many."""
        if len(self.fry) >= LARGE_BROOD and self._dead_rows > _CLEAR_WHEN_DEAD * len(self.fry):
            self.fry.keep(self.living(), self._pool)
            self._dead_rows = 0

    def living(self) -> NDArray:
        if not self._pool or len(self.fry) < LARGE_BROOD:
            return self.fry.alive()
        alive = np.empty(len(self.fry), bool)
        halves = [slice(0, len(alive) // 2), slice(len(alive) // 2, None)]
        list(
            self._pool.map(lambda half: np.greater(self.fry.hazard_budget[half], 0, out=alive[half]), halves)
        )
        return alive


def neighbours(sharing: Sequence[LakeYear]) -> list[NDArray]:
    """For each stock of one lake, the census of the others."""
    counts = [lake.presence() for lake in sharing]
    return [sum(counts) - own for own in counts]


def _answers(own: Sequence[OwnHazard], some: slice) -> kernels.Own:
    if not own:
        return kernels.NO_OWN
    answers = [hazard.of_rows(some) for hazard in own]
    weeks = np.array([7 / hazard.hook.days for hazard in own])
    return answers[0][None] if len(own) == 1 else np.array(answers), weeks, 0


def _book(fry: Fry, causes: NDArray, deaths: NDArray, own: Sequence[OwnHazard]) -> None:
    for cause, dead in zip(causes.tolist(), deaths.tolist(), strict=True):
        fry.deaths[cause] += dead
    for hazard, dead in zip(own[::-1], deaths[::-1].tolist(), strict=False):
        hazard.hook.acting.kills += dead


def _rows_allocated(fry: Fry) -> int:
    """Rows that have been dropped in place still take up their room."""
    return fry.id.base.size if isinstance(fry.id.base, np.ndarray) else len(fry)

"""Taking a model's stocks through the calendar, with their records and their tagged fish in step."""

from collections.abc import Iterable, Iterator

import mesa
import numpy as np

from abm.individual import calendar, young
from abm.individual.calendar import Pauses, happen
from abm.individual.live_changes import adopt
from abm.individual.population import Population
from abm.individual.record import Record
from abm.individual.shared_lakes import by_lake
from abm.scenarios.keys import FROM_YEAR
from abm.scenarios.scenario import Scenario
from agents.dates import SPRING_WEEK, WEEKS, last_day_of
from agents.errors import InputError
from agents.storage.cohort import Cohort
from agents.tagged import TaggedFish, Tags


def has_tags(scenarios: Iterable[Scenario]) -> bool:
    """Whether any tags a sample of its fish. All the lakes then keep in step, week by week."""
    return any(any(dict(scenario.tags).values()) for scenario in scenarios)


class Timekeeper(mesa.Model):
    """The part of a `SockeyeModel` that advances time. It takes a season at a time when nothing is watching them."""

    # Mesa 3.5 has a property of this name for a scenario class of its own.
    scenario: Scenario = None  # type: ignore[assignment]
    stocks: dict[str, Population]
    """Each stock's fish and places, by name."""
    year: int
    week: int
    """The weeks of this year that have been lived."""
    tags: Tags
    _records: dict[Population, Record]
    _tagged: type[TaggedFish]
    _is_shown: bool
    _fish_were_changed = False

    @property
    def day(self) -> int:
        """The day of the year that has just ended."""
        return last_day_of(self.week)

    def _lead_in(self) -> Pauses:
        """Live through the years of the starting counts."""
        while self.year < self.scenario.first_year - 1:
            yield from self._finish_year()
        self.year, self.week, self.running = self.scenario.first_year, 0, True
        self.datacollector.collect(self)

    def _finish_year(self) -> Pauses:
        stocks = list(self.stocks.values())
        while True:
            yield from self._open_the_week()
            if self.tags.living or self._is_tagging() or self._fish_were_changed:
                yield from self._live(stocks, 1)
            elif (
                self.week >= SPRING_WEEK
                and len(lakes := by_lake(stocks)) > 1
                and not calendar.must_keep_in_step(stocks[0])
            ):
                yield from self._finish_lake_by_lake(lakes)
            else:
                yield from self._live(stocks, calendar.weeks_to_next_date(stocks, self.week))
            if self.week == WEEKS:
                return

    def _finish_lake_by_lake(self, lakes: list[list[Population]]) -> Pauses:
        """The fish are the same as if the lakes kept in step, but only one has its brood at full size at a time.

        The largest goes first, while the others hold least.
        """
        week = self.week
        for stock in self.stocks.values():
            stock.lake.give_back_memory()
        for stocks in sorted(lakes, key=lambda own: -sum(int(stock.redds.eggs.sum()) for stock in own)):
            self.week = week
            while self.week < WEEKS:
                yield from self._live(
                    stocks, calendar.weeks_to_next_date(stocks, self.week), saves_memory=True
                )
            for stock in stocks:
                stock.lake.give_back_memory()

    def _open_the_week(self) -> Pauses:
        """What all the stocks do together as a week begins."""
        self._turn_the_year()
        if self.week == SPRING_WEEK:
            yield from happen(calendar.RETURN, list(self.stocks.values()))

    def _turn_the_year(self) -> None:
        """Between years, begin the next, and let any changes act whose year it is."""
        if self.week == WEEKS:
            self.year, self.week = self.year + 1, 0
        for stock in self.stocks.values():
            if stock.year != self.year:
                stock.begin_year(self.year)
        stocks = list(self.stocks.values())
        if stocks[0].scenario.changes.get(FROM_YEAR, np.inf) <= self.year:
            adopt({stock: stock.scenario.changed for stock in stocks}, self.year, self.day + 1)

    def _live(self, stocks: list[Population], weeks: int, *, saves_memory: bool = False) -> Pauses:
        """Take some stocks through `weeks` weeks of the calendar, of which only the first may hold a fixed date."""
        if self.week == SPRING_WEEK:
            yield from happen(calendar.DEPARTURE, stocks)
            for stock in filter(young.are_smolts_settled, stocks if saves_memory else ()):
                self._records[stock].watch_smolts(stock, self.year)
                young.forget_doomed_smolts(stock)
            yield from happen(calendar.SPRING, stocks)
            self._tag_samples()
            for stock in stocks:
                self._records[stock].watch_fry(stock)
        if self.week == calendar.MIDSUMMER_WEEK:
            yield from happen(calendar.MIDSUMMER, stocks)
        if any(stock.lives_week_by_week for stock in stocks):
            weeks = 1  # A process may have given the new brood a lake of habitats.
        for stock in stocks:
            stock.days = range(self.day + 1, last_day_of(self.week + weeks) + 1)
        self.week += weeks
        yield from happen(calendar.EVERY_WEEK, stocks)
        self._step_tagged_fish()
        for stock in stocks:
            self._records[stock].watch_fry(stock, self.week)
        logs = [(log, stock) for stock in stocks if (log := self._records[stock].weeks_of(self.year))]
        for log, stock in logs:
            log.count_fish(stock, self.week)
        if self.week == WEEKS:
            yield from happen(calendar.SPAWNING, stocks)
            self.tags.follow(self._cohorts())
            for stock in stocks:
                grounds = stocks if stock.has_strays else [stock]
                self.tags.spawned(stock.spawners, [each.redds for each in grounds], self.year)
                self._records[stock].watch(stock, self.year)
            yield from happen(calendar.YEAR_END, stocks)
        for log, stock in logs:
            log.count_deaths(stock, self.week)
        if self.week == WEEKS:
            for stock in stocks:
                self._records[stock].close_books(stock, self.year)
            self.tags.follow(self._cohorts())
            self.running = self.year < self.scenario.calendar_years[-1]

    def tag(
        self, fish: Cohort, rows: Iterable[int] | None = None, kind: type[TaggedFish] | None = None
    ) -> list[TaggedFish]:
        """Make Mesa agents of the living fish in some `rows`, or all, of a cohort such as `model.fry`.

        Where a row is a group, one of its fish is tagged, at random, unless one is already.
        """
        rng = self.home_of(fish).streams["tags"]
        chosen = np.arange(len(fish)) if rows is None else np.array(list(rows), int)
        chosen = chosen[fish.take(chosen).alive(self.day)] % max(len(fish), 1)
        members = rng.integers(fish.count[chosen]) if fish.grouped else np.zeros_like(chosen)
        if fish.grouped and self.tags.living:
            tagged = np.sort([*self.tags.living, np.iinfo(np.int64).max])
            first = tagged[np.searchsorted(tagged, fish.id[chosen])] - fish.id[chosen]
            members = np.where(first < fish.count[chosen], first, members)
        return self.tags.add(self, fish, chosen, members, kind or self._tagged)

    def home_of(self, fish: Cohort) -> Population:
        """The stock that a cohort belongs to."""
        for stock in self.stocks.values():
            if any(fish is cohort for cohort in stock.cohorts):
                return stock
        raise InputError("Only the model's present fry, yearlings, smolts, at_sea or spawners can be tagged.")

    def notice_changed_fish(self) -> None:
        """Call this after writing to the columns of `model.fry`, so that the lake's biomass is recalculated."""
        self._fish_were_changed = True
        for stock in self.stocks.values():
            stock.lake.disturb()
            stock.parties = {}

    def _cohorts(self) -> Iterator[Cohort]:
        return (cohort for stock in self.stocks.values() for cohort in stock.cohorts)

    def _is_tagging(self) -> bool:
        return self._is_shown and has_tags(stock.scenario for stock in self.stocks.values())

    def _tag_samples(self) -> None:
        if self._is_tagging() and self.year >= self.scenario.first_year:
            self.tags.follow(self._cohorts())
            for stock in self.stocks.values():
                tags, rng = stock.scenario.tags, stock.streams["tags"]
                for fish, wanted in (
                    (stock.lake.fry, tags.fry),
                    (stock.smolts, tags.smolts),
                    (stock.spawners, tags.spawners),
                ):
                    if wanted and len(fish):
                        self._tag_sample(fish, wanted, rng)

    def _tag_sample(self, fish: Cohort, wanted: int, rng: np.random.Generator) -> None:
        """Every fish has the same chance, whatever the size of its group."""
        rows = chosen = rng.choice(fish.total, min(wanted, fish.total), replace=False)
        members = np.zeros_like(chosen)
        if fish.grouped:
            rows = np.searchsorted(ends := fish.count.cumsum(), chosen, side="right")
            members = ends[rows] - 1 - chosen
        lives = fish.take(rows).alive(self.day)
        self.tags.add(self, fish, rows[lives], members[lives], self._tagged)

    def _step_tagged_fish(self) -> None:
        self.tags.follow(self._cohorts())
        for fish in list(self.tags.living.values()):
            if fish.fate is None:
                fish.step()
        self._fish_were_changed = False

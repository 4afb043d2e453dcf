"""The Mesa model."""

import os
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from itertools import chain
from pathlib import Path
from typing import Any, Self

import mesa
import numpy as np

from abm.individual import calendar, young
from abm.individual.adults import meet_the_fence
from abm.individual.calendar import Pauses, happen, in_turns
from abm.individual.live_changes import adopt, change_live
from abm.individual.mesa_versions import (
    HAS_EVENTS,
    SignatureWithoutSeed,
    awaits_events,
    batch_run_stops_short,
    seed_of,
    skip_steps,
)
from abm.individual.population import Population
from abm.individual.record import Record
from abm.individual.saved_models import load_model, save_model
from abm.individual.shared_lakes import by_lake
from abm.results.outcome import Outcome
from abm.results.tables import Results
from abm.scenarios.calibration import calibrate
from abm.scenarios.files import ScenarioLike, load_scenario
from abm.scenarios.idle.warnings import announce, setting_warnings
from abm.scenarios.keys import FROM_YEAR
from abm.scenarios.scenario import Scenario
from abm.years.climate import check_river, deviates_by_stock
from abm.years.streams import Streams
from agents.dates import SPRING_WEEK, WEEKS, last_day_of
from agents.errors import InputError
from agents.fates import Fates
from agents.fry import Fry
from agents.pikeminnow import Pikeminnow
from agents.smolt import Smolt
from agents.spawner import Spawner
from agents.storage.cohort import Cohort
from agents.storage.threads import Threads
from agents.tagged import TaggedFish, Tags

_IDS_IN_A_STOCK = 10**15


class SockeyeModel(mesa.Model):
    """One trial of a scenario. A step is a week.

    `step` and `run_model` go week by week and feed `datacollector`, as Mesa expects. `run` and `run_year`
    give the same fish faster, by taking a season at a time when nothing is watching the weeks.

    Args:
        scenario: A built-in name, a TOML file or a `Scenario`.
        seed: Replaces the scenario's seed.
        rng: The same, by the name that Mesa gives it.
        trial: Which of the seed's independent futures this is. By default, the scenario's `run.shown_trial`.
        max_agents: Replaces the scenario's agent cap. 0 means one agent per fish.
        threads: Threads that share a large brood. They change no result.
        tagged: The class of the fish that the scenario's `tags` section tags.
        **values: Values to set by dotted key, which lets `mesa.batch_run` vary them. Begin a key with `changes.`
            to have it act after calibration.
    """

    # Mesa 3.5 has a property of this name for a scenario class of its own.
    scenario: Scenario = None  # type: ignore[assignment]
    __signature__ = SignatureWithoutSeed()

    def __init__(
        self,
        scenario: ScenarioLike = "cultus",
        *,
        seed: int | None = None,
        rng: Any = None,
        trial: int | None = None,
        max_agents: int | None = None,
        threads: int = 1,
        tagged: type[TaggedFish] = TaggedFish,
        **values: Any,
    ) -> None:
        if seed is not None and rng is not None:
            raise InputError("Give seed or rng, not both. For more replicates of one seed, vary trial.")
        settings = {"run.seed": seed if rng is None else seed_of(rng), "run.max_agents": max_agents}
        scenario = load_scenario(scenario, values | {k: v for k, v in settings.items() if v is not None})
        if scenario.run.engine != "individual":
            raise InputError(
                'A SockeyeModel has fish, so it needs run.engine = "individual". Use `run` for this one.'
            )
        self._check(scenario)
        trial = scenario.run.shown_trial if trial is None else trial
        super().__init__(
            rng=int(Streams(scenario.run.seed, int(trial), scenario.stock)["mesa"].integers(2**32))
        )
        self.scenario, self.trial, self.fates = scenario, int(trial), Fates()
        self.tags, self._tagged = Tags(), tagged
        self._is_shown = self.trial in (scenario.run.shown_trial, scenario.run.detailed_trial)
        self._fish_were_changed = False
        self.stocks: dict[str, Population] = {}
        """Each stock's fish and places, by name."""
        self._records: dict[Population, Record] = {}
        pool = Threads(threads) if threads > 1 else None
        for member, deviates in zip(scenario.members, deviates_by_stock(scenario, self.trial), strict=True):
            streams = Streams(scenario.run.seed, self.trial, member.stock)
            drawn, values = member.drawn(streams["curve"].random())
            calibrated = calibrate(drawn)
            # A mechanism may keep state of its own, which must not leak from one trial into the next.
            own = calibrated.scenario.model_copy(
                update={"mechanisms": deepcopy(calibrated.scenario.mechanisms)}
            )
            first_id = 1 + _IDS_IN_A_STOCK * len(self.stocks)
            self.stocks[member.stock] = stock = Population(
                own, streams, deviates, self.fates, first_id=first_id, pool=pool
            )
            self._records[stock] = Record(member, self.trial, calibrated, values, detailed=self._is_shown)
        self.population = self.stocks[scenario.members[0].stock]
        """The only stock, or the first. `fry`, `smolts` and the like are its fish."""
        self.datacollector = mesa.DataCollector(
            {name: name for name in ("year", "day", "fry_alive", "smolts_alive", "spawners_alive")}
        )

        self.year, self.week = min(stock.founders.first_year for stock in self.stocks.values()) - 1, WEEKS
        self._begin()

    def __repr__(self) -> str:
        alive = (
            f"{self.fry_alive:,} fry, {self.smolts_alive:,} smolts and {self.spawners_alive:,} returning fish"
        )
        return f"<{type(self).__name__} of {self.scenario.stock}, after week {self.week} of {self.year}: {alive}>"

    def _begin(self) -> None:
        in_turns(self._lead_in())

    def _lead_in(self) -> Pauses:
        """Live through the years of the starting counts."""
        while self.year < self.scenario.first_year - 1:
            yield from self._finish_year()
        self.year, self.week, self.running = self.scenario.first_year, 0, True
        self.datacollector.collect(self)

    def _live(self, stocks: list[Population], weeks: int, *, saves_memory: bool = False) -> Pauses:
        """Take some stocks through `weeks` weeks of the calendar, of which only the first may hold a fixed date."""
        if self.week == SPRING_WEEK:
            yield from happen(calendar.DEPARTURE, stocks)
            for stock in filter(young.are_smolts_settled, stocks if saves_memory else ()):
                self._records[stock].watch_smolts(stock, self.year)
                young.forget_doomed_smolts(stock)
            yield from happen(calendar.SPRING, stocks)
            self._tag_samples()
        if self.week == calendar.MIDSUMMER_WEEK:
            yield from happen(calendar.MIDSUMMER, stocks)
        for stock in stocks:
            stock.days = range(self.day + 1, last_day_of(self.week + weeks) + 1)
        self.week += weeks
        yield from happen(calendar.EVERY_WEEK, stocks)
        self._step_tagged_fish()
        if self.week == WEEKS:
            yield from happen(calendar.SPAWNING, stocks)
            for stock in stocks:
                self.tags.spawned(stock.spawners, stock.redds, self.year)
                self._records[stock].watch(stock, self.year)
            yield from happen(calendar.YEAR_END, stocks)
            for stock in stocks:
                self._records[stock].close_books(stock, self.year)
            self.tags.follow(self._cohorts())
            self.running = self.year < self.scenario.calendar_years[-1]

    def _open_the_week(self) -> Pauses:
        """What all the stocks do together as a week begins."""
        self._turn_the_year()
        if self.week == SPRING_WEEK:
            yield from happen(calendar.RETURN, list(self.stocks.values()))

    def step(self) -> None:
        """Live one week."""
        if self.running:
            in_turns(chain(self._open_the_week(), self._live(list(self.stocks.values()), 1)))
            self.datacollector.collect(self)
            self.steps += not self.running and batch_run_stops_short(self)

    def run_year(self) -> None:
        """Live to the end of the calendar year, or through the next one if this one has ended."""
        if not self.running:
            return
        weeks = WEEKS - self.week % WEEKS
        # A user's fish may schedule events of its own as it goes.
        may_schedule = HAS_EVENTS and {self._tagged, *map(type, self.tags.living.values())} != {TaggedFish}
        if type(self).step is SockeyeModel.step and not (may_schedule or awaits_events(self)):
            skip_steps(self, weeks)
            in_turns(self._finish_year())
        else:
            for _ in range(weeks):
                self.step()

    def run(self) -> Results:
        """Live through all the years that are left."""
        return self.finish().tabulate(self.scenario)

    def finish(self) -> Outcome:
        """The same, leaving the results as bare arrays."""
        while self.running:
            self.run_year()
        return self.outcome()

    def results(self) -> Results:
        """The years that have been completed so far."""
        return self.outcome().tabulate(self.scenario)

    def outcome(self) -> Outcome:
        """The same as bare arrays, which are quicker to make and to send between processes."""
        return Outcome.join([record.finished(self.tags.everyone) for record in self._records.values()])

    def change(self, values: Mapping[str, Any]) -> None:
        """Change some keys from now on, as a scenario's `changes` do. Nothing is calibrated again.

        The rest of the adults' journey is settled afresh. Dates that fish already have stay as they are, and so does
        the marine survival of smolts that have left.
        """
        year, day = (self.year + 1, 1) if self.week == WEEKS else (self.year, self.day + 1)
        self.scenario = change_live(self.scenario, list(self.stocks.values()), values, year, day)
        self.tags.follow(self._cohorts())

    def branch(self, changes: Mapping[str, Any] | None = None) -> Self:
        """A copy that goes on exactly as this model would, apart from any `changes`, which act from now on."""
        copy = deepcopy(self)
        copy.change(changes or {})
        return copy

    def save(self, file: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Keep the model as it stands, with the code of its processes. Only this same release can load it."""
        return save_model(self, Path(file), overwrite=overwrite)

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> "SockeyeModel":
        """A model that `save` wrote. The file is a program, so load only one that you trust."""
        return load_model(Path(file))

    def tag(
        self, fish: Cohort, rows: Iterable[int] | None = None, kind: type[TaggedFish] | None = None
    ) -> list[TaggedFish]:
        """Make Mesa agents of the living fish in some `rows`, or all, of a cohort such as `model.fry`."""
        self.home_of(fish)
        chosen = np.arange(len(fish)) if rows is None else np.array(list(rows), int)
        return [
            self.tags.add(self, fish, int(row), kind or self._tagged)
            for row in chosen[fish.take(chosen).alive(self.day)] % len(fish)
        ]

    def home_of(self, fish: Cohort) -> Population:
        """The stock that a cohort belongs to."""
        for stock in self.stocks.values():
            if any(fish is cohort for cohort in stock.cohorts):
                return stock
        raise InputError("Only the model's present fry, yearlings, smolts, at_sea or spawners can be tagged.")

    def notice_changed_fish(self) -> None:
        """Call this after writing to the columns of `model.fry`, so that the lake weighs them again."""
        self._fish_were_changed = True
        for stock in self.stocks.values():
            stock.lake.disturb()

    @property
    def day(self) -> int:
        """The day of the year that has just ended."""
        return last_day_of(self.week)

    @property
    def fry(self) -> Fry:
        """The brood that is in its first lake year. Some rows may be dead: see `alive`."""
        return self.population.lake.fry

    @property
    def yearlings(self) -> Fry:
        return self.population.lake.yearlings

    @property
    def smolts(self) -> Smolt:
        """This year's smolts, from spring until the year ends."""
        return self.population.smolts

    @property
    def at_sea(self) -> Smolt:
        """The smolts of earlier years that have yet to turn for home."""
        return self.population.at_sea

    @property
    def spawners(self) -> Spawner:
        """This year's run, from spring until the year ends."""
        return self.population.spawners

    @property
    def pikeminnow(self) -> Pikeminnow:
        """The pikeminnow, if the scenario simulates them."""
        living = self.population.processes.acting["pikeminnow"].state.living
        return living.fish if living else Pikeminnow()

    @property
    def fry_alive(self) -> int:
        """Fry and yearlings, with those of this year's fry that are still in the gravel."""
        return self._alive("fry")

    @property
    def smolts_alive(self) -> int:
        """Fish that have smolted and not yet turned for home."""
        return self._alive("smolt")

    @property
    def spawners_alive(self) -> int:
        return self._alive("spawner")

    def _check(self, scenario: Scenario) -> None:
        check_river(scenario)
        announce(setting_warnings([scenario]))

    def _turn_the_year(self) -> None:
        """Between years, begin the next, and let any changes act whose year it is."""
        if self.week == WEEKS:
            self.year, self.week = self.year + 1, 0
        for stock in self.stocks.values():
            if stock.year != self.year:
                stock.begin_year(self.year)
            if stock.scenario.changes.get(FROM_YEAR, np.inf) <= self.year:
                adopt(stock, stock.scenario.changed, self.year, self.day + 1)

    def _cohorts(self) -> Iterator[Cohort]:
        return (cohort for stock in self.stocks.values() for cohort in stock.cohorts)

    def _alive(self, stage: str) -> int:
        return sum(fish.fish_in(fish.alive(self.day)) for fish in self._cohorts() if fish.stage == stage)

    def _finish_year(self) -> Pauses:
        stocks = list(self.stocks.values())
        while True:
            yield from self._open_the_week()
            if self.tags.living or self._is_tagging() or self._fish_were_changed:
                yield from self._live(stocks, 1)
            elif self.week >= SPRING_WEEK and len(lakes := by_lake(stocks)) > 1:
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

    def _is_tagging(self) -> bool:
        return self._is_shown and any(
            any(dict(stock.scenario.tags).values()) for stock in self.stocks.values()
        )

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
                        self.tag(fish, rng.choice(len(fish), min(wanted, len(fish)), replace=False))

    def _step_tagged_fish(self) -> None:
        self.tags.follow(self._cohorts())
        for fish in list(self.tags.living.values()):
            if fish.fate is None:
                fish.step()
        if self._fish_were_changed:
            self._fish_were_changed = False
            for stock in self.stocks.values():
                meet_the_fence(stock, self.day + 1)


class Trial(SockeyeModel):
    """One of many trials of a scenario that has been checked, and whose warnings have been given."""

    def _check(self, scenario: Scenario) -> None:
        pass


class _TrialInTurn(Trial):
    def _begin(self) -> None:
        pass


def run_together(scenario: Scenario, numbers: Iterable[int]) -> list[Outcome]:
    """Take some small trials through each event in turn, which keeps its code in the processor's cache."""
    trials = [_TrialInTurn(scenario, trial=number) for number in numbers]
    in_turns(*(trial._lead_in() for trial in trials))
    for _ in range(scenario.years):
        in_turns(*(trial._finish_year() for trial in trials))
    return [trial.outcome() for trial in trials]

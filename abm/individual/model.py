"""The Mesa model."""

import os
from collections.abc import Mapping
from copy import deepcopy
from itertools import chain
from pathlib import Path
from typing import Any, Self

import mesa

from abm.individual.calendar import in_turns
from abm.individual.live_changes import change_live
from abm.individual.mesa_versions import (
    HAS_EVENTS,
    SignatureWithoutSeed,
    awaits_events,
    batch_run_stops_short,
    seed_of,
    skip_steps,
)
from abm.individual.population import Population, adopt_processes
from abm.individual.record import Record
from abm.individual.saved.files import load_model, save_model
from abm.individual.saved.whole import REPORTED
from abm.individual.timekeeper import Timekeeper
from abm.results.outcome import Outcome
from abm.results.tables import Results
from abm.scenarios.calibration import calibrate_quietly
from abm.scenarios.files import ScenarioLike, load_scenario
from abm.scenarios.idle.warnings import setting_warnings
from abm.scenarios.scenario import Scenario
from abm.years.climate import check_river, deviates_by_stock
from abm.years.streams import Streams
from agents.dates import WEEKS
from agents.errors import InputError, announce
from agents.fates import Fates
from agents.fry import Fry
from agents.pikeminnow import Pikeminnow
from agents.smolt import Smolt
from agents.spawner import Spawner
from agents.storage.threads import Threads
from agents.tagged import TaggedFish, Tags

_IDS_IN_A_STOCK = 10**15


class SockeyeModel(Timekeeper):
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
        self.stocks, self._records = {}, {}
        pool = Threads(threads) if threads > 1 else None
        for member, deviates in zip(scenario.members, deviates_by_stock(scenario, self.trial), strict=True):
            streams = Streams(scenario.run.seed, self.trial, member.stock)
            drawn, values = member.drawn(streams["curve"].random())
            calibrated = calibrate_quietly(drawn)
            # A process may keep state in itself, which must not leak from one trial into the next.
            own = calibrated.scenario.model_copy(
                update={"mechanisms": deepcopy(calibrated.scenario.mechanisms)}
            )
            first_id = 1 + _IDS_IN_A_STOCK * len(self.stocks)
            self.stocks[member.stock] = stock = Population(
                own, streams, deviates, self.fates, first_id=first_id, pool=pool
            )
            self._records[stock] = Record(member, self.trial, calibrated, values, detailed=self._is_shown)
        adopt_processes(list(self.stocks.values()))
        for stock in self.stocks.values():
            stock.founders.stock_tanks(stock.hatchery)
        self.population = self.stocks[scenario.members[0].stock]
        """The only stock, or the first. `fry`, `smolts` and the like are its fish."""
        self.datacollector = mesa.DataCollector({name: name for name in REPORTED})

        self.year, self.week = min(stock.founders.first_year for stock in self.stocks.values()) - 1, WEEKS
        self._begin()

    def __repr__(self) -> str:
        alive = (
            f"{self.fry_alive:,} fry, {self.smolts_alive:,} smolts and {self.spawners_alive:,} returning fish"
        )
        return f"<{type(self).__name__} of {self.scenario.stock}, after week {self.week} of {self.year}: {alive}>"

    def _begin(self) -> None:
        in_turns(self._lead_in())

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
        """Live through the years that are left, and give the results as bare arrays."""
        while self.running:
            self.run_year()
        return self.outcome()

    def results(self) -> Results:
        """The years that have been completed so far."""
        return self.outcome().tabulate(self.scenario)

    def outcome(self) -> Outcome:
        """The completed years as bare arrays, which are quicker to make and to send between workers."""
        return Outcome.join([record.finished(self.tags.everyone) for record in self._records.values()])

    def change(self, values: Mapping[str, Any]) -> None:
        """Change some keys from now on, as a scenario's `changes` do. Nothing is calibrated again.

        The adults' deaths still to come are drawn again. Dates that fish already have stay as they are, and so does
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
        """Keep the model as it stands, with the code of its processes. Every later release can load it."""
        return save_model(self, SockeyeModel, Path(file), overwrite=overwrite)

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> "SockeyeModel":
        """A model that `save` wrote. The file may hold a program, so load only one that you trust."""
        return load_model(Path(file), SockeyeModel)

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

    def _alive(self, stage: str) -> int:
        return sum(fish.fish_in(fish.alive(self.day)) for fish in self._cohorts() if fish.stage == stage)

"""One stock in one trial: its fish, its places and its books. What happens to them is in `calendar.py`."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.individual.founders import Founders
from abm.individual.pedigree import Pedigree
from abm.scenarios.scenario import Scenario
from abm.years.climate import climate_of, year_index
from abm.years.streams import Streams
from agents.families import Families, Registry
from agents.fates import Fates
from agents.fry import Fry, Yearlings
from agents.smolt import Smolt
from agents.spawner import Spawner
from agents.storage.cohort import Cohort
from agents.storage.threads import Threads
from environment.books import Books
from environment.hatchery.fence import Fence
from environment.hatchery.site import HatcherySite
from environment.hazards.party import Budget, Party
from environment.lake.lake_year import LakeYear
from environment.lake.own_rules import LAKE_HOOKS
from environment.processes.asking import Processes, adopt


class BroodInLake(NamedTuple):
    """What stays with a brood for its whole lake year."""

    year: int
    """The year in which it emerged."""
    year_effect: float
    """The part of its good or bad year that falls in winter."""
    rules: Scenario
    """The scenario of that year, for its drivers and habitat work."""


class Population:
    """The state of a calibrated scenario's stock."""

    def __init__(
        self,
        described: Scenario,
        streams: Streams,
        deviates: dict[str, NDArray],
        fates: Fates,
        *,
        first_id: int,
        pool: Threads | None,
    ) -> None:
        self.scenario = scenario = described.at_start
        """The scenario in force. It holds any changes that are still waiting for their year."""
        self.streams, self.deviates, self.fates, self.pool = streams, deviates, fates, pool
        self.start, self.max_agents = scenario.starting_counts, scenario.run.cap
        self.registry, self.books = Registry(first_id), Books(fates)
        self.founders = Founders(scenario, self.registry, self.max_agents, streams["founders"])
        self.processes = Processes(streams, self.registry, self.books, scenario.stock, scenario.lake.name)
        self.processes.deaths_last_week = self.deaths_last_week
        self.processes.described, self.processes.year = described, self.founders.first_year
        self.days = range(0)
        """The days of the present step."""
        self.last_week: tuple[Counter[str], range] = Counter(), range(0)
        """Last week's deaths by cause, and the days whose dead migrants are yet to be added to them."""
        if any(key.startswith("inbreeding.") for key in described.changes):
            # A change that waits for its year must find the inbreeding that has built up by then.
            self.registry.genetics.track_inbreeding(0, streams)
        self.follow(scenario)

        self.hatchery = HatcherySite(
            scenario.hatchery,
            scenario.lake.emergence,
            self.registry,
            self.books,
            self.max_agents,
            streams["hatchery"],
            self.processes,
        )
        self.redds = Families()
        self.brood = BroodInLake(year=0, year_effect=0.0, rules=scenario)
        self.lake = LakeYear(
            scenario.lake, Fry(), Yearlings(), fates, streams["lake"], pool=pool, processes=self.processes
        )
        self.smolts = Smolt()
        """This year's smolts."""
        self.smolt_weight_g = np.nan
        """The mean of those of age 1 that are not clipped."""
        self.is_watched = True
        """Whether anything but the books may look at this year's smolts before it ends."""
        self.reference_odds: float | None = None
        """Their odds of surviving the sea, at the reference weight."""
        self.at_sea = Smolt()
        """Fish that have lived through their first year at sea."""
        self.spawners = Spawner()
        self.harvest_rate = 0.0
        self.season = range(0)
        """The days of this year's fishing, if it is opened week by week."""
        self.fleet: dict[str, NDArray] = {}
        """In such a season, each fishery's daily hazard, and any fish's relative vulnerability (`ease`)."""
        self.counted_escapement: dict[int, float] = {}
        self.counted_catch: dict[int, float] = {}
        self.fence: Fence | None = None
        """None unless broodstock are taken this year."""
        self.settled_ahead: dict[str, dict[int, dict[str, float]]] | None = None
        """None, unless release 0.2 saved the model with the run's deaths all scheduled. It then holds each process's
        results as they stood before each of those days."""
        self.budgets: dict[str, Budget] = {}
        """By cohort of migrants, their remaining budgets for the hazards of processes."""
        self.parties: dict[str, Party] = {}
        """By cohort too. Empty it whenever living migrants are added or changed."""
        self.pedigree: Pedigree | None = Pedigree(self.registry)
        """None once the cap has grouped any fish, since that biases family sizes."""
        self.inbreeding = np.nan

    def follow(self, scenario: Scenario) -> None:
        """Take the climate of a scenario. Its processes wait for `adopt_processes`."""
        self.scenario = self.processes.scenario = scenario
        self.parties = {}
        self.climate = climate_of(scenario, self.deviates, scenario.curve.sigma)
        self.processes.climate = self._climate_in(self.year)
        if scenario.inbreeding._is_on():
            self.registry.genetics.track_inbreeding(len(self.registry.families), self.streams)

    def begin_year(self, year: int) -> None:
        self.processes.begin_year(year, self._climate_in(year))

    def _climate_in(self, year: int) -> dict[str, float]:
        index = year_index(self.scenario, year)
        return self.climate.of_year(index) | {"run_timing": self.deviates["run_timing"][index]}

    def deviate(self, name: str) -> float:
        """This year's, in one of the climate's standard normal series."""
        return float(self.deviates[name][year_index(self.scenario, self.year)])

    def keep_fence(self, days: range) -> None:
        if self.fence:
            self.fence.keep_pace(self.scenario.hatchery, self.spawners, self.year, self.fates, days)

    def deaths_in_lake(self) -> Counter[str]:
        """Those that are not yet in the books."""
        dead = Counter(self.lake.fry.deaths) + Counter(self.lake.yearlings.deaths)
        return Counter({self.fates.names[fate]: fish for fate, fish in dead.items()})

    def deaths_last_week(self) -> Counter[str]:
        deaths, days = Counter(self.last_week[0]), self.last_week[1]
        for fish in (self.smolts, self.at_sea, self.spawners) if days else ():
            deaths += self.books.deaths_on(days, fish)
        self.last_week = deaths, range(0)
        return deaths

    @property
    def is_weekly(self) -> bool:
        """Whether a process or the results may read what happens from week to week."""
        return self.processes.is_weekly or self.scenario.run.keep_weeks

    @property
    def has_strays(self) -> bool:
        return bool(self.scenario.straying) and self.processes.shares_sea

    @property
    def lives_week_by_week(self) -> bool:
        """Whether its lake has habitats or processes."""
        return self.lake.has_habitats or self.processes.have(LAKE_HOOKS)

    @property
    def year(self) -> int:
        return self.processes.year

    @property
    def this_year(self) -> dict[str, float]:
        """The year's climate."""
        return self.processes.climate

    @property
    def cohorts(self) -> list[Cohort]:
        young = self.lake.fry, self.lake.yearlings
        return [*young, self.smolts, self.at_sea, self.spawners, *self.hatchery.young.values()]


def adopt_processes(stocks: Sequence[Population], day: int = 1) -> None:
    """Have all of a model's stocks follow the processes of their scenarios."""
    adopt(
        {each.processes: (each.scenario.built_in_processes, each.scenario.mechanisms) for each in stocks}, day
    )
    # The markers of inbreeding must be able to follow the strays.
    follows_strays = stocks[0].has_strays and any(
        stock.registry.genetics.kinship or not stock.max_agents for stock in stocks
    )
    for stock in stocks:
        if follows_strays:
            stock.registry.genetics.track_inbreeding(len(stock.registry.families), stock.streams)
        if not stock.is_weekly:
            stock.last_week = Counter(), range(0)

"""One stock in one trial: its fish, its places and its books. What happens to them is in `calendar.py`."""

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
from environment.hatchery.site import HatcherySite
from environment.hooks import Processes
from environment.lake.lake_year import LakeYear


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
        """The rules in force. It holds any changes that are still waiting for their year."""
        self.streams, self.deviates, self.fates, self.pool = streams, deviates, fates, pool
        self.start, self.max_agents = scenario.starting_counts, scenario.run.cap
        self.registry, self.books = Registry(first_id), Books(fates)
        self.founders = Founders(scenario, self.registry, self.max_agents, streams["founders"])
        self.processes = Processes(streams, self.registry, self.books)
        self.processes.described, self.processes.year = described, self.founders.first_year
        self.days = range(0)
        """The days that are being lived."""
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
        self.founders.stock_tanks(self.hatchery)
        self.redds = Families()
        self.brood = BroodInLake(year=0, year_effect=0.0, rules=scenario)
        self.lake = LakeYear(
            scenario.lake, Fry(), Yearlings(), fates, streams["lake"], pool=pool, processes=self.processes
        )
        self.smolts = Smolt()
        """This year's smolts."""
        self.reference_odds: float | None = None
        """Their odds of surviving the sea, at the reference weight."""
        self.at_sea = Smolt()
        """Fish that have lived through their first year at sea."""
        self.spawners = Spawner()
        self.harvest_rate = 0.0
        self.pedigree: Pedigree | None = Pedigree(self.registry)
        """None once the cap has grouped any fish, since that biases family sizes."""
        self.inbreeding = np.nan

    def follow(self, scenario: Scenario, day: int = 1) -> None:
        """Take the climate and the processes of a scenario."""
        self.scenario = self.processes.scenario = scenario
        self.climate = climate_of(scenario, self.deviates, scenario.curve.sigma)
        self.processes.climate = self.climate.of_year(year_index(scenario, self.year))
        if scenario.inbreeding._is_on():
            self.registry.genetics.track_inbreeding(len(self.registry.families), self.streams)
        self.processes.adopt(scenario.built_in_processes, scenario.mechanisms, day)

    def begin_year(self, year: int) -> None:
        self.processes.begin_year(year, self.climate.of_year(year_index(self.scenario, year)))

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

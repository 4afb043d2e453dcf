"""Making agents of the fish that were counted before the simulation begins."""

import numpy as np

from abm.scenarios.scenario import Scenario
from abm.scenarios.schema import LEAD_YEARS
from agents.dates import SPRING_DAY, whole_days
from agents.families import Families, Registry
from agents.fates import Origin
from agents.fry import GRAMS_PER_CUBIC_MM, Fry
from agents.smolt import Smolt
from agents.spawner import Spawner
from agents.storage.chance import even_groups
from agents.storage.cohort import Cohort
from environment.hatchery.site import HatcherySite

_LENGTH_CV = 0.065
"""SD of smolt length (Schubert et al. 2002, App. 6b: 5 mm around 78 mm)."""


class Founders:
    """Fish of unknown parents, with traits drawn as the scenario says."""

    def __init__(
        self, scenario: Scenario, registry: Registry, max_agents: int, rng: np.random.Generator
    ) -> None:
        self.scenario, self.registry, self.max_agents, self.rng = scenario, registry, max_agents, rng

    @property
    def unseen_broods(self) -> list[int]:
        """The starting broods whose smolts were not counted, and so have to be simulated."""
        start = self.scenario.start
        return [year for year in start.spawners if year + 2 not in start.smolts]

    @property
    def first_year(self) -> int:
        """The first year in which any fish of the starting counts is alive."""
        start = self.scenario.starting_counts
        young = [
            *start.smolts,
            *start.hatchery_smolts,
            *start.hatchery_fry,
            *start.hatchery_eggs,
            *start.captive_eggs,
        ]
        lead = range(self.scenario.first_year - LEAD_YEARS, self.scenario.first_year)
        young += [year for year in lead if self.scenario.releases(year)]
        return min([*young, *self.unseen_broods, self.scenario.first_year - 1])

    def smolts(self, fish: int, year: int, origin: Origin) -> Smolt:
        """Age-1 smolts of the reference weight, about to leave."""
        fry = Fry(**self._columns(Smolt, fish, year - 2, origin))
        usual_mm = (self.scenario.ocean.reference_weight_g / GRAMS_PER_CUBIC_MM) ** (1 / 3)
        fry.length_mm[:] = usual_mm * self.rng.lognormal(0, _LENGTH_CV, len(fry))
        smolts = self.scenario.migration.leave_lake(fry, 1, year, SPRING_DAY, self.rng)
        smolts.origin[:] = origin
        return smolts

    def spawners(self, fish: int, year: int, origin: Origin) -> Spawner:
        """Adults on the spawning ground."""
        ocean, ground = self.scenario.ocean, self.scenario.spawning
        adults = Spawner(**self._columns(Spawner, fish, year - 4, origin), origin=origin)
        through_the_ages = (self.rng.random() + np.arange(len(adults)) * 2**0.5) % 1
        adults.ocean_age[:] = 2 + np.searchsorted(ocean.adult_age_shares.cumsum()[:-1], through_the_ages)
        adults.length_cm[:] = ocean.grow(adults, self.rng)
        adults.spawn_day[:] = whole_days(self.rng.normal(ground.peak_day, ground.sd_days, len(adults)))
        return adults

    def stock_tanks(self, hatchery: HatcherySite) -> None:
        """The captives that have yet to mature when the first year begins."""
        for year, eggs in self.scenario.starting_counts.captive_broods.items():
            family = self.registry.register(hatchery.unrelated(eggs, year))
            hatchery.add_captives(family, family.eggs)
        hatchery.captives = hatchery.captives.take(hatchery.captives.matures_in >= self.scenario.first_year)

    def fill_trays(self, hatchery: HatcherySite, year: int) -> None:
        """The hatchery's eggs of a year before the first."""
        start = self.scenario.starting_counts
        for eggs, from_captives in ((start.hatchery_eggs, False), (start.captive_eggs, True)):
            if year in eggs:
                hatchery.add_eggs(hatchery.unrelated(eggs[year], year), from_captives=from_captives)

    def _columns(self, stage: type[Cohort], fish: int, brood_year: int, origin: Origin) -> dict:
        """Ids, family and sex. The sexes are in their expected numbers, since the count is an observation."""
        agents = min(fish, self.max_agents or fish)
        stage.require_room(agents)
        count, share = even_groups(fish, self.max_agents), self.scenario.lake.emergence.female_share
        return {
            "size": agents,
            "id": self.registry.new_ids(fish) + np.cumsum(count) - count,
            "family": self.registry.register(Families(1, brood_year=brood_year, origin=origin)).number[0],
            "female": (self.rng.random() + np.arange(agents) * share) % 1 < share,
        } | ({"count": count} if agents < fish else {})

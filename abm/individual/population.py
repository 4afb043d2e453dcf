"""One stock's fish, and the moves that take them from each place to the next."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.individual.founders import Founders
from abm.individual.pedigree import Pedigree
from abm.scenarios.scenario import Scenario
from abm.years.climate import climate_of, year_index
from abm.years.streams import Streams
from agents.dates import SPRING_DAY
from agents.families import Families, Registry
from agents.fates import Fates, Origin
from agents.fry import Fry, Yearlings
from agents.smolt import Smolt
from agents.spawner import Spawner
from agents.storage.cohort import Cohort
from environment.books import Books
from environment.hatchery.site import HatcherySite
from environment.lake.lake_year import LARGE_BROOD, SUBYEARLING_DAY, LakeYear
from environment.lake.pikeminnow import LivingPikeminnow
from environment.lake.rules import Lake


class _BroodInLake(NamedTuple):
    """What stays with a brood for its whole lake year."""

    year: int
    """The year in which it emerged."""
    year_effect: float
    """The part of its good or bad year that falls in winter."""
    rules: Scenario
    """The scenario of that year, for its drivers and habitat work."""


class Population:
    """The fish of a calibrated scenario. The model's calendar calls these methods in turn."""

    def __init__(
        self,
        scenario: Scenario,
        streams: Streams,
        deviates: dict[str, NDArray],
        fates: Fates,
        *,
        first_id: int,
        pool: Executor | None,
        threads: int,
    ) -> None:
        self._described_pikeminnow, self._deviates = scenario.pikeminnow, deviates
        self.scenario = scenario = scenario.at_start
        """The rules in force. It holds any changes that are still waiting for their year."""
        self.streams, self.max_agents = streams, scenario.run.cap
        self.climate = climate_of(scenario, deviates, scenario.curve.sigma)
        self.registry, self.fates = Registry(first_id), fates
        self.books = Books(self.fates)
        self._founders = Founders(scenario, self.registry, self.max_agents, streams["founders"])
        self._threads, self._pool = threads, pool

        self.start = scenario.starting_counts
        self.pedigree: Pedigree | None = Pedigree(self.registry)
        """None once the cap has grouped any fish, since that biases family sizes."""
        self.inbreeding = np.nan

        self.hatchery = HatcherySite(
            scenario.hatchery,
            scenario.lake.emergence,
            self.registry,
            self.books,
            self.max_agents,
            streams["hatchery"],
        )
        self._founders.stock_tanks(self.hatchery)
        self.pikeminnow: LivingPikeminnow | None = None
        self._update_pikeminnow()
        self.weed_cover = scenario.spawning.milfoil.starting_cover
        self.redds = Families()
        self._brood = _BroodInLake(year=0, year_effect=0.0, rules=scenario)
        self.lake = self._stock_the_lake(Fry(), Yearlings())
        self._reference_odds: float | None = None
        self.smolts = Smolt()
        """This year's smolts."""
        self.at_sea = Smolt()
        """Fish that have lived through their first year at sea."""
        self.spawners = Spawner()

    @property
    def cohorts(self) -> list[Cohort]:
        return [
            self.lake.fry,
            self.lake.yearlings,
            self.smolts,
            self.at_sea,
            self.spawners,
            *self.hatchery.young.values(),
        ]

    @property
    def first_year(self) -> int:
        """The first year in which any fish of the starting counts is alive."""
        start = self.start
        young = [
            *start.smolts,
            *start.hatchery_smolts,
            *start.hatchery_fry,
            *start.hatchery_eggs,
            *start.captive_eggs,
        ]
        return min([*young, *self._unseen_broods(), self.scenario.first_year - 1])

    def adopt(self, scenario: Scenario, year: int) -> None:
        """Live by other rules from now on. Fates that are already in store stay so."""
        self.scenario = scenario
        self.climate = climate_of(scenario, self._deviates, scenario.curve.sigma)
        self.hatchery.adopt(scenario.hatchery, scenario.lake.emergence)
        self._update_pikeminnow()
        if self._brood.year == year:
            self._brood = self._brood._replace(rules=scenario)
        self.lake.adopt(*self._lake_for_brood())

    def smolts_leave(self, year: int) -> None:
        """Last year's brood leaves the lake, with the yearlings of the brood before, or stays on."""
        self.books.note_clipped("lake_survival", self.lake.unmet_gain())
        first, second, stayers = self.lake.end(self.max_agents)
        self.books.enter_fry_deaths(self.lake.fry)
        self.books.enter_fry_deaths(self.lake.yearlings)
        self.lake.fry, self.lake.yearlings = Fry(), stayers
        habitat, releases = self.scenario.habitat.for_brood(year - 2), self.scenario.drivers.releases(year)
        clipped = self._smolt(self.hatchery.smolt(year, habitat, releases), 1, year, SPRING_DAY)
        smolts = Smolt.join(
            [self._smolt(first, 1, year, SPRING_DAY), self._smolt(second, 2, year, SPRING_DAY)]
        )
        del first, second
        if year in self.start.smolts:
            smolts = self._founders.smolts(self.start.smolts[year], year, Origin.WILD)
        if year in self.start.hatchery_smolts:
            clipped = self._founders.smolts(self.start.hatchery_smolts[year], year, Origin.HATCHERY)
        # Apart, so that the size of clipped smolts takes nothing from the year's survival of wild ones.
        survival = self.climate.marine_survival[year_index(self.scenario, year)]
        self._reference_odds = self.scenario.ocean.reference_odds(smolts, survival)
        self._send_to_sea(smolts, year, self._reference_odds)
        self._send_to_sea(clipped, year)

    def subyearlings_leave(self, year: int) -> None:
        """In some stocks, part of the brood goes to sea in its first summer, where size counts as it did in spring."""
        if self.scenario.lake.subyearling_share:
            smolts = self._smolt(self.lake.subyearlings_leave(self.max_agents), 0, year, SUBYEARLING_DAY)
            self._send_to_sea(smolts, year, self._reference_odds)

    def fry_emerge(self, year: int) -> None:
        """The eggs that lived through the winter become fry, each with its own date of emergence."""
        lake, ground = self.scenario.lake, self.scenario.spawning
        effect = self.climate.lake_effect[year_index(self.scenario, year)]
        on_eggs = 0.0
        if lake.year_effect == "eggs" and ground.egg_survival:
            # No more than every egg can live, so the rest of a very good year falls on the winter.
            on_eggs = min(effect, -np.log(ground.egg_survival))
        self.weed_cover = ground.milfoil.dug(ground.milfoil.grown(self.weed_cover), self.redds.pairs.sum())
        survivors = ground.incubate(self.redds, on_eggs, self.books, self.streams["gravel"], self.weed_cover)
        total = int(survivors.sum())
        fry = lake.emergence.emerge(
            self.redds,
            survivors,
            self.registry.new_ids(total),
            self.streams["emergence"],
            max_agents=self.max_agents,
            pool=self._pool if total > LARGE_BROOD else None,
        )
        self.books.counts["fry"] += total
        self.redds = Families()
        releases, counted = self.scenario.drivers.releases(year), self.start.hatchery_fry.get(year)
        for released in self.hatchery.hatch(year, releases, counted):
            fry.extend(released)
        if self.pikeminnow and year >= self.scenario.first_year:
            self.books.counts.update(self.pikeminnow.live_a_year(year))
        self._brood = _BroodInLake(year, effect - on_eggs, self.scenario)
        self.lake = self._stock_the_lake(fry, self.lake.yearlings)

    def adults_turn_for_home(self, year: int) -> None:
        """Maturing fish take their routes and dates."""
        scenario = self.scenario
        mature = (self.at_sea.smolt_year + self.at_sea.ocean_age == year) & self.at_sea.spared
        fish, self.at_sea = self.at_sea.take(mature).resolved(self.max_agents), self.at_sea.take(~mature)
        if year < scenario.first_year or not len(fish):
            return
        route = self.climate.northern_share[year_index(scenario, year)]
        run = scenario.migration.turn_for_home(
            fish, route, scenario.ocean, scenario.spawning, self.streams["return"]
        )
        self.spawners, jacks = run, run.fish_in(run.jack)
        self.books.counts.update(returns=run.total - jacks, jacks=jacks)

    def adults_spawn(self, year: int) -> None:
        """Count what became of the run, and pair the adults that are left."""
        adults, broodstock = self.books.enter_run(self.spawners)
        adults, broodstock = adults.resolved(self.max_agents), broodstock.resolved(0)
        if year in self._unseen_broods():
            counts = (
                (self.start.spawners[year], Origin.WILD),
                (self.start.hatchery_spawners.get(year, 0), Origin.HATCHERY),
            )
            adults = Spawner.join([self._founders.spawners(fish, year, origin) for fish, origin in counts])
        if len(adults):
            redds = self.scenario.spawning.spawn(adults, year, self.books, self.streams["spawning"])
            self.redds = self.registry.register(redds)
        captives = self.hatchery.spawn(broodstock, year)
        self._founders.fill_trays(self.hatchery, year)
        if self.pedigree and any(cohort.grouped for cohort in (adults, *self.cohorts)):
            self.pedigree = None
        if self.pedigree:
            self.inbreeding = self.pedigree.add(year, adults, [broodstock, captives])

    def year_ends(self, year: int) -> None:
        """This year's smolts that still live settle on an age to return at. Then count who is left."""
        self._note_clipped_climate(year)
        self.books.enter_deaths("smolt", self.smolts)
        self.books.enter_deaths("smolt", self.at_sea)
        for fry in (self.lake.fry, self.lake.yearlings, *self.hatchery.young.values()):
            self.books.enter_fry_deaths(fry)
        young = self.smolts.take(self.smolts.spared).resolved(self.max_agents)
        main_age_share = self.climate.main_age_share[year_index(self.scenario, year)]
        female_share = self.scenario.lake.emergence.female_share
        if len(young):
            self.scenario.ocean.mature(young, main_age_share, female_share, self.streams["maturity"])
        self.at_sea = Smolt.join([self.at_sea.take(self.at_sea.spared), young])
        self.smolts, self.spawners = Smolt(), Spawner()
        self.registry.forget_the_dead(year)
        self.books.counts.update(
            eggs_in_gravel=int(self.redds.eggs.sum()),
            fry_in_lake=sum(fry.fish_in(fry.alive()) for fry in (self.lake.fry, self.lake.yearlings)),
            fish_at_sea=self.at_sea.total,
            eggs_in_hatchery=self.hatchery.eggs,
            fry_in_hatchery=sum(fry.fish_in(fry.alive()) for fry in self.hatchery.young.values()),
            captives=len(self.hatchery.captives),
        )

    def _unseen_broods(self) -> list[int]:
        """The starting broods whose smolts were not counted, and so have to be simulated."""
        return [year for year in self.start.spawners if year + 2 not in self.start.smolts]

    def _note_clipped_climate(self, year: int) -> None:
        now, drawn = year_index(self.scenario, year), self.climate.unclipped
        if len(self.smolts):
            self.books.note_clipped("marine_survival", drawn["marine_survival"][now])
        if self.books.counts["escapement"] and not self.scenario.spawning.early_entry.drives_mortality:
            self.books.note_clipped("prespawn_mortality", drawn["prespawn_mortality"][now])

    def _update_pikeminnow(self) -> None:
        rules = self.scenario.pikeminnow
        if not rules.enabled:
            self.pikeminnow = None
        elif self.pikeminnow:
            self.pikeminnow.rules = rules
        else:
            rng = self.streams["pikeminnow"]
            self.pikeminnow = LivingPikeminnow(rules, self.max_agents, rng, self._described_pikeminnow)

    def _lake_for_brood(self) -> tuple[Lake, float]:
        """The lake as the present brood meets it, and the log of the factor on its winter survival."""
        year, year_effect, rules = self._brood
        lake, habitat = self.scenario.lake, rules.habitat.for_brood(year - 1)
        if year in rules.drivers.predation:
            lake = lake.model_copy(update={"predation": lake.predation * rules.drivers.predation[year]})
        if self.pikeminnow:
            lake = self.pikeminnow.hunting(lake)
        return habitat.improved(lake), year_effect + np.log(habitat.productivity)

    def _stock_the_lake(self, fry: Fry, yearlings: Yearlings) -> LakeYear:
        lake, year_effect = self._lake_for_brood()
        return LakeYear(
            lake,
            fry,
            yearlings,
            self.fates,
            self.streams["lake"],
            year_effect=year_effect,
            pool=self._pool,
            threads=self._threads,
        )

    def _smolt(self, fry: Fry, age: int, year: int, today: int) -> Smolt:
        if not len(fry):
            return Smolt()
        smolts = self.scenario.migration.leave_lake(fry, age, year, today, self.streams["departure"])
        smolts.origin = self.registry.families.origin[self.registry.rows(fry.family)]
        self.books.counts[f"smolts_age{age}"] += smolts.fish_in(smolts.origin != Origin.HATCHERY)
        return smolts

    def _send_to_sea(self, smolts: Smolt, year: int, reference_odds: float | None = None) -> None:
        if not len(smolts):
            return
        scenario, clipped = self.scenario, smolts.origin == Origin.HATCHERY
        self.books.counts.update(smolts=smolts.total, hatchery_smolts=smolts.fish_in(clipped))
        handicap: NDArray | float = 1
        if smolts.origin.any():
            parents = self.registry.families.clipped_parents[self.registry.rows(smolts.family)]
            unclipped = 1 - parents * np.float32((1 - scenario.hatchery.spawning_success) / 2)
            handicap = np.where(clipped, np.float32(scenario.hatchery.marine_survival), unclipped)
        scenario.ocean.go_to_sea(
            smolts,
            self.climate.marine_survival[year_index(scenario, year)],
            scenario.lake.emergence.female_share,
            self.books,
            self.streams["ocean"],
            handicap,
            reference_odds=reference_odds,
            pool=self._pool,
        )
        self.smolts.extend(smolts)

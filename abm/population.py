"""One stock's fish, and the moves that take them from each place to the next."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from abm.founders import Founders
from abm.scenario import Scenario
from abm.streams import Streams
from abm.trial_climate import climate_of, draw_deviates, year_index
from agents.cohort import Cohort
from agents.dates import SPRING_DAY
from agents.families import Families, Registry
from agents.fates import Fates
from agents.fry import Fry, Yearlings
from agents.smolt import Smolt
from agents.spawner import Spawner
from environment.books import Books
from environment.fishery import CAUGHT
from environment.lake.lake_year import LARGE_BROOD, SUBYEARLING_DAY, LakeYear
from environment.mechanisms import Harvest, Now, ask


class Population:
    """The fish of a calibrated scenario. The model's calendar calls these methods in turn."""

    def __init__(self, scenario: Scenario, streams: Streams, threads: int) -> None:
        self.scenario, self.streams, self.max_agents = scenario, streams, scenario.run.cap
        self.climate = climate_of(scenario, draw_deviates(streams, scenario.years), scenario.curve.sigma)
        self.registry, self.fates = Registry(), Fates()
        self.books = Books(self.fates)
        self._founders = Founders(scenario, self.registry, self.max_agents, streams["founders"])
        self._threads, self._pool = threads, ThreadPoolExecutor(threads) if threads > 1 else None

        self.redds = Families()
        self.lake = self._stock_the_lake(Fry(), Yearlings(), 0)
        self.smolts = Smolt()
        """This year's smolts."""
        self.at_sea = Smolt()
        """Fish that have lived through their first year at sea."""
        self.spawners = Spawner()

    @property
    def cohorts(self) -> list[Cohort]:
        return [self.lake.fry, self.lake.yearlings, self.smolts, self.at_sea, self.spawners]

    @property
    def first_year(self) -> int:
        """The first year in which any fish of the starting counts is alive."""
        return min([*self.scenario.start.smolts, *self._unseen_broods(), self.scenario.first_year - 1])

    def smolts_leave(self, year: int) -> None:
        """Last year's brood leaves the lake, with the yearlings of the brood before, or stays on."""
        first, second, stayers = self.lake.end(self.max_agents)
        self.books.enter_fry_deaths(self.lake.fry)
        self.books.enter_fry_deaths(self.lake.yearlings)
        self.lake.fry, self.lake.yearlings = Fry(), stayers
        if year in self.scenario.start.smolts:
            leaving = [self._founders.smolts(self.scenario.start.smolts[year], year)]
        else:
            leaving = [self._smolt(first, 1, year, SPRING_DAY), self._smolt(second, 2, year, SPRING_DAY)]
        del first, second
        self._send_to_sea(Smolt.join(leaving), year)

    def subyearlings_leave(self, year: int) -> None:
        """In some stocks, part of the brood goes to sea in its first summer."""
        if self.scenario.lake.subyearling_share:
            self._send_to_sea(
                self._smolt(self.lake.subyearlings_leave(self.max_agents), 0, year, SUBYEARLING_DAY), year
            )

    def fry_emerge(self, year: int) -> None:
        """The eggs that lived through the winter become fry, each with its own date of emergence."""
        lake, ground = self.scenario.lake, self.scenario.spawning
        effect = self.climate.lake_effect[year_index(self.scenario, year)]
        on_eggs = 0.0
        if lake.year_effect == "eggs" and ground.egg_survival:
            # No more than every egg can live, so the rest of a very good year falls on the winter.
            on_eggs = min(effect, -np.log(ground.egg_survival))
        survivors = ground.incubate(self.redds, on_eggs, self.books, self.streams["gravel"])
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
        self.lake = self._stock_the_lake(fry, self.lake.yearlings, effect - on_eggs)

    def adults_return(self, year: int) -> None:
        """Maturing fish set out for home, past the fisheries, up the river and into the lake."""
        scenario, now = self.scenario, year_index(self.scenario, year)
        mature = self.at_sea.smolt_year + self.at_sea.ocean_age == year
        fish, self.at_sea = self.at_sea.take(mature).resolved(self.max_agents), self.at_sea.take(~mature)
        if year < scenario.first_year:
            return
        route = self.climate.northern_share[now]
        run = scenario.migration.turn_for_home(
            fish, route, scenario.ocean, scenario.spawning, self.streams["return"]
        )
        jacks = run.fish_in(run.jack)
        self.books.counts.update(returns=run.total - jacks, jacks=jacks)
        scenario.fishery.fish(
            run, self._harvest_rate(run.total - jacks, year), self.books, self.streams["fishery"]
        )
        scenario.migration.ascend(run, self.books, self.streams["river"])
        scenario.spawning.hold(run, self.climate.prespawn_mortality[now], self.books, self.streams["holding"])
        self.spawners = run

    def adults_spawn(self, year: int) -> None:
        """Count what became of the run, and pair the adults that are left."""
        run, counts = self.spawners, self.books.counts
        is_adult, escapes, spared = ~run.jack, run.escapes, run.spared
        caught = np.array([name.startswith(CAUGHT) for name in self.fates.names])[run.fate]
        self.books.enter_deaths("adult", run, is_adult)
        self.books.enter_deaths("jack", run, run.jack)
        counts["catch"] = run.fish_in(is_adult & caught)
        counts["en_route_deaths"] = run.fish_in(is_adult & ~caught & ~escapes)
        counts["escapement"] = run.fish_in(is_adult & ~caught & escapes)
        counts["prespawn_deaths"] = run.fish_in(is_adult & ~caught & escapes & ~spared)
        counts["spawners"] = run.fish_in(is_adult & spared)
        counts["jack_spawners"] = run.fish_in(~is_adult & spared)

        adults = run.take(is_adult & spared).resolved(self.max_agents)
        if year in self._unseen_broods():
            adults = self._founders.spawners(self.scenario.start.spawners[year], year)
        redds = self.scenario.spawning.spawn(adults, year, self.books, self.streams["spawning"])
        self.redds = self.registry.register(redds)

    def year_ends(self, year: int) -> None:
        """This year's smolts that still live settle on an age to return at. Then count who is left."""
        self.books.enter_deaths("smolt", self.smolts)
        self.books.enter_deaths("smolt", self.at_sea)
        self.books.enter_fry_deaths(self.lake.fry)
        self.books.enter_fry_deaths(self.lake.yearlings)
        young = self.smolts.take(self.smolts.spared).resolved(self.max_agents)
        main_age_share = self.climate.main_age_share[year_index(self.scenario, year)]
        female_share = self.scenario.lake.emergence.female_share
        self.scenario.ocean.mature(young, main_age_share, female_share, self.streams["maturity"])
        self.at_sea = Smolt.join([self.at_sea.take(self.at_sea.spared), young])
        self.smolts, self.spawners = Smolt(), Spawner()
        self.registry.forget_the_dead(year)
        self.books.counts.update(
            eggs_in_gravel=int(self.redds.eggs.sum()),
            fry_in_lake=sum(fry.fish_in(fry.alive()) for fry in (self.lake.fry, self.lake.yearlings)),
            fish_at_sea=self.at_sea.total,
        )

    def _unseen_broods(self) -> list[int]:
        """The starting broods whose smolts were not counted, and so have to be simulated."""
        start = self.scenario.start
        return [year for year in start.spawners if year + 2 not in start.smolts]

    def _stock_the_lake(self, fry: Fry, yearlings: Yearlings, year_effect: float) -> LakeYear:
        return LakeYear(
            self.scenario.lake,
            fry,
            yearlings,
            self.fates,
            self.streams["lake"],
            year_effect=year_effect,
            pool=self._pool,
            threads=self._threads,
        )

    def _smolt(self, fry: Fry, age: int, year: int, today: int) -> Smolt:
        self.books.counts[f"smolts_age{age}"] += fry.total
        return self.scenario.migration.leave_lake(fry, age, year, today, self.streams["departure"])

    def _send_to_sea(self, smolts: Smolt, year: int) -> None:
        self.books.counts["smolts"] += smolts.total
        survival = self.climate.marine_survival[year_index(self.scenario, year)]
        female_share = self.scenario.lake.emergence.female_share
        self.scenario.ocean.go_to_sea(smolts, survival, female_share, self.books, self.streams["ocean"])
        self.smolts.extend(smolts)

    def _harvest_rate(self, adults: int, year: int) -> float:
        forecast = adults * self.climate.forecast_error[year_index(self.scenario, year)]
        rate = float(self.scenario.fishery.planned_rate(adults, forecast))
        for name, rule in self.scenario.mechanisms.items():
            if isinstance(rule, Harvest):
                now = Now(year, SPRING_DAY, self.streams[f"mechanism {name}"])
                rate = float(ask(name, rule.rate, float(forecast), rate, now, most=1)[0])
        return rate

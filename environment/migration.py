"""The two journeys: smolts out of the lake, and adults from the coast back to it."""

import numpy as np

from agents.dates import DAYS, SPRING_DAY, Day, day_of, whole_days
from agents.fry import Fry
from agents.parameters import Parameters, parameter
from agents.smolt import Smolt
from agents.spawner import APPROACH_DAYS, Spawner
from environment.books import Books
from environment.ocean import Ocean
from environment.spawning_ground import SpawningGround

_LAST_DEPARTURE = day_of("Sep 30")


class Migration(Parameters):
    """When fish travel, by which route, and how many adults the river kills."""

    smolt_day: Day = parameter(
        day_of("Apr 26"), "Mean date at which smolts pass the fence.", source="Schubert et al. 2002, App. 8"
    )
    smolt_sd_days: float = parameter(12, "Spread of smolt dates.", unit="days", ge=0, le=60)
    northern_share: float = parameter(
        0.45, "Share of the run that takes the northern approach, in a median year.", ge=0, le=1
    )
    northern_sd: float = parameter(0.8, "Spread among years of the logit of that share.", ge=0, le=5)
    arrival_day: Day = parameter(
        day_of("Aug 25"), "Mean date of reaching the approaches.", source="Schubert et al. 2002, Table 4"
    )
    arrival_sd_days: float = parameter(11, "Spread of arrival dates.", unit="days", ge=0, le=60)
    strait_delay_days: float = parameter(
        24,
        "Mean wait in the strait. The default puts the run at the fence on 30 September, as in 1996-2001; "
        "52 gives the 28 October of 1941-1995.",
        unit="days",
        source="Schubert et al. 2002, App. 3",
        ge=0,
        le=150,
    )
    strait_delay_cv: float = parameter(0.5, "Spread among fish of that wait, over its mean.", ge=0, le=2)
    river_days: int = parameter(7, "Days from the river mouth to the fence.", unit="days", ge=1, le=60)
    en_route_mortality: float = parameter(
        0,
        "Share of the adults past the fisheries that die in the river. Korman & Grout (2008) have none.",
        ge=0,
        le=1,
    )

    def leave_lake(self, fry: Fry, age: int, year: int, today: int, rng: np.random.Generator) -> Smolt:
        """Make smolts of some fry, each with its own date of departure, which is not before `today`."""
        mean_day = self.smolt_day if age else today + 2 * self.smolt_sd_days
        day = mean_day + self.smolt_sd_days * rng.standard_normal(len(fry), np.float32)
        return Smolt(
            len(fry),
            **fry.inherited_by(Smolt),
            freshwater_age=age,
            smolt_year=year,
            smolt_day=whole_days(today + np.abs(day - today), today, _LAST_DEPARTURE),
            smolt_weight_g=fry.weight_g,
        )

    def turn_for_home(
        self,
        fish: Smolt,
        northern_share: float,
        ocean: Ocean,
        ground: SpawningGround,
        rng: np.random.Generator,
    ) -> Spawner:
        """Make spawners of the fish that mature this year, each with its own route and dates."""
        size = len(fish)
        latest_entry = DAYS - self.river_days
        drawn = rng.normal(self.arrival_day, self.arrival_sd_days, size)
        arrival = whole_days(drawn, SPRING_DAY, latest_entry - APPROACH_DAYS)
        variance = max(self.strait_delay_cv**2, 1e-12)
        delay = self.strait_delay_days * rng.gamma(1 / variance, variance, size)
        entry = whole_days(arrival + APPROACH_DAYS + delay, latest=latest_entry)
        fence = entry + self.river_days
        return Spawner(
            size,
            **fish.inherited_by(Spawner),
            length_cm=ocean.grow(fish, rng),
            northern=rng.random(size) < northern_share,
            arrival_day=arrival,
            entry_day=entry,
            fence_day=fence,
            spawn_day=whole_days(rng.normal(ground.peak_day, ground.sd_days, size), earliest=fence),
        )

    def ascend(self, run: Spawner, books: Books, rng: np.random.Generator) -> None:
        """Decide who dies between the river mouth and the fence."""
        if self.en_route_mortality:
            day = run.entry_day + rng.integers(self.river_days, size=len(run))
            dying = run.draw(self.en_route_mortality * run.spared, rng)
            run.kill(dying, books.fates.code("died en route"), day)

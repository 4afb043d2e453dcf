"""The two journeys: smolts out of the lake, and adults from the coast back to it."""

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from agents.dates import DAYS, SPRING_DAY, Day, day_name, day_of, whole_days
from agents.fry import Fry
from agents.parameters import SETTING, Parameters, Share, parameter
from agents.smolt import LAST_DEPARTURE_DAY, Smolt
from agents.spawner import APPROACH_DAYS, Spawner
from environment.books import Books
from environment.hooks import NO_PROCESSES, Processes
from environment.journey import Risk, face_risks
from environment.ocean import Ocean
from environment.spawning_ground import SpawningGround


class Migration(Parameters):
    """When fish travel, by which route, and how many adults the river kills."""

    smolt_day: Day = parameter(
        day_of("Apr 26"), "Mean date at which smolts pass the fence.", source="Schubert et al. 2002, App. 8"
    )
    smolt_sd_days: float = parameter(12, "SD of smolt dates.", unit="days", ge=0, le=60)
    northern_share: float = parameter(
        0.45, "Share of the run that takes the northern approach, in a median year.", ge=0, le=1
    )
    northern_sd: float = parameter(0.8, "SD among years of the logit of that share.", ge=0, le=5)
    arrival_day: Day = parameter(
        day_of("Aug 25"), "Mean date of reaching the approaches.", source="Schubert et al. 2002, Table 4"
    )
    arrival_sd_days: float = parameter(11, "SD of arrival dates.", unit="days", ge=0, le=60)
    strait_delay_days: float = parameter(
        24,
        "Mean wait in the strait. The default puts the run at the fence on 30 September, as in 1996-2001; "
        "52 gives the 28 October of 1941-1995.",
        unit="days",
        source="Schubert et al. 2002, App. 3",
        ge=0,
        le=150,
    )
    strait_delay_cv: float = parameter(0.5, "CV among fish of that wait.", ge=0, le=2)
    river_days: int = parameter(7, "Days from the river mouth to the fence.", unit="days", ge=1, le=60)
    en_route_mortality: float = parameter(
        0,
        "Share of the adults past the fisheries that die in the river. Korman & Grout (2008) have none.",
        ge=0,
        le=1,
    )
    observed_timing: tuple[tuple[Share, ...], ...] = parameter(
        (),
        "For each observed year, the share of the run past the fence by the end of each day. If given, every "
        "run follows one of these years at random, and `arrival_day` and its SD are not used.",
        source=SETTING,
    )
    observed_from: Day = parameter(day_of("Jul 1"), "The first day of those curves.", source=SETTING)

    @model_validator(mode="after")
    def _timing_is_cumulative(self) -> "Migration":
        for number, curve in enumerate(self.observed_timing, 1):
            if not curve or curve[-1] != 1 or sorted(curve) != list(curve):
                raise ValueError(f"curve {number} of observed_timing must never fall, and must end at 1")
            if self.observed_from + len(curve) - 1 > DAYS:
                raise ValueError(f"curve {number} of observed_timing runs past the end of the year")
        earliest = SPRING_DAY + APPROACH_DAYS + self.river_days
        if self.observed_timing and self.observed_from < earliest:
            raise ValueError(f"observed_from must be {day_name(earliest)} or later, to allow for the journey")
        return self

    def share_past_fence(self, day: int) -> NDArray:
        """In each observed year, the share of the run that had passed the fence by the end of this day."""
        since = day - self.observed_from
        return np.array(
            [curve[min(since, len(curve) - 1)] if since >= 0 else 0.0 for curve in self.observed_timing]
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
            smolt_day=whole_days(today + np.abs(day - today), today, LAST_DEPARTURE_DAY),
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
        arrival, entry = (self._observed_dates if self.observed_timing else self._usual_dates)(size, rng)
        fence = entry + self.river_days
        return Spawner(
            size,
            **fish.inherited_by(Spawner),
            length_cm=ocean.grow(fish, rng),
            northern=rng.random(size) < northern_share,
            arrival_day=arrival,
            entry_day=entry,
            fence_day=fence,
            spawn_day=whole_days(rng.normal(ground.peak_day, ground.sd_days, size), earliest=fence + 1),
        )

    def ascend(
        self,
        run: Spawner,
        books: Books,
        rng: np.random.Generator,
        from_day: int = 1,
        processes: Processes = NO_PROCESSES,
    ) -> None:
        """Decide who dies between the river mouth and the fence."""
        if self.en_route_mortality or processes["chance_of_en_route_death"]:
            fish, usual = processes.view(run, from_day), self.en_route_mortality
            chance = processes.decide("chance_of_en_route_death", from_day, fish, usual=usual)
            river = Risk.over_leg("died en route", run.entry_day, run.fence_day, chance)
            face_risks(run, [river], books.fates, rng, from_day)

    @property
    def latest_entry(self) -> int:
        """Every fish has a day in the lake before it spawns, and spawns within the year."""
        return DAYS - 1 - self.river_days

    def _usual_dates(self, size: int, rng: np.random.Generator) -> tuple[NDArray, NDArray]:
        """Each fish's days of reaching the approaches and of entering the river."""
        latest_entry = self.latest_entry
        drawn = rng.normal(self.arrival_day, self.arrival_sd_days, size)
        arrival = whole_days(drawn, SPRING_DAY, latest_entry - APPROACH_DAYS)
        return arrival, whole_days(arrival + APPROACH_DAYS + self._delays(size, rng), latest=latest_entry)

    def _observed_dates(self, size: int, rng: np.random.Generator) -> tuple[NDArray, NDArray]:
        """The same, worked back from fence dates that follow one observed year (Wood & Parken 2004)."""
        curve = self.observed_timing[rng.integers(len(self.observed_timing))]
        fence = self.observed_from + np.searchsorted(curve, rng.random(size), side="right")
        entry = whole_days(fence - self.river_days, latest=self.latest_entry)
        return whole_days(entry - APPROACH_DAYS - self._delays(size, rng)), entry

    def _delays(self, size: int, rng: np.random.Generator) -> NDArray:
        variance = max(self.strait_delay_cv**2, 1e-12)
        return self.strait_delay_days * rng.gamma(1 / variance, variance, size)

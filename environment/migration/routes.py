"""The two journeys: smolts out of the lake, and adults from the coast back to it."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator
from scipy.special import gammaincinv, ndtr, ndtri

from agents.dates import DAYS, SPRING_DAY, Day, day_name, day_of, whole_days
from agents.fry import Fry
from agents.parameters import SETTING, Need, Parameters, Share, parameter
from agents.smolt import LAST_DEPARTURE_DAY, Smolt
from agents.spawner import APPROACH_DAYS, Spawner
from agents.storage.compiled import compiled
from agents.storage.dice import new_key, normal, position_of, uniform
from agents.storage.vector_maths import whole_day
from environment.books import EN_ROUTE, Books
from environment.fishery.counts import Timing
from environment.fishery.harvest import FISHED
from environment.hazards.scheduled import Risk, face_risks
from environment.migration.days import cut_by_day, draw_given
from environment.ocean import Ocean
from environment.spawning.ground import SpawningGround

_QUANTILES = 2048
_YEARS = 15
"""The equally likely years that stand for a stock's early and late ones."""
_ROUTE_COUNTS = (
    Need(
        "fishery.tells_approaches_apart or mechanisms",
        "no fishery tells the two approaches apart",
        is_partial=True,
        remedy="Add one whose `where` is northern or southern.",
    ),
    FISHED._replace(is_partial=True),
)


class Migration(Parameters):
    """When fish travel, by which route, and how many adults the river kills."""

    _engines = "individual"

    smolt_day: Day = parameter(
        day_of("Apr 26"), "Mean date at which smolts pass the fence.", source="Schubert et al. 2002, App. 8"
    )
    smolt_sd_days: float = parameter(12, "SD of smolt dates.", unit="days", ge=0, le=60)
    northern_share: float = parameter(
        0.45,
        "Share of the run that takes the northern approach, in a median year.",
        ge=0,
        le=1,
        requires=_ROUTE_COUNTS,
    )
    northern_sd: float = parameter(
        0.8,
        "SD among years of the logit of that share.",
        ge=0,
        le=5,
        requires=_ROUTE_COUNTS,
    )
    arrival_day: Day = parameter(
        day_of("Aug 25"),
        "Mean date of reaching the approaches.",
        source="Schubert et al. 2002, Table 4",
        requires="not observed_timing",
    )
    arrival_sd_days: float = parameter(
        11, "SD of arrival dates.", unit="days", ge=0, le=60, requires="not observed_timing"
    )
    arrival_year_sd_days: float = parameter(
        0,
        "SD among years of the mean date of arrival. All the stocks are early or late together.",
        unit="days",
        ge=0,
        le=30,
        requires="not observed_timing",
    )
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
        engines="both",
    )
    observed_timing: tuple[tuple[Share, ...], ...] = parameter(
        (),
        "For each observed year, the share of the run past the fence by the end of each day. If given, every "
        "run follows one of these years at random, and `arrival_day` and its SD are not used.",
        source=SETTING,
    )
    observed_from: Day = parameter(
        day_of("Jul 1"), "The first day of those curves.", source=SETTING, requires="observed_timing"
    )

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

    def in_year(self, deviate: float) -> "Migration":
        """As it is in an early or a late year."""
        if not (days := round(self.arrival_year_sd_days * deviate)):
            return self
        return self.model_copy(update={"arrival_day": min(max(self.arrival_day + days, 1), DAYS)})

    def leave_lake(self, fry: Fry, age: int, year: int, today: int, rng: np.random.Generator) -> Smolt:
        """Make smolts of some fry, each with its own date of departure, which is not before `today`."""
        mean_day = self._mean_departure(age, today)
        return Smolt(
            len(fry),
            **fry.inherited_by(Smolt),
            freshwater_age=age,
            smolt_year=year,
            smolt_day=_departures(len(fry), float(mean_day), float(self.smolt_sd_days), today, new_key(rng)),
            smolt_weight_g=fry.weight_g,
        ).take_added(fry)

    def spread_departures(self, smolts: Smolt, today: int, rng: np.random.Generator) -> None:
        """Give groups new dates, so that each day has as many smolts as it would with an agent for each."""
        mean_day = self._mean_departure(smolts.freshwater_age[0], today)
        smolts.smolt_day = cut_by_day(smolts, _chances_of_leaving(mean_day, self.smolt_sd_days, today), rng)

    def _mean_departure(self, age: int, today: int) -> float:
        return self.smolt_day if age else today + 2 * self.smolt_sd_days

    def turn_for_home(
        self,
        fish: Smolt,
        northern_share: float,
        ocean: Ocean,
        ground: SpawningGround,
        rng: np.random.Generator,
    ) -> Spawner:
        """Make spawners of the fish that mature this year, each with its own route and dates."""
        arrival, entry = (self._observed_dates if self.observed_timing else self._usual_dates)(fish, rng)
        spawning = float(ground.peak_day), float(ground.sd_days)
        northern, fence, spawn = _routes_and_dates(
            entry, float(northern_share), self.river_days, *spawning, new_key(rng)
        )
        return Spawner(
            len(fish),
            **fish.inherited_by(Spawner),
            length_cm=ocean.grow(fish, rng),
            northern=northern,
            arrival_day=arrival,
            entry_day=entry,
            fence_day=fence,
            spawn_day=spawn,
        ).take_added(fish)

    def ascend(
        self,
        run: Spawner,
        chance: NDArray | float,
        books: Books,
        rng: np.random.Generator,
        from_day: int = 1,
    ) -> None:
        """Decide who dies between the river mouth and the fence, given each fish's chance."""
        if isinstance(chance, np.ndarray) or chance:
            river = Risk.over_leg(EN_ROUTE, run.entry_day, run.fence_day, chance * np.ones(len(run)))
            face_risks(run, [river], books.fates, rng, from_day)

    @property
    def latest_entry(self) -> int:
        """Every fish has a day in the lake before it spawns, and spawns within the year."""
        return DAYS - 1 - self.river_days

    def _usual_dates(self, fish: Smolt, rng: np.random.Generator) -> tuple[NDArray, NDArray]:
        """Each fish's days of reaching the approaches and of entering the river. Groups are cut by the second."""
        arriving = float(self.arrival_day), float(self.arrival_sd_days)
        if not fish.grouped:
            return _arrivals(*arriving, self._delays(len(fish), rng), self.latest_entry, new_key(rng))
        by_entry = _chances_of_arrival(
            *arriving, self.strait_delay_days, self.strait_delay_cv, self.latest_entry
        )
        entry = cut_by_day(fish, by_entry[:, -1], rng)
        return draw_given(by_entry, entry, new_key(rng)), entry

    def _observed_dates(self, fish: Smolt, rng: np.random.Generator) -> tuple[NDArray, NDArray]:
        """Days of arrival and entry, worked back from one observed year's fence dates (Wood & Parken 2004)."""
        curve = self.observed_timing[rng.integers(len(self.observed_timing))]
        fence = self.observed_from + (
            cut_by_day(fish, np.diff(curve, prepend=0), rng)
            if fish.grouped
            else np.searchsorted(curve, rng.random(len(fish)), side="right")
        )
        entry = whole_days(fence - self.river_days, latest=self.latest_entry)
        return whole_days(entry - APPROACH_DAYS - self._delays(len(fish), rng)), entry

    def _delays(self, size: int, rng: np.random.Generator) -> NDArray:
        return self.strait_delay_days * _gamma_quantiles(self.strait_delay_cv)[_picks(size, new_key(rng))]


@lru_cache(256)
def usual_timing(migration: Migration) -> Timing:
    days, wait = np.arange(DAYS + 1), round(migration.strait_delay_days)
    if migration.observed_timing:
        journey = APPROACH_DAYS + wait + migration.river_days
        arrived = np.transpose([migration.share_past_fence(day + journey) for day in days.tolist()])
    else:
        means = migration.arrival_day + migration.arrival_year_sd_days * ndtri(
            (np.arange(_YEARS) + 0.5) / _YEARS
        )
        arrived = ndtr((days + 0.5 - means[:, None]) / max(migration.arrival_sd_days, 1e-6))
    return Timing(arrived, wait, migration.river_days)


@lru_cache(16)
def _gamma_quantiles(cv: float) -> NDArray:
    """Equally likely values of a gamma distribution whose mean is 1."""
    shape = 1 / max(cv**2, 1e-8)
    quantiles = gammaincinv(shape, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    return quantiles / quantiles.mean()


@lru_cache(64)
def _chances_of_leaving(mean_day: float, sd_days: float, today: int) -> NDArray:
    """For each day, under the distribution of `_departures`."""
    ends, sd_days = np.arange(today, LAST_DEPARTURE_DAY) + 0.5, max(sd_days, 1e-6)
    gone = ndtr((ends - mean_day) / sd_days) - ndtr((2 * today - ends - mean_day) / sd_days)
    return np.diff(np.concatenate([np.zeros(today), gone, [1]]), prepend=0)


@lru_cache(64)
def _chances_of_arrival(
    mean_day: float, sd_days: float, delay: float, delay_cv: float, latest_entry: int
) -> NDArray:
    """As in `_arrivals`, the chance of entering on the day of a row, having arrived by that of a column."""
    days = np.arange(SPRING_DAY, latest_entry - APPROACH_DAYS + 1)
    arrives = np.diff(ndtr((days[:-1] + 0.5 - mean_day) / max(sd_days, 1e-6)), prepend=0, append=1)
    waits = np.bincount(np.rint(delay * _gamma_quantiles(delay_cv)).astype(int)) / _QUANTILES
    entry = np.minimum(days[:, None] + APPROACH_DAYS + np.arange(len(waits)), latest_entry)
    chances = np.bincount(
        (entry * DAYS + days[:, None]).ravel(), np.outer(arrives, waits).ravel(), DAYS * DAYS
    )
    return chances.reshape(DAYS, DAYS).cumsum(axis=1)


@compiled
def _picks(size: int, key: np.uint64) -> NDArray:
    picks = np.empty(size, np.intp)
    for row in range(size):
        picks[row] = _QUANTILES * uniform(position_of(key, row))
    return picks


@compiled
def _departures(size: int, mean_day: float, sd_days: float, today: int, key: np.uint64) -> NDArray:
    """Normal dates, of which any that would be past are reflected about today."""
    days = np.empty(size, np.int16)
    for row in range(size):
        day = mean_day + sd_days * normal(position_of(key, row))
        days[row] = whole_day(today + abs(day - today), today, LAST_DEPARTURE_DAY)
    return days


@compiled
def _arrivals(
    mean_day: float, sd_days: float, delays: NDArray, latest_entry: int, key: np.uint64
) -> tuple[NDArray, NDArray]:
    arrival, entry = np.empty(len(delays), np.int16), np.empty(len(delays), np.int16)
    for row in range(len(delays)):
        drawn = mean_day + sd_days * normal(position_of(key, row))
        arrival[row] = whole_day(drawn, SPRING_DAY, latest_entry - APPROACH_DAYS)
        entry[row] = whole_day(arrival[row] + APPROACH_DAYS + delays[row], SPRING_DAY, latest_entry)
    return arrival, entry


@compiled
def _routes_and_dates(
    entry: NDArray, northern_share: float, river_days: int, peak_day: float, sd_days: float, key: np.uint64
) -> tuple[NDArray, NDArray, NDArray]:
    """Each fish's route, and its days of passing the fence and of spawning."""
    northern, fence, spawn = np.empty(len(entry), np.bool_), np.empty_like(entry), np.empty_like(entry)
    for row in range(len(entry)):
        northern[row] = uniform(position_of(key, 2 * row)) < northern_share
        fence[row] = entry[row] + river_days
        ripe = peak_day + sd_days * normal(position_of(key, 2 * row + 1))
        spawn[row] = whole_day(ripe, fence[row] + 1, DAYS)
    return northern, fence, spawn

"""The river's temperature, and what it does to each adult on its own dates."""

from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit

from agents.dates import DAYS
from agents.errors import InputError
from agents.parameters import CALIBRATED, SETTING, Need, parameter
from agents.storage.chance import share_out
from environment.processes.fish import Fish
from environment.processes.process import Now, Process, Result
from environment.processes.series import GAPS_MET, DailySeries

HOPE = "our fit to the Government of Canada's readings of the Fraser at Hope, 2000-2017"
HELLS_GATE = "our fit to summer readings at Hell's Gate, 1941-2006"
_COLDEST_C, _WARMEST_C = -1, 35
_CULTUS_DEGREE_DAYS = 583
_OWN_CURVE = Need(
    f"not enabled or stock is cultus or half_death_degree_days is not {_CULTUS_DEGREE_DAYS}",
    "its river is the Fraser, and its curve of deaths against degree-days is fitted to Cultus Lake, whose fish "
    "come late",
    is_partial=True,
    remedy="For another stock give temperature.half_death_degree_days, and check the river and the lake.",
    verdict="may kill far too many",
)
_ANGLES = 2 * np.pi * np.arange(1, DAYS + 1) / DAYS
_WAVES = np.array([np.ones(DAYS), np.cos(_ANGLES), np.sin(_ANGLES), np.cos(2 * _ANGLES), np.sin(2 * _ANGLES)])


class Temperature(Process):
    """Warm days in the river kill en route. The degree-days from river entry until spawning set pre-spawn death."""

    _requires = "enabled"

    enabled: bool = parameter(
        False,
        "Whether temperature acts. It then takes the place of `spawning.prespawn_mortality`.",
        source=SETTING,
        requires=_OWN_CURVE,
    )
    river_c: DailySeries | None = parameter(
        None,
        'Your own temperatures by date, or `{table = "FILE"}`. They are used as they are, with no trend or noise.',
        source=SETTING,
    )
    seasonal_curve: tuple[float, ...] = parameter(
        (8.759, -7.066, -3.852, -0.235, 1.363),
        "Otherwise: the mean, and the terms in cos x, sin x, cos 2x and sin 2x, where x is 2 pi day / 365.",
        unit="C",
        source=HOPE,
        min_length=5,
        max_length=5,
        requires="not river_c",
    )
    reference_year: int = parameter(
        2008,
        "The year in which the river has that curve.",
        source=HOPE,
        requires=("not river_c", "warming_per_decade"),
    )
    warming_per_decade: float = parameter(
        0.32, "The trend.", unit="C", source=HELLS_GATE, ge=-5, le=5, requires="not river_c"
    )
    year_sd: float = parameter(
        0.84, "SD of whole years around it.", unit="C", source=HELLS_GATE, ge=0, le=5, requires="not river_c"
    )
    day_sd: float = parameter(
        0.97, "SD of days around their year.", unit="C", source=HELLS_GATE, ge=0, le=5, requires="not river_c"
    )
    day_autocorrelation: float = parameter(
        0.92,
        "Lag-1 autocorrelation of those days.",
        source=HELLS_GATE,
        ge=0,
        lt=1,
        requires=("not river_c", "day_sd"),
    )
    lake_c: float = parameter(
        6.5, "The deep water in which adults hold.", unit="C", source="Schubert et al. 2002", ge=0, le=30
    )
    hazard_at_18: float = parameter(
        0.027,
        "Daily hazard in a river of 18 C: what 24 days at 18 C added to 24 at 10 C, in 48 fish.",
        source="Crossin et al. 2008",
        ge=0,
        le=10,
    )
    hazard_per_degree: float = parameter(
        1.6, "Factor on that hazard for each degree warmer.", ge=1, le=10, requires="hazard_at_18"
    )
    half_death_degree_days: float = parameter(
        _CULTUS_DEGREE_DAYS,
        "The exposure at which half die before spawning, in a median year.",
        unit="C days",
        source=CALIBRATED,
        ge=0,
    )
    odds_per_100_degree_days: float = parameter(
        3.6, "Factor on the odds of that death for each 100 more.", source=CALIBRATED, ge=1, le=1000
    )

    entry_day = Result(
        "The mean day of the year on which the whole run would enter the river, if none died.", np.nan
    )
    in_river_c = Result(
        "The mean temperature that the whole run would meet in the river, if none died.", np.nan
    )
    degree_days = Result(
        "The mean exposure of the whole run from river entry until spawning, if none died.", np.nan
    )

    def chance_of_en_route_death(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        if not self.enabled:
            now.results.update(dict.fromkeys(now.results, np.nan))
            return usual
        river = self.river_in(now)
        if self.river_c is not None and self.river_c._far:
            GAPS_MET.days = self.river_c._days_from_a_reading(now.year, _days_of_the_run(fish))
        now.results["entry_day"] = fish.mean(fish.entry_day)
        now.results["in_river_c"] = fish.mean(_in_river(river, fish) / (fish.fence_day - fish.entry_day))
        now.results["degree_days"] = fish.mean(self.exposure(fish, river))
        daily_hazard = self.hazard_at_18 * self.hazard_per_degree ** (river - 18)
        return 1 - (1 - usual) * np.exp(-_in_river(np.minimum(daily_hazard, 100), fish))

    def chance_of_prespawn_death(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        """Good and bad years shift the log odds. In a year that a driver gives, exposure only decides who dies."""
        if not self.enabled:
            return usual
        log_odds = self.log_odds_of_death(self.exposure(fish, self.river_in(now)))
        if np.isnan(year_factor := now.climate["prespawn_factor"]):
            return share_out(fish.mean(usual), np.exp(log_odds - log_odds.max()), fish.count)
        return expit(log_odds + np.log(year_factor) + now.scenario.spawning.prespawn_sd**2 / 2)

    def exposure(self, fish: Any, river: NDArray) -> NDArray:
        """Each fish's degree-days, from entering the river until it spawns."""
        return _in_river(river, fish) + self.lake_c * (fish.spawn_day - fish.fence_day)

    def log_odds_of_death(self, degree_days: NDArray) -> NDArray:
        return np.log(self.odds_per_100_degree_days) * (degree_days - self.half_death_degree_days) / 100

    def usual_river(self, year: int) -> NDArray:
        """The temperature of each day of a year, with no noise: as it was given, or else by the curve and trend."""
        if self.river_c is None:
            source = "temperature.seasonal_curve, with its trend,"
            river = self.seasonal_curve @ _WAVES + self.warming_per_decade * (year - self.reference_year) / 10
            river = np.maximum(river, 0)
        else:
            source = "temperature.river_c"
            try:
                river = self.river_c._whole_year(year)
            except InputError as error:
                raise InputError(f"{source}: {error}") from None
        if len(wrong := river[(river < _COLDEST_C) | (river > _WARMEST_C)]):
            limits = f"It must be in degrees C, from {_COLDEST_C} to {_WARMEST_C}."
            raise InputError(f"{source} has {max(wrong, key=abs):.3g} in {year}. {limits}")
        return river

    def river_in(self, now: Now) -> NDArray:
        """The temperature of each day of this year. All the stocks and cases of a trial have the same noise."""
        if self.river_c is not None:
            return self.usual_river(now.year)
        year, *days = np.random.default_rng(int(now.climate["river_seed"])).standard_normal(1 + DAYS).tolist()
        kept, new = self.day_autocorrelation, (1 - self.day_autocorrelation**2) ** 0.5
        weather = np.fromiter(
            accumulate(days, lambda yesterday, today: kept * yesterday + new * today), float
        )
        return np.maximum(self.usual_river(now.year) + self.year_sd * year + self.day_sd * weather, 0)

    def _is_on(self) -> bool:
        return self.enabled


def _days_of_the_run(fish: Fish) -> NDArray:
    """The days on which the run is in the river, less the first and the last hundredth of its time there."""
    entered, left = (np.bincount(days, fish.count, DAYS + 1) for days in (fish.entry_day, fish.fence_day))
    fish_days = np.cumsum(np.cumsum(entered - left))
    return np.arange(*np.searchsorted(fish_days, fish_days[-1] * np.array([0.01, 0.99]))) + 1


def _in_river(by_day: NDArray, fish: Any) -> NDArray:
    """For each fish, the sum of a daily value from the day that it enters the river until the fence."""
    before = np.concatenate([[0], np.cumsum(by_day)])
    return before[fish.fence_day - 1] - before[fish.entry_day - 1]

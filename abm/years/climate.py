"""Drawing a trial's climate. It depends on the seed, trial and stock, and never on what the fish do."""

import numpy as np
from numpy.typing import NDArray

from abm.scenarios.scenario import Scenario
from abm.scenarios.schema import LEAD_YEARS
from abm.years.streams import Streams
from environment.climate import DEVIATES, Climate

_THE_SAME_FOR_ALL = ("forecast", "diversion")


def draw_deviates(streams: Streams, years: int) -> dict[str, NDArray]:
    """Standard normal series from `LEAD_YEARS` before the first year. More years only add to the end."""
    drawn = streams["climate"].standard_normal((LEAD_YEARS + years, len(DEVIATES)))
    return dict(zip(DEVIATES, np.ascontiguousarray(drawn.T), strict=True))


def climate_of(scenario: Scenario, deviates: dict[str, NDArray], lake_sd: NDArray | float) -> Climate:
    """The years that a scenario makes of some deviates, with its drivers in place."""
    smolt_years = scenario.start.smolts or [year + 2 for year in scenario.start.spawners]
    climate = Climate.from_deviates(
        deviates,
        lake_sd=lake_sd * (scenario.lake.year_effect != "off"),
        ocean=scenario.ocean,
        migration=scenario.migration,
        fishery=scenario.fishery,
        spawning=scenario.spawning,
        anomaly_year=min(year_index(scenario, min(smolt_years)), LEAD_YEARS),
        moving_average=scenario.curve.moving_average,
        at_sea=scenario.curve.sigma_acts_in == "ocean",
    )
    for name in ("marine_survival", "prespawn_mortality"):
        for year, value in getattr(scenario.drivers, name).items():
            if 0 <= year_index(scenario, year) < LEAD_YEARS + scenario.years:
                for series in (getattr(climate, name), climate.unclipped[name]):
                    series[..., year_index(scenario, year)] = value
                if name == "prespawn_mortality":
                    climate.prespawn_factor[..., year_index(scenario, year)] = np.nan
    return climate


def year_index(scenario: Scenario, year: int) -> int:
    """Where a calendar year stands in a climate's series."""
    return year - scenario.first_year + LEAD_YEARS


def deviates_by_stock(scenario: Scenario, trial: int) -> list[dict[str, NDArray]]:
    """Each stock's climate deviates. The ocean's are partly shared, and a lake's are the same for all in it."""
    seed, years = scenario.run.seed, scenario.years
    shared = draw_deviates(Streams(seed, trial, scenario.stock), years)
    if not scenario.stocks:
        return [shared]
    every = []
    by_lake: dict[str, NDArray] = {}
    for member in scenario.members:
        own = draw_deviates(Streams(seed, trial, member.stock), years)
        own["ocean"] = (
            np.sqrt(scenario.shared_ocean) * shared["ocean"]
            + np.sqrt(1 - scenario.shared_ocean) * own["ocean"]
        )
        if member.lake.name:
            own["lake"] = by_lake.setdefault(member.lake.name, own["lake"])
        every.append(own | {name: shared[name] for name in _THE_SAME_FOR_ALL})
    return every

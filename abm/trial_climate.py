"""Drawing a trial's climate. It depends on the seed, trial and stock, and never on what the fish do."""

import numpy as np
from numpy.typing import NDArray

from abm.scenario import LEAD_YEARS, Scenario
from abm.streams import Streams
from environment.climate import DEVIATES, Climate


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
    return climate


def year_index(scenario: Scenario, year: int) -> int:
    """Where a calendar year stands in a climate's series."""
    return year - scenario.first_year + LEAD_YEARS

"""Drawing a trial's climate. It depends on the seed, trial and stock, and never on what the fish do."""

import numpy as np
from numpy.typing import NDArray

from abm.scenarios.keys import FROM_YEAR, is_within
from abm.scenarios.scenario import Scenario
from abm.scenarios.schema import LEAD_YEARS
from abm.years.streams import Streams
from environment.climate import DEVIATES, Climate

_OF_THE_FISHERY = (
    "run_timing",
    "effort",
    "test_fishery",
    "stock_forecast",
    "escapement_count",
    "catch_count",
)
_THE_SAME_FOR_ALL = ("forecast", "diversion", "river_seed", *_OF_THE_FISHERY[:3])
_NEED_MORE_DEVIATES = ("drift_sd", "implementation_sd", "stock_forecast_sd", "refit_every")


def draw_deviates(
    streams: Streams, years: int, with_drift: bool = True, many: tuple[int, ...] = ()
) -> dict[str, NDArray]:
    """Standard normal series from `LEAD_YEARS` before the first year. More years only add to the end.

    With `many`, each has a row for each of so many futures, which are then no trial's own.
    """
    drawn = streams["climate"].standard_normal((LEAD_YEARS + years, *many, len(DEVIATES)))
    deviates = dict(zip(DEVIATES, np.ascontiguousarray(drawn.T), strict=True))
    if with_drift:
        steps = np.vstack(
            [np.zeros((LEAD_YEARS, *many, 2)), streams["drift"].standard_normal((years, *many, 2))]
        )
        deviates["lake_walk"], deviates["ocean_walk"] = steps.cumsum(axis=0).T
        deviates["river_seed"] = streams["river temperature"].integers(
            2**62, size=(*many, LEAD_YEARS + years)
        )
        errors = streams["counts and effort"].standard_normal(
            (LEAD_YEARS + years, *many, len(_OF_THE_FISHERY))
        )
        deviates |= zip(_OF_THE_FISHERY, np.ascontiguousarray(errors.T), strict=True)
    return deviates


def drifts(scenario: Scenario) -> bool:
    """Whether the aggregate engine needs the deviates of drift and of the fishery's errors. Most runs do not."""
    fishery, members = scenario.fishery, scenario.members
    keys = (*scenario.changes, *(key for member in members for key in member.draws.columns))
    return (
        any(key.endswith(_NEED_MORE_DEVIATES) for key in keys)
        or any(member.curve.drift_sd or member.ocean.drift_sd for member in members)
        or bool(fishery.implementation_sd or fishery.stock_forecast_sd or scenario.manager.refit_every)
    )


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
        lake_drift_sd=scenario.curve.drift_sd * (scenario.lake.year_effect != "off"),
        lake_drift_limits=(-scenario.curve.drift_max_fall, scenario.curve.drift_max_rise),
        lake_max_anomaly=scenario.curve.max_anomaly,
        anomaly_year=int(
            np.clip(year_index(scenario, scenario.ocean.anomaly_year or min(smolt_years)), 0, LEAD_YEARS)
        ),
        moving_average=scenario.curve.moving_average,
        at_sea=scenario.curve.sigma_acts_in == "ocean",
    )
    for name in ("marine_survival", "prespawn_mortality"):
        for year, value in getattr(scenario.drivers, name).items():
            if 0 <= year_index(scenario, year) < LEAD_YEARS + scenario.years:
                for series in (getattr(climate, name), climate.unclamped[name]):
                    series[..., year_index(scenario, year)] = value
                if name == "prespawn_mortality":
                    climate.prespawn_factor[..., year_index(scenario, year)] = np.nan
    return climate


def check_river(scenario: Scenario) -> None:
    """Refuse, before any fish live, a river that lacks a year or has an impossible temperature in one."""
    if scenario.run.engine == "aggregate":
        return
    for member in scenario.members:
        before = after = member.temperature
        if any(is_within(key, "temperature") for key in member.changes):
            after = member.changed.temperature
        for year in member.calendar_years if before.enabled or after.enabled else ():
            if (rules := before if year < member.changes.get(FROM_YEAR, 0) else after).enabled:
                rules.usual_river(year)


def year_index(scenario: Scenario, year: int) -> int:
    """Where a calendar year stands in a climate's series."""
    return year - scenario.first_year + LEAD_YEARS


def deviates_by_stock(
    scenario: Scenario, trial: int, *, with_drift: bool = True, many: tuple[int, ...] = ()
) -> list[dict[str, NDArray]]:
    """Each stock's climate deviates. The ocean's are partly shared, and a lake's are the same for all in it."""
    seed, years = scenario.run.seed, scenario.years
    shared = draw_deviates(Streams(seed, trial, scenario.stock), years, with_drift, many)
    if not scenario.stocks:
        return [shared]
    every = []
    by_lake: dict[tuple[str, str], NDArray] = {}
    for member in scenario.members:
        own = draw_deviates(Streams(seed, trial, member.stock), years, with_drift, many)
        for name in own.keys() & {"ocean", "ocean_walk"}:
            own[name] = (
                np.sqrt(scenario.shared_ocean) * shared[name] + np.sqrt(1 - scenario.shared_ocean) * own[name]
            )
        for name in own.keys() & {"lake", "lake_walk"} if member.lake.name else ():
            own[name] = by_lake.setdefault((member.lake.name, name), own[name])
        every.append(own | {name: shared[name] for name in _THE_SAME_FOR_ALL if name in shared})
    return every

"""Cultus Lake as the life-cycle fit to its whole record finds it, made simple for a lesson."""

from functools import cache
from math import log
from typing import Any

from abm import InputError, Scenario, calibrate, load_scenario, published_table
from environment.spawning.ground import SpawningGround

_ERAS = {"1952-1989": ("before", 1961), "since 1990": ("since", 2001)}
_STEADY = {
    "lake.year_effect": "off",
    "ocean.survival_sd": 0,
    "ocean.main_age_sd": 0,
    "spawning.prespawn_sd": 0,
}


def cultus_in(era: str, spawners: int, *, steady: bool = True) -> Scenario:
    """The calibrated lake of "1952-1989" or "since 1990", with that era's survival and harvest, and no hatchery.

    It starts from so many `spawners` in each earlier year. Every year is a median one if it is `steady`.
    """
    if era not in _ERAS:
        raise InputError(f"The era must be {' or '.join(map(repr, _ERAS))}, not {era!r}.")
    lake = _calibrated(era)
    start = {"spawners": dict.fromkeys(range(lake.first_year - 5, lake.first_year), spawners), "smolts": {}}
    values: dict[str, Any] = {"start": lake.start.model_dump() | start} | (_STEADY if steady else {})
    return lake.with_values(values).as_description()


@cache
def _calibrated(era: str) -> Scenario:
    column, first_year = _ERAS[era]
    fitted = published_table("cultus_today_decline").query("fit == 'depensatory'").set_index("cause")[column]
    today = load_scenario("cultus-today", {"draws": {"columns": [], "rows": []}})
    emptied = {name: type(getattr(today, name))() for name in ("drivers", "hatchery", "tags")}
    values = {
        "first_year": first_year,
        "curve": {"alpha": log(fitted["lake"]), "drift_sd": 0},
        "ocean": {"survival": fitted["ocean"], "drift_sd": 0},
        "spawning.prespawn_mortality": 1 - fitted["pre-spawn death"],
        "spawning.egg_survival": SpawningGround().egg_survival,
        "fishery.harvest_rate": 1 - fitted["harvest"],
    }
    start = type(today.start)(spawners={first_year - 1: 0})
    return calibrate(today.model_copy(update=emptied | {"start": start}).with_values(values)).scenario

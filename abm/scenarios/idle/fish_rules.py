"""The rules that only individual fish have, and how to switch each of them off."""

from typing import Any

from abm.scenarios.keys import look_up
from abm.scenarios.scenario import Scenario
from agents.dates import DAYS


def rules_of_fish(stock: Scenario) -> dict[str, dict[str, Any]]:
    """For each such rule that one stock uses, by name, the values that would switch it off."""
    all_year = {"opens": 1, "closes": DAYS, "windows": ()}
    switches: dict[str, dict[str, Any]] = {
        "lake.predation": {"lake.predation": 1},
        "drivers.predation": {"drivers.predation": {}},
        "lake.year_effect": {"lake.year_effect": stock.lake.year_effect.replace("eggs", "winter")},
        "lake.subyearling_share": {"lake.subyearling_share": 0},
        "spawning.mate_search": {"spawning.mate_search.half_saturation_males": 0},
        "spawning.early_entry.drives_mortality": {"spawning.early_entry.drives_mortality": False},
        "ocean.size_drives_survival": {"ocean.size_drives_survival": False},
        "ocean.size_drives_maturity": {"ocean.size_drives_maturity": False},
        "the fisheries' dates": {
            f"fishery.openings.{name}.{key}": day
            for name in stock.fishery.openings
            for key, day in all_year.items()
        },
        "manager.in_season.enabled": {"manager.in_season.enabled": False},
        "hatchery.share_lake": {"hatchery.share_lake": False},
        "spawning.milfoil": {"spawning.milfoil.spread": 0, "spawning.milfoil.starting_cover": 0},
        "pikeminnow": {"pikeminnow.enabled": False},
        **{
            f"{name}.enabled": {f"{name}.enabled": False}
            for name in ("habitat_choice", "zooplankton", "predator_response", "outlet")
        },
        "straying": {"straying": {}},
        "temperature.enabled": {"temperature.enabled": False},
        **{key: {key: 0} for key in (f"traits.{name}.heritability" for name, _ in stock.traits)},
        "inbreeding.lethal_equivalents": {"inbreeding.lethal_equivalents": 0},
        "hatchery_fitness.enabled": {"hatchery_fitness.enabled": False},
        "mechanisms": {"mechanisms": {}},
    }
    return {
        name: off
        for name, off in switches.items()
        if any(look_up(stock, key) != value for key, value in off.items())
    }

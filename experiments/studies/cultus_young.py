"""Cultus Lake's fall fry and smolts, and the lakes that are fitted to them."""

from typing import Any

import pandas as pd

from abm import Scenario, calibrate, load_scenario, published_table

__all__ = ["GROWTH", "SURVIVAL", "WINTER", "fitted_observations", "without_depensation"]

Ranges = dict[str, tuple]
SURVIVAL: Ranges = {
    "spawning.egg_survival": (0.02, 1),
    "spawning.redd_sites": (2000, 200_000, "log"),
    "lake.winter_hazard": (0, 4),
}
GROWTH: Ranges = {
    "lake.growth_mm_per_week": (0.5, 3),
    "lake.food_capacity_kg": (2000, 500_000, "log"),
    "lake.emergence.vigour_cv": (0, 0.2),
}
WINTER: Ranges = {"lake.winter_food": (0.1, 4), "lake.winter_capacity": (0.01, 10, "log")}


def fitted_observations() -> pd.DataFrame:
    """All but the spread of the fall fry's weights, which is kept back as an independent check."""
    return published_table("cultus_young").query("quantity != 'fry_weight_cv'")


def without_depensation(values: dict[str, Any] | None = None) -> Scenario:
    """The lake of `cultus`, less the two guilds that fill up."""
    gone = {"lake.guilds.shore": False, "lake.guilds.open_water": False, "pikeminnow.guilds": ["pikeminnow"]}
    return calibrate(load_scenario("cultus")).scenario.with_values(gone | (values or {})).as_description()

"""For the study of cyclic dominance: an Adams River whose predators multiply, or whose food is grazed down."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from abm import Scenario, calibrate
from experiments import run

__all__ = ["LARGE_BROOD", "OTHER_FOOD", "STARTING_LOSS", "Feedback", "feedbacks", "with_guild"]

# All assumed: nothing is known of these in Shuswap Lake.
LARGE_BROOD = 1_000_000
STARTING_LOSS = 0.25
"""The share of a very small brood that the predators take at their starting number."""
OTHER_FOOD = 0.25
SATING_SPAWNERS = (50_000, 500_000)
MORTALITIES = (0.3, 1.0)
"""A predator's hazard a year."""
OFFSPRING = (0.5, 1.0, 2.0, 4.0)
"""The new predators for each old one, from what it eats of a large brood."""
GRAZED_TO = (0.5, 0.2)
"""The level at which a large brood's mean biomass would hold the zooplankton."""
RECOVERY_YEARS = (1, 3)
SIZE_ACTS = {"ocean.size_drives_survival": True, "lake.food_capacity_kg": 1e6}
"""Food can change the returns only through size. With the scenario's own food, such a lake cannot give the curve."""


class Feedback(NamedTuple):
    kind: str
    label: str
    scenario: Scenario


def with_guild(adams: Scenario, loss: float, sating_spawners: float) -> Scenario:
    """The calibrated stock, with summer predators that take this share of a very small brood."""
    lake = calibrate(adams)
    guild = {
        "zone": "offshore",
        "season": "summer",
        "half_saturation": lake.expected(sating_spawners)["fry"][0],
    }

    def hunted(predators: float) -> Scenario:
        return lake.scenario.with_changes({"lake.guilds.sated": guild | {"predators": predators}})

    # A small brood's hazard is in proportion to the predators, so one trial number gives the rest.
    left = calibrate(hunted(1000)).expected(10)["smolts"][0] / lake.expected(10)["smolts"][0]
    return hunted(1000 * np.log1p(-loss) / np.log(left))


def large_brood(scenario: Scenario) -> tuple[float, float]:
    """In a median year: the kilograms of it that the guild eats, and its mean biomass in the lake."""
    values: dict[str, Any] = {"years": 2, "start.spawners": {1985: LARGE_BROOD}, "lake.year_effect": "off"}
    results = run(scenario.with_values(values | {"run.keep_weeks": True}).as_description(), workers=1)
    fry = results.weeks.query("stage == 'fry' and place != 'gravel'")
    kg = (fry["fish"] * fry["mean_weight_g"] / 1000).groupby([fry["year"], fry["week"]]).sum()
    each_kg = kg / fry.groupby(["year", "week"])["fish"].sum()
    eaten = results.weekly_deaths.query("cause == 'eaten: sated'").set_index(["year", "week"])["deaths"]
    return (eaten * each_kg).sum(), kg.sum() / 52


def feedbacks(adams: Scenario, *, quick: bool) -> list[Feedback]:
    """Every case at the scenario's own harvest, each kind after the control that it needs."""
    cases = []
    for sating in SATING_SPAWNERS[: 2 - quick]:
        fixed = with_guild(adams, STARTING_LOSS, sating)
        kind, each_kg = f"Predators half sated by {sating:,}", large_brood(fixed)[0]
        each_kg /= fixed.changed.lake.guilds["sated"].predators
        cases.append(Feedback(kind, "Fixed number", fixed))
        for mortality, offspring in product(MORTALITIES[quick:], OFFSPRING[2:3] if quick else OFFSPRING):
            values = {
                "mortality": mortality,
                "other_food": OTHER_FOOD,
                "kg_per_predator": each_kg / offspring,
            }
            responding = fixed.with_changes(
                {"predator_response": {"enabled": True, "guilds": ["sated"]} | values}
            )
            cases.append(Feedback(kind, f"Hazard {mortality:g}, {offspring:g} offspring", responding))
    sized = calibrate(adams.with_values(SIZE_ACTS)).scenario
    kind, biomass_kg = "Zooplankton, with size acting at sea", large_brood(sized)[1]
    cases.append(Feedback(kind, "Not grazed", sized))
    for level, years in product(GRAZED_TO[quick:], RECOVERY_YEARS[quick:]):
        # Crowded fry each eat less, which the zooplankton's own measure of grazing allows for.
        grazers_kg = biomass_kg / (1 + biomass_kg / sized.lake.food_capacity_kg)
        values = {"enabled": True, "half_level_kg": grazers_kg / (1 / level - 1), "recovery_years": years}
        cases.append(
            Feedback(
                kind, f"Grazed to {level:.0%}, back in {years} y", sized.with_changes({"zooplankton": values})
            )
        )
    return cases

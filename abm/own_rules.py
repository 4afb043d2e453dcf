"""Applying the user's mechanisms to the fish."""

import numpy as np

from abm.population import Population
from abm.trial_climate import year_index
from abm.watershed import planned_rate
from agents.dates import SPRING_DAY
from environment.mechanisms import Fish, Growth, Harvest, Mortality, Now, ask

_MOST_MM_A_WEEK = 20


def has_weekly_rules(population: Population) -> bool:
    return any(isinstance(rule, Growth | Mortality) for rule in population.scenario.mechanisms.values())


def apply_weekly_rules(population: Population, year: int, day: int) -> None:
    """Run each growth and mortality mechanism for the week that has just been lived."""
    mechanisms, lake = population.scenario.mechanisms, population.lake
    if not mechanisms:
        return

    def now(name: str) -> Now:
        return Now(year, day, population.streams[f"mechanism {name}"])

    growth_rules = {name: rule for name, rule in mechanisms.items() if isinstance(rule, Growth)}
    if growth_rules and len(fish := Fish(lake.fry, year, day)):
        # The lake has already added its usual gain, which the rules are to replace.
        gain = np.float32(lake.growth_mm[lake.week - 1] / 100) * fish.vigour_pct
        lake.fry.length_mm -= fish.for_all_rows(gain)
        for name, growth in growth_rules.items():
            gain = ask(
                name, growth.gain_mm, fish, gain.copy(), now(name), size=len(fish), most=_MOST_MM_A_WEEK
            )
        lake.fry.length_mm += fish.for_all_rows(gain)
        lake.disturb()

    for name, rule in mechanisms.items():
        if not isinstance(rule, Mortality):
            continue
        for cohort in population.cohorts:
            if cohort.stage == rule.stage and len(cohort) and len(fish := Fish(cohort, year, day)):
                hazard = ask(name, rule.hazard, fish, now(name), size=len(fish))
                dying = cohort.draw(fish.for_all_rows(-np.expm1(-hazard)), now(name).rng)
                cohort.kill(dying, population.fates.code(name), day)
                lake.disturb()


def harvest_rate(population: Population, year: int, adults: int) -> float:
    """The year's rate on a total run of `adults`: the scenario's own, as changed by any harvest mechanisms."""
    scenario = population.scenario
    forecast = float(adults * population.climate.forecast_error[year_index(scenario, year)])
    rate = float(planned_rate(scenario, year, adults, forecast))
    for name, rule in scenario.mechanisms.items():
        if isinstance(rule, Harvest) and year >= scenario.first_year:
            now = Now(year, SPRING_DAY, population.streams[f"mechanism {name}"])
            rate = float(ask(name, rule.rate, forecast, rate, now, most=1)[0])
    return rate

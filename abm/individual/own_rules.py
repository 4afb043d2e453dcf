"""Applying the user's mechanisms to the fish."""

from collections.abc import Sequence

import numpy as np

from abm.individual.population import Population
from abm.years.climate import year_index
from abm.years.harvest import wanted_rate
from agents.dates import SPRING_DAY
from environment.journey import face_own_rules
from environment.mechanisms import Fish, Growth, Harvest, Mortality, Now, ask

_MOST_MM_A_WEEK = 20


def mortalities(population: Population, stage: str) -> dict[str, Mortality]:
    """The user's causes of death for one stage, by name."""
    rules = population.scenario.mechanisms.items()
    return {name: rule for name, rule in rules if isinstance(rule, Mortality) and rule.stage == stage}


def has_weekly_rules(population: Population) -> bool:
    """Whether any rule must watch the weeks go by. Those for spawners are settled with the journey."""
    grows = any(isinstance(rule, Growth) for rule in population.scenario.mechanisms.values())
    return grows or bool(mortalities(population, "fry") or mortalities(population, "smolt"))


def apply_weekly_rules(population: Population, year: int, days: range) -> None:
    """Run the mechanisms of fry and smolts for the week that has just been lived."""
    mechanisms, lake, day = population.scenario.mechanisms, population.lake, days[-1]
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

    for name, rule in mortalities(population, "fry").items():
        for cohort in (lake.fry, lake.yearlings):
            if len(cohort) and len(fish := Fish(cohort, year, day)):
                hazard = ask(name, rule.hazard, fish, now(name), size=len(fish))
                dying = cohort.draw(fish.for_all_rows(-np.expm1(-hazard)), now(name).rng)
                cohort.kill(dying, population.fates.code(name), day)
                lake.disturb()

    if rules := mortalities(population, "smolt"):
        for smolts in (population.smolts, population.at_sea):
            first = np.maximum(smolts.smolt_day * (smolts.smolt_year == year), days.start)
            end = np.full_like(first, days.stop)
            face_own_rules(smolts, rules, year, first, end, population.fates, population.streams)


def harvest_rate(stocks: Sequence[Population], year: int) -> float:
    """The year's rate on the stocks' total run: the scenario's own, as changed by any harvest mechanisms."""
    first, adults = stocks[0], sum(stock.books.counts["returns"] for stock in stocks)
    scenario = first.scenario
    forecast = float(adults * first.climate.forecast_error[year_index(scenario, year)])
    wanted = float(wanted_rate(scenario, year, adults, forecast))
    for stock in stocks:
        stock.books.note_clipped("harvest_rate", wanted * bool(len(stock.spawners)))
    rate = min(wanted, 1.0)
    for name, rule in scenario.mechanisms.items():
        if isinstance(rule, Harvest) and year >= scenario.first_year:
            now = Now(year, SPRING_DAY, first.streams[f"mechanism {name}"])
            rate = float(ask(name, rule.rate, forecast, rate, now, most=1)[0])
    return rate

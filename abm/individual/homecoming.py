"""The adults' journey home, settled ahead in the order of its legs."""

import numpy as np

from abm.individual.own_rules import mortalities
from abm.individual.population import Population
from abm.years.climate import year_index
from agents.dates import SPRING_DAY
from environment.hatchery.breeding import take_broodstock
from environment.journey import face_own_rules


def come_home(stock: Population, year: int, harvest_rate: float, from_day: int = SPRING_DAY) -> None:
    """Settle the fate of every fish of the run from a day on, in place of any that was in store."""
    scenario, run, books, streams = stock.scenario, stock.spawners, stock.books, stock.streams
    if not len(run):
        return
    run.reprieve(from_day)
    own_rules = mortalities(stock, "spawner")

    # Ocean, approach, strait and river.
    scenario.fishery.fish(run, harvest_rate, books, streams["fishery"], from_day)
    scenario.migration.ascend(run, books, streams["river"], from_day)
    if not own_rules:
        meet_the_fence(stock, year, from_day)

    # Holding in the lake, until the day of spawning.
    now, is_known = year_index(scenario, year), year in scenario.drivers.prespawn_mortality
    mortality, factor = stock.climate.prespawn_mortality[now], stock.climate.prespawn_factor[now]
    scenario.spawning.hold(run, mortality, books, streams["holding"], None if is_known else factor, from_day)

    # The user's rules see the whole run on each day. Only then is it known who reaches the fence.
    if own_rules:
        face_own_rules(run, own_rules, year, np.full(len(run), from_day), run.spawn_day, stock.fates, streams)
        meet_the_fence(stock, year, from_day)


def meet_the_fence(stock: Population, year: int, from_day: int) -> None:
    """Take the broodstock that are still wanted, from the fish that reach the fence from a day on."""
    take_broodstock(
        stock.scenario.hatchery, stock.spawners, year, stock.books, stock.streams["broodstock"], from_day
    )

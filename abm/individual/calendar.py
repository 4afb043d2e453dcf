"""The salmon's year: its events, in order."""

from collections.abc import Callable, Sequence

from abm.individual import adults, young
from abm.individual.population import Population
from abm.individual.shared_lakes import live_in_lakes
from abm.individual.year_end import count_survivors
from agents.dates import DAYS, SPRING_DAY, SPRING_WEEK, WEEKS
from environment.journey import SMOLT_LEGS
from environment.lake.lake_year import LAKE_HOOKS, SUBYEARLING_DAY

Event = Callable[[Sequence[Population]], object]
MIDSUMMER_WEEK = SUBYEARLING_DAY // 7
DATES = (SPRING_WEEK, MIDSUMMER_WEEK, WEEKS)
"""The weeks gone by when something happens besides the weekly events."""
WEEKLY_HOOKS = (*LAKE_HOOKS, *SMOLT_LEGS)


def each(event: Callable[[Population], object]) -> Event:
    return lambda stocks: [event(stock) for stock in stocks]


SPRING = (
    each(young.smolts_leave),
    each(adults.turn_for_home),
    adults.plan_harvest,
    each(adults.come_home),
    each(lambda stock: stock.processes.tell("in_spring", SPRING_DAY)),
    each(young.fry_emerge),
)
MIDSUMMER = (each(young.subyearlings_leave),)
EVERY_WEEK = (live_in_lakes, each(young.face_the_weeks_processes))
SPAWNING = (each(adults.spawn),)
YEAR_END = (
    each(young.smolts_mature),
    each(count_survivors),
    each(lambda stock: stock.processes.tell("at_year_end", DAYS)),
)

"""The salmon's year: its events, in order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import zip_longest

from abm.individual import adults, young
from abm.individual.population import Population
from abm.individual.shared_lakes import live_in_lakes
from abm.individual.year_end import count_survivors
from agents.dates import DAYS, SPRING_DAY, SPRING_WEEK, WEEKS
from environment.journey import SMOLT_LEGS
from environment.lake.lake_year import LAKE_HOOKS, SUBYEARLING_DAY

Event = Callable[[Sequence[Population]], object]
Pauses = Iterator[None]
"""Part of a model's life, which is lived as it is iterated over. It pauses after each event."""
MIDSUMMER_WEEK = SUBYEARLING_DAY // 7
WEEKLY_HOOKS = (*LAKE_HOOKS, *SMOLT_LEGS)


def happen(events: Iterable[Event], stocks: Sequence[Population]) -> Pauses:
    for event in events:
        event(stocks)
        yield


def in_turns(*lives: Pauses) -> None:
    """Live these through to their ends, an event of each at a time."""
    for _ in zip_longest(*lives):
        pass


def each(event: Callable[[Population], object]) -> Event:
    return lambda stocks: [event(stock) for stock in stocks]


def weeks_to_next_date(stocks: Sequence[Population], week: int) -> int:
    """How many weeks can be lived at once, if no fish is being watched."""
    if any(stock.processes.have(WEEKLY_HOOKS) for stock in stocks):
        return 1
    if week < SPRING_WEEK:
        return SPRING_WEEK - week
    return (
        MIDSUMMER_WEEK if week < MIDSUMMER_WEEK and any(map(young.has_subyearlings, stocks)) else WEEKS
    ) - week


RETURN = (each(adults.turn_for_home), adults.plan_harvest)
"""The only events in which stocks of different lakes meet. They open the spring."""
DEPARTURE = (each(young.smolts_leave),)
SPRING = (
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

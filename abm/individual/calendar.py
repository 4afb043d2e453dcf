"""The salmon's year: its events, in order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import zip_longest

from abm.individual import adults, fishing, young
from abm.individual.population import Population
from abm.individual.weeks import live_weeks
from abm.individual.year_end import count_survivors
from agents.dates import DAYS, SPRING_DAY, SPRING_WEEK, WEEKS
from environment.lake.rules import SUBYEARLING_DAY
from environment.processes.declarations import scope_of
from environment.processes.together import tell

Event = Callable[[Sequence[Population]], object]
Pauses = Iterator[None]
"""Part of a simulation, which advances as it is iterated over. It pauses after each event."""
MIDSUMMER_WEEK = SUBYEARLING_DAY // 7
_BEFORE_SPRING = {"at_start", "at_return", "rate_of_harvest"}


def happen(events: Iterable[Event], stocks: Sequence[Population]) -> Pauses:
    for event in events:
        event(stocks)
        yield


def in_turns(*lives: Pauses) -> None:
    """Run these to their ends, one event of each at a time."""
    for _ in zip_longest(*lives):
        pass


def each(event: Callable[[Population], object]) -> Event:
    return lambda stocks: [event(stock) for stock in stocks]


def telling(hook: str, day: int) -> Event:
    return lambda stocks: tell(hook, day, {stock.processes: None for stock in stocks})


def must_keep_in_step(stock: Population) -> bool:
    """Whether strays, weekly openings or a process span the lakes at any time but the opening of spring."""
    spanning = (own for own in stock.processes.acting.values() if scope_of(own.process) == "all")
    return (
        stock.has_strays
        or bool(stock.season)
        or any(hook.name not in _BEFORE_SPRING for own in spanning for hook in own.hooks)
    )


def weeks_to_next_date(stocks: Sequence[Population], week: int) -> int:
    """How many weeks can be simulated in one step, if no fish is tagged."""
    if any(stock.is_weekly or stock.lives_week_by_week for stock in stocks):
        return 1
    stops = [
        SPRING_WEEK,
        WEEKS,
        *(own.week or 0 for stock in stocks for own in stock.scenario.surveys.values()),
    ]
    if season := stocks[0].season:
        stops += range((season.start - 1) // 7, min((season.stop - 2) // 7 + 2, WEEKS))
    if SPRING_WEEK <= week < MIDSUMMER_WEEK and any(map(young.has_subyearlings, stocks)):
        stops.append(MIDSUMMER_WEEK)
    return min(stop for stop in stops if stop > week) - week


RETURN = (adults.turn_for_home, fishing.plan_harvest)
"""Stocks of different lakes meet only in these, unless a process spans them. They open the spring."""
DEPARTURE = (young.smolts_leave,)
SPRING = (adults.come_home, telling("in_spring", SPRING_DAY), young.fry_emerge)
MIDSUMMER = (young.subyearlings_leave,)
EVERY_WEEK = (fishing.fish_the_week, live_weeks)
SPAWNING = (adults.spawn,)
YEAR_END = (
    young.smolts_mature,
    each(fishing.count_the_year),
    each(count_survivors),
    telling("at_year_end", DAYS),
)

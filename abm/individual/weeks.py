"""What happens to the stocks in every week: the lake, and the days of the journeys."""

from collections.abc import Sequence

from abm.individual.population import Population
from abm.individual.shared_lakes import by_lake
from environment.hazards.journey import live_days
from environment.hazards.party import ADULT_LEGS, SMOLT_LEGS, Budget, Party
from environment.lake.lake_year import neighbours
from environment.lake.own_rules import live_week

_LEGS = {*SMOLT_LEGS, *ADULT_LEGS}


def live_weeks(stocks: Sequence[Population]) -> None:
    """Take the stocks through their present `days`, side by side."""
    before = {stock: stock.deaths_in_lake() for stock in stocks if stock.is_weekly}
    _live_in_lakes(stocks)
    _travel(stocks)
    for stock, earlier in before.items():
        stock.last_week = stock.deaths_in_lake() - earlier, stock.days


def _live_in_lakes(stocks: Sequence[Population]) -> None:
    """The stocks in one lake eat the same food and fill the same predators."""
    days = stocks[0].days
    if any(stock.lives_week_by_week for stock in stocks):
        live_week(
            [{stock.processes: stock.lake for stock in sharing} for sharing in by_lake(stocks)], days[-1]
        )
        return
    for sharing in by_lake(stocks):
        lakes = [stock.lake for stock in sharing]
        if len(lakes) == 1:
            lakes[0].live(len(days) // 7)
            continue
        for _ in range(len(days) // 7):
            for lake, others in zip(lakes, neighbours(lakes), strict=True):
                lake.live(1, others)


def _travel(stocks: Sequence[Population]) -> None:
    days, kinds = stocks[0].days, []
    if not any(stock.fence or stock.processes.have(_LEGS) for stock in stocks):
        return
    for cohort, legs in (("smolts", SMOLT_LEGS), ("at_sea", SMOLT_LEGS), ("spawners", ADULT_LEGS)):
        if any(stock.processes.have(legs) for stock in stocks):
            unsettled = [stock for stock in stocks if cohort != "spawners" or stock.settled_ahead is None]
            kinds.append([_party(stock, cohort) for stock in unsettled if len(getattr(stock, cohort))])
        elif cohort == "spawners":
            for stock in stocks:
                stock.keep_fence(days)
    live_days([parties for parties in kinds if parties], days)


def _party(stock: Population, cohort: str) -> Party:
    if cohort not in stock.budgets:
        stock.budgets[cohort] = Budget(stock.streams[f"hazards for {cohort}"])
    if cohort not in stock.parties:
        fence = stock.keep_fence if stock.fence and cohort == "spawners" else None
        fish, budget = getattr(stock, cohort), stock.budgets[cohort]
        stock.parties[cohort] = Party(stock.processes, fish, budget, stock.days.start, fence)
    return stock.parties[cohort]

"""Changing the rules of a model that has begun."""

from collections.abc import Mapping, Sequence
from typing import Any

from abm.individual.adults import come_home, plan_harvest
from abm.individual.population import Population
from abm.individual.young import lake_for_brood
from abm.scenarios.idle.warnings import announce, setting_warnings
from abm.scenarios.keys import FROM_YEAR, look_up
from abm.scenarios.overrides import changes_by_stock
from abm.scenarios.scenario import Scenario
from agents.dates import SPRING_DAY, day_name
from agents.errors import InputError

_MET_BY_ADULTS = (
    "fishery",
    "migration.en_route_mortality",
    "hatchery",
    "spawning",
    "drivers",
    "temperature",
    "mechanisms",
)


def change_live(
    scenario: Scenario, stocks: Sequence[Population], values: Mapping[str, Any], year: int, day: int
) -> Scenario:
    """Change the stocks of a scenario from a day on, or none if a value is bad. Returns it with a note of that."""
    if not isinstance(values, Mapping):
        raise InputError(
            f'A change must be a mapping of keys, such as {{"lake.predation": 0.5}}, not {values!r}.'
        )
    if not values:
        return scenario
    if year > scenario.calendar_years[-1]:
        announce([f"{', '.join(values)} can have no effect: the run has ended."])
        return scenario
    befores = [stock.scenario for stock in stocks]
    waiting = [
        before.model_copy(update={"changes": changes | {FROM_YEAR: year}})
        for before, changes in zip(befores, changes_by_stock(scenario, values), strict=True)
    ]
    afters = [
        own.changed.model_copy(update={"changes": before.changes})
        for own, before in zip(waiting, befores, strict=True)
    ]
    announce(setting_warnings(waiting))
    for stock, after in zip(stocks, afters, strict=True):
        adopt(stock, after, year, day)
    if day > SPRING_DAY and any(map(_differ_for_adults, befores, afters)):
        plan_harvest(stocks)
        for stock in stocks:
            come_home(stock, day)
    notes = (*scenario.provenance.live_changes, f"{', '.join(values)} from {day_name(day)}, {year}")
    return scenario.model_copy(
        update={"provenance": scenario.provenance.model_copy(update={"live_changes": notes})}
    )


def adopt(stock: Population, scenario: Scenario, year: int, day: int = 1) -> None:
    """Have a stock live by other rules from now on. Fates that are already in store stay so."""
    stock.follow(scenario, day)
    for cohort in stock.cohorts:
        stock.registry.genetics.note_groups(cohort, year)
    stock.hatchery.adopt(scenario.hatchery, scenario.lake.emergence)
    if stock.brood.year == year:
        stock.brood = stock.brood._replace(rules=scenario)
    stock.lake.adopt(*lake_for_brood(stock, day))


def _differ_for_adults(before: Scenario, after: Scenario) -> bool:
    return any(look_up(before, key) != look_up(after, key) for key in _MET_BY_ADULTS)

"""Changing the scenario of a model that has begun."""

from collections.abc import Mapping, Sequence
from typing import Any

from abm.individual.adults import come_home
from abm.individual.fishing import plan_harvest
from abm.individual.population import Population, adopt_processes
from abm.individual.young import lake_for_brood
from abm.scenarios.idle.warnings import setting_warnings
from abm.scenarios.keys import FROM_YEAR, look_up
from abm.scenarios.overrides import changes_by_stock
from abm.scenarios.scenario import Scenario
from abm.scenarios.sharing import check_what_is_shared
from agents.dates import SPRING_DAY, day_name
from agents.errors import InputError, announce

_SET_THE_HARVEST = ("fishery", "manager", "drivers.harvest_rate", "mechanisms")
_MET_BY_ADULTS = (
    *_SET_THE_HARVEST,
    "migration.en_route_mortality",
    "hatchery",
    "spawning",
    "drivers",
    "temperature",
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
    check_what_is_shared(afters)
    # Each stock is judged alone here, where it would seem to have no other to stray to.
    unjudged = ("calibration", "changes.straying") if len(stocks) > 1 else ("calibration",)
    announce(setting_warnings(waiting, lambda key: not key.startswith(unjudged)))
    adopt(dict(zip(stocks, afters, strict=True)), year, day)
    if day > SPRING_DAY and _differ(befores, afters, _MET_BY_ADULTS):
        if _differ(befores, afters, _SET_THE_HARVEST):
            plan_harvest(stocks)
        come_home(stocks, day)
    notes = (*scenario.provenance.live_changes, f"{', '.join(values)} from {day_name(day)}, {year}")
    return scenario.model_copy(
        update={"provenance": scenario.provenance.model_copy(update={"live_changes": notes})}
    )


def adopt(scenarios: Mapping[Population, Scenario], year: int, day: int = 1) -> None:
    """Give all of a model's stocks other scenarios from now on. Deaths that are already scheduled stand."""
    for stock, scenario in scenarios.items():
        stock.follow(scenario)
    adopt_processes(list(scenarios), day)
    for stock, scenario in scenarios.items():
        for cohort in stock.cohorts:
            stock.registry.genetics.note_groups(cohort, year)
        stock.hatchery.adopt(scenario.hatchery, scenario.lake.emergence)
        if stock.brood.year == year:
            stock.brood = stock.brood._replace(rules=scenario)
        stock.lake.adopt(*lake_for_brood(stock, day))


def _differ(befores: Sequence[Scenario], afters: Sequence[Scenario], keys: Sequence[str]) -> bool:
    pairs = zip(befores, afters, strict=True)
    return any(look_up(before, key) != look_up(after, key) for before, after in pairs for key in keys)

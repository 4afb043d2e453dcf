"""Opening a model of format 1, which release 0.2 wrote as one pickle of its own objects."""

import io
import pickle
import sys
from collections import Counter
from types import SimpleNamespace
from typing import Any

import numpy as np

from abm.individual.population import Population
from abm.individual.young import mean_weight_at_age_1
from agents.dates import WEEKS
from agents.storage.dice import new_key
from environment.hatchery.fence import Fence
from environment.hazards.party import ADULT_LEGS

_MOVED = {
    "abm.results.adults": "abm.results.kept",
    "environment.fishery": "environment.fishery.harvest",
    "environment.habitat": "environment.lake.enhancement",
    "environment.inbreeding": "environment.genetics.inbreeding",
    "environment.inheritance": "environment.genetics.inheritance",
    "environment.migration": "environment.migration.routes",
    "environment.spawning_ground": "environment.spawning.ground",
    "environment.spawning_processes": "environment.spawning.processes",
    "environment.temperature": "environment.migration.temperature",
}


class _Hook(tuple):
    def __new__(cls, *parts: Any) -> "_Hook":
        return super().__new__(cls, parts)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module == "environment.hooks":
            return _Hook if name == "Hook" else SimpleNamespace
        return super().find_class(_MOVED.get(module, module), name.replace("KeptAdults", "KeptRows"))


def unpickled(contents: bytes) -> Any:
    """The model with all that `describe` reads of one. It cannot be run."""
    modules, model = _Unpickler(io.BytesIO(contents)).load()
    for name, module in modules.items():
        sys.modules.setdefault(name, module)
    for number, stock in enumerate(model.stocks.values()):
        model._records[stock]._weeks = model._records[stock]._surveys = None
        stock.registry.first_id = 1 + number * 10**15
        stock.settled_ahead, stock.processes.removed = None, {}
        stock.fence, stock.budgets, stock.last_week = None, {}, (Counter(), range(0))
        stock.season, stock.fleet, stock.counted_escapement, stock.counted_catch = range(0), {}, {}, {}
        stock.smolt_weight_g = mean_weight_at_age_1(stock.smolts)
        stock.processes.written_dates, lake = set(), stock.lake
        lake.eaten_g, lake.gains_mm = {}, np.zeros(2)
        lake.year_effect = lake.lake.winter_hazard - lake._conditions.winter_hazard * lake.lake.winter_weeks
        for acting in stock.processes.acting.values():
            acting.kills, acting.has_killed, acting.first_askings = 0, False, {}
        if len(stock.spawners) and not stock.processes._hooks.keys().isdisjoint(ADULT_LEGS):
            # Their state has seen the whole journey, so the deaths that they scheduled must stand.
            stock.settled_ahead = {name: own.results_by_day for name, own in stock.processes.acting.items()}
    return model


def bring_up_to_date(model: Any) -> None:
    """Give the rebuilt model what the release did not keep, or kept in another way."""
    for stock in model.stocks.values():
        if (
            len(stock.spawners)
            and stock.settled_ahead is None
            and stock.scenario.hatchery.is_collecting(stock.year)
        ):
            stock.fence = Fence(stock.spawners, stock.fates, new_key(stock.streams["fence"]))
        yearlings = stock.lake.yearlings
        budgets = stock.streams["yearlings"].exponential(size=len(yearlings)) + 1e-9
        yearlings.hazard_budget = np.where(yearlings.alive(), budgets, yearlings.hazard_budget).astype(
            np.float32
        )
        if model.week < WEEKS:
            _count_kills(stock, model.day)
    for fish in model.tags.living.values():
        # Its id is the first of its group, and so would be the last to die.
        fish._leave_group()


def _count_kills(stock: Population, day: int) -> None:
    deaths = stock.deaths_in_lake()
    for fish in (stock.smolts, stock.at_sea, stock.spawners):
        deaths += stock.books.deaths_on(range(day + 1), fish)
    for (_, cause), dead in stock.books.deaths.items():
        deaths[cause] += dead
    for acting in stock.processes.acting.values():
        acting.kills += deaths[acting.cause]

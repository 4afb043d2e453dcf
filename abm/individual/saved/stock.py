"""What a saved model keeps of each stock. The names here are those of the format, and never change.

A stock is loaded by making it anew from its scenario, and then putting these values in. So whatever is not listed must
follow from the scenario, and whatever a file lacks keeps the value that it is made with.
"""

from collections.abc import Mapping
from operator import attrgetter
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from abm.individual.population import BroodInLake, Population
from abm.individual.record import Record
from abm.individual.saved.values import Own
from abm.results.kept import KeptRows
from abm.scenarios.calibration import Calibrated
from abm.scenarios.scenario import Scenario
from abm.years.climate import draw_deviates
from abm.years.streams import Streams
from agents.emergence import FryTraits
from agents.fates import Fates
from agents.kinship import Kinship
from agents.storage.threads import Threads
from environment.hatchery.fence import Fence
from environment.hazards.party import Budget
from environment.lake.energy import EnergyBudget
from environment.lake.habitats import USUAL_HABITATS, LakeHabitat
from environment.lake.pikeminnow import LivingPikeminnow
from environment.lake.rules import Guild, Lake
from environment.processes.hooks import Acting, FirstAsking
from environment.processes.process import Process
from environment.processes.series import Series


def attributes_named(*paths: str) -> dict[str, str]:
    """Each name in the format, with the attribute that holds it. Write `name=path` if an attribute is ever renamed."""
    pairs = (path.partition("=")[::2] for path in " ".join(paths).split())
    return {name.replace("._", ".").lstrip("_"): path or name for name, path in pairs}


STOCK = attributes_named(
    "processes.year processes.written_dates processes.removed days last_week",
    "redds smolts smolt_weight_g reference_odds at_sea spawners harvest_rate settled_ahead inbreeding",
    "season fleet counted_escapement counted_catch",
    "lake.fry lake.yearlings lake.week lake.growth_mm lake._key lake._dead_rows lake.eaten_g lake.gains_mm",
    "hatchery.captives hatchery.young hatchery._trays",
    "books.counts books.deaths books.clipped books._opening",
    "registry.families registry._next_family registry._next_id",
    "registry.genetics._keys registry.genetics._families registry.genetics._groups",
)
RECORD = attributes_named(
    "_detailed _parameters _years _measured _deaths _details _pedigree _clipped _smolts_watched_in _oldest"
)
WEEKS = attributes_named("rows dead_so_far")
SURVEYS = attributes_named("findings fish releases")
PEDIGREE = attributes_named("_ancestors _sizes _recent")
KINSHIP = attributes_named("inbreeding _has_parents _alleles _key")
FENCE = attributes_named("key planned prespawn")
BUDGET = attributes_named("key left")
PIKEMINNOW = attributes_named("fish appetite _ids._next_id _max_agents _usual_appetite _young_survival")
PROCESS = attributes_named("results has_been_on kills has_killed")


def values_in(holder: Any, attributes: Mapping[str, str]) -> Any:
    return None if holder is None else {name: attrgetter(path)(holder) for name, path in attributes.items()}


def put(holder: Any, attributes: Mapping[str, str], values: Mapping[str, Any] | None) -> Any:
    """Returns the holder with the values in it, or None if there are none."""
    for name, value in (values or {}).items():
        *owners, last = attributes[name].split(".")
        owner = attrgetter(".".join(owners))(holder) if owners else holder
        if isinstance(table := getattr(owner, last, None), dict):
            table.clear()
            dict.update(table, value)
        else:
            setattr(owner, last, value)
    return None if values is None else holder


class Scenarios:
    """The scenarios of a model as plain values, each once."""

    def __init__(self) -> None:
        self.values: list[dict[str, Any]] = []
        self._places: dict[int, int] = {}

    def number_of(self, scenario: Scenario) -> int:
        if id(scenario) not in self._places:
            self._places[id(scenario)] = len(self.values)
            self.values.append(_plain(scenario))
        return self._places[id(scenario)]


def _plain(value: Any) -> Any:
    if callable(value) or (
        isinstance(value, Process) and not type(value).__module__.startswith("environment.")
    ):
        return Own(value)
    if isinstance(value, BaseModel | dict):
        return {name: _plain(each) for name, each in dict(value).items()}
    return value.as_lines() if isinstance(value, Series) else value


def describe_stock(stock: Population, record: Record, scenarios: Scenarios) -> dict[str, Any]:
    rules = {
        "given": record._scenario,
        "calibrated": stock.processes.described,
        "in force": stock.scenario,
        "of the brood": stock.brood.rules,
    }
    return {
        "scenarios": {name: scenarios.number_of(scenario) for name, scenario in rules.items()},
        "first id": stock.registry.first_id,
        "streams": dict(stock.streams),
        "deviates": stock.deviates,
        "stock": values_in(stock, STOCK),
        "brood": [stock.brood.year, stock.brood.year_effect],
        "lake": [_plain(stock.lake.lake), stock.lake.year_effect],
        "pedigree": values_in(stock.pedigree, PEDIGREE),
        "kinship": values_in(stock.registry.genetics.kinship, KINSHIP),
        "fence": values_in(stock.fence, FENCE),
        "budgets": {cohort: values_in(budget, BUDGET) for cohort, budget in stock.budgets.items()},
        "processes": {stream: _describe_process(acting) for stream, acting in stock.processes.acting.items()},
        "record": values_in(record, RECORD),
        "adults": record._adults and _packed(record._adults),
        "weeks": values_in(record._weeks, WEEKS),
        "surveys": values_in(record._surveys, SURVEYS),
        "kept weeks": {name: _packed(rows) for name, rows in record._weeks.kept.items()}
        if record._weeks
        else {},
    }


def _packed(rows: KeptRows) -> list[NDArray]:
    return [np.frombuffer(each, np.uint8) for each in rows.packed()]


def _describe_process(acting: Acting) -> dict[str, Any]:
    state: Any = dict(vars(acting.state))
    if isinstance(state.get("living"), LivingPikeminnow):
        state["living"] = values_in(state["living"], PIKEMINNOW)
    askings = {
        key: [year, Own(then), *results] for key, (year, then, *results) in acting.first_askings.items()
    }
    return {
        "state": Own(acting.state) if acting.is_own else state,
        "askings": askings,
        **values_in(acting, PROCESS),
    }


def rebuild_stock(
    stock: Population,
    saved: Mapping[str, Any],
    scenarios: list[Scenario],
    trial: int,
    fates: Fates,
    pool: Threads | None,
) -> Record:
    """Fill an empty stock, whose processes then wait for `adopt_processes`. Returns its record."""
    given, calibrated, in_force, of_brood = (
        scenarios[saved["scenarios"][name]] for name in ("given", "calibrated", "in force", "of the brood")
    )
    streams = Streams(given.run.seed, trial, given.stock)
    streams.update(saved["streams"])
    deviates = draw_deviates(Streams(given.run.seed, trial, given.stock), given.years) | saved["deviates"]
    Population.__init__(stock, calibrated, streams, deviates, fates, first_id=saved["first id"], pool=pool)
    put(stock, STOCK, saved["stock"])
    stock.registry._room = stock.registry.families
    stock.registry.genetics.kinship = put(object.__new__(Kinship), KINSHIP, saved["kinship"])
    stock.pedigree = put(stock.pedigree, PEDIGREE, saved["pedigree"])
    stock.fence = put(object.__new__(Fence), FENCE, saved["fence"])
    stock.budgets = {name: put(object.__new__(Budget), BUDGET, own) for name, own in saved["budgets"].items()}
    stock.follow(in_force)
    stock.hatchery.adopt(in_force.hatchery, in_force.lake.emergence)
    stock.brood = BroodInLake(saved["brood"][0], saved["brood"][1], of_brood)
    stock.lake.adopt(_lake(saved["lake"][0]), saved["lake"][1])
    for is_own, processes in ((False, in_force.built_in_processes), (True, in_force.mechanisms)):
        for name, process in processes.items():
            if (acting := Acting(name, process, is_own, [stock.processes])).stream in saved["processes"]:
                stock.processes.acting[acting.stream] = _rebuild_process(
                    acting, saved["processes"][acting.stream]
                )

    record = put(
        Record(given, trial, Calibrated(calibrated, {}, 0), {}, detailed=False), RECORD, saved["record"]
    )
    record._adults = None if saved["adults"] is None else KeptRows.unpacked(saved["adults"])
    put(record._surveys, SURVEYS, saved.get("surveys"))
    if record._weeks:
        put(record._weeks, WEEKS, saved["weeks"])
        record._weeks.kept = {name: KeptRows.unpacked(parts) for name, parts in saved["kept weeks"].items()}
    return record


def _lake(values: Mapping[str, Any]) -> Lake:
    """It is not checked, since a process may have given it any values."""
    guilds = {name: Guild.model_construct(**guild) for name, guild in values["guilds"].items()}
    emergence = FryTraits.model_construct(**values["emergence"])
    parts = {
        "guilds": guilds,
        "emergence": emergence,
        "energy_budget": EnergyBudget.model_construct(**values.get("energy_budget", {})),
        "habitats": {
            name: LakeHabitat.model_validate(own)
            for name, own in values.get("habitats", USUAL_HABITATS).items()
        },
    }
    return Lake.model_construct(**{**values, **parts})


def _rebuild_process(acting: Acting, saved: Mapping[str, Any]) -> Acting:
    put(acting, PROCESS, {name: saved[name] for name in PROCESS})
    acting.first_askings = {key: FirstAsking(*first) for key, first in saved["askings"].items()}
    acting.state = saved["state"] if acting.is_own else SimpleNamespace(**saved["state"])
    if not acting.is_own and (living := saved["state"].get("living")):
        process: Any = acting.process
        acting.state.living = put(
            LivingPikeminnow(process, 10, acting.stocks[0].streams[acting.stream]), PIKEMINNOW, living
        )
    return acting

"""What a saved model keeps beside its stocks: its date, its tagged fish, Mesa's part, and whatever a user has added."""

import sys
from collections.abc import Mapping, Sequence
from types import MemberDescriptorType, NoneType
from typing import Any

import mesa

from abm.individual.mesa_versions import awaits_events, skip_steps
from abm.individual.population import Population, adopt_processes
from abm.individual.saved.stock import (
    Scenarios,
    attributes_named,
    describe_stock,
    put,
    rebuild_stock,
    values_in,
)
from abm.individual.saved.values import Own, Reader, Written, write
from abm.scenarios.plugins.running import neighbours
from abm.scenarios.scenario import Scenario
from agents.fates import Fates, Origin, Place
from agents.storage.cohort import Event
from agents.storage.threads import Threads
from agents.tagged import TaggedFish, Tags

REPORTED = ("year", "day", "fry_alive", "smolts_alive", "spawners_alive")
"""What the model's own `datacollector` collects."""
MODEL = attributes_named("trial year week running _is_shown _fish_were_changed fates.names")
TAGGED = attributes_named("unique_id stock brood_year mother father sex fate _traits _cohort _row")
_OURS = {
    *MODEL.values(),
    "scenario",
    "fates",
    "tags",
    "_tagged",
    "stocks",
    "_records",
    "population",
    "datacollector",
}
_OF_A_TAG = {*TAGGED.values(), "origin", "log", "_to_come", "model"}
_FLAGS = (NoneType, bool)
"""The types of what Mesa itself puts on an agent, such as `pos` and `_removed`. They need no pickle."""


def describe(model: Any, base: type) -> Written:
    """`base` is the class that a model has unless it is of a user's own."""
    tagged, stocks, scenarios = model.tags.everyone, list(model.stocks.values()), Scenarios()
    subclassed = [] if type(model) is base else [model]
    subclassed += [fish for fish in tagged if type(fish) is not TaggedFish]
    for kind in {type(each) for each in subclassed if type(each).__module__ == "__main__"}:
        if any(name.startswith("__") and not name.endswith("__") for name in getattr(kind, "__slots__", ())):
            raise TypeError(f"{kind.__name__} has a slot whose name begins with two underscores")
    saved = {
        "classes": Own(subclassed) if subclassed else None,
        "tag as": None if model._tagged is TaggedFish else Own(model._tagged),
        "model": values_in(model, MODEL),
        "threads": stocks[0].pool.count if stocks[0].pool else 1,
        "scenario": scenarios.number_of(model.scenario),
        "stocks": [describe_stock(stock, model._records[stock], scenarios) for stock in stocks],
        "scenarios": scenarios.values,
        "tagged": [_describe_tagged(fish) for fish in tagged],
        "mesa": _describe_mesa(model),
    }
    has_processes = any(
        stock.scenario.all_mechanisms or stock.processes.described.all_mechanisms for stock in stocks
    )
    saved["modules"] = Own(dict(neighbours)) if has_processes or subclassed else {}
    written = write(saved, [model, model.tags, *stocks, *tagged], subclassed)
    return written._replace(tree={"stocks": len(stocks), "tagged": len(tagged)} | written.tree)


def _state_of(thing: object) -> dict[str, Any]:
    """A user's class may say what of it is to be kept."""
    match state := thing.__getstate__():
        case (dict() as attributes, dict() as slots):
            return attributes | slots
    return state if isinstance(state, dict) else vars(thing)


def _fill(thing: object, state: Mapping[str, Any]) -> None:
    """Put in attributes, and a user's `__slots__`, without calling the class's own code."""
    for name, value in state.items():
        if isinstance(getattr(type(thing), name, None), MemberDescriptorType):
            object.__setattr__(thing, name, value)
        else:
            vars(thing)[name] = value


def _describe_tagged(fish: TaggedFish) -> dict[str, Any]:
    added = {name: value for name, value in _state_of(fish).items() if name not in _OF_A_TAG}
    return {
        "fish": values_in(fish, TAGGED),
        "origin": int(fish.origin),
        "is an agent": fish in fish.model.agents,
        "events": [
            [(*event[:3], int(event.place)) for event in events] for events in (fish.log, fish._to_come)
        ],
        "added": added if all(type(value) in _FLAGS for value in added.values()) else Own(added),
    }


def _describe_mesa(model: Any) -> dict[str, Any]:
    """Mesa's own objects are pickled only if they hold a user's agents, events or reporters."""
    collector, mesas = model.datacollector, vars(mesa.Model())
    has_users = awaits_events(model) or not all(isinstance(agent, TaggedFish) for agent in model.agents)
    kept_out = {"step", "_user_step", *_OURS, *(() if has_users else mesas)}
    added = {name: value for name, value in _state_of(model).items() if name not in kept_out}
    is_usual = (
        type(collector) is mesa.DataCollector
        and collector.model_reporters == {name: name for name in REPORTED}
        and not (collector.agent_reporters or collector.agenttype_reporters or collector.tables)
    )
    collected = {
        name: vars(collector)[name]
        for name in ("model_vars", "_collection_steps")
        if is_usual and name in vars(collector)
    }
    return {
        "steps": model.steps,
        "rng": model.rng,
        "random": model.random.getstate(),
        "collected": collected,
        "added": Own(added | ({} if is_usual else {"datacollector": collector}))
        if added or not is_usual
        else {},
        "has own agents or events": has_users,
    }


def rebuild(tree: Mapping[str, Any], arrays: bytes | memoryview, pickled: bytes, base: type) -> Any:
    kinds = [base, Tags, *[Population] * tree["stocks"], *[TaggedFish] * tree["tagged"]]
    reader = Reader(tree, arrays, pickled, kinds)
    (model, tags, *others), saved = reader.known, reader.values
    stocks, tagged = others[: tree["stocks"]], others[tree["stocks"] :]
    Tags.__init__(tags)
    for name, module in saved["modules"].items():
        sys.modules.setdefault(name, module)
    scenarios = [Scenario.model_validate(values) for values in saved["scenarios"]]

    mesa.Model.__init__(model, rng=saved["mesa"]["rng"])
    model.scenario, model.fates, model.tags = scenarios[saved["scenario"]], Fates(), tags
    put(model, MODEL, saved["model"])
    pool = Threads(saved["threads"]) if saved["threads"] > 1 else None
    model._records = {
        stock: rebuild_stock(stock, own, scenarios, model.trial, model.fates, pool)
        for stock, own in zip(stocks, saved["stocks"], strict=True)
    }
    adopt_processes(stocks)
    model.stocks, model.population = {stock.scenario.stock: stock for stock in stocks}, stocks[0]
    model._tagged = saved["tag as"] or TaggedFish
    _rebuild_tagged(model, tagged, saved["tagged"])
    _rebuild_mesa(model, saved["mesa"])
    for each in (model, *tagged):
        if hasattr(type(each), "__setstate__"):
            each.__setstate__(dict(vars(each)))
    reader.rewind_streams()
    return model


def _rebuild_tagged(model: Any, tagged: Sequence[Any], saved: Sequence[Mapping[str, Any]]) -> None:
    for fish, own in zip(tagged, saved, strict=True):
        fish._join(model)
        _fill(fish, {TAGGED[name]: value for name, value in own["fish"].items()} | own["added"])
        log, to_come = (
            [Event._make([*event, Place(place)]) for *event, place in events] for events in own["events"]
        )
        vars(fish).update(origin=Origin(own["origin"]), log=log, _to_come=to_come)
        model.tags.everyone.append(fish)
        if fish.fate is None:
            model.tags.living[fish.unique_id] = fish
        if not own["is an agent"]:
            model.deregister_agent(fish)
    model.tags.watch_groups(list(model._cohorts()))


def _rebuild_mesa(model: Any, saved: Mapping[str, Any]) -> None:
    model.rng, model.datacollector = saved["rng"], mesa.DataCollector({name: name for name in REPORTED})
    model.random.setstate(saved["random"])
    vars(model.datacollector).update(saved["collected"])
    if not saved["has own agents or events"]:
        skip_steps(model, saved["steps"])
    _fill(model, saved["added"])

"""The living lake's mechanisms against what theory says of them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from abm import Scenario, SockeyeModel, load_scenario, simulate_broods
from agents.fry import weight_at
from environment import Fish, Now, Process
from environment.lake.energy import weight_next_day
from experiments.running.trials import run
from experiments.validation.checks import THEORY, Check, Effort, Section
from experiments.validation.estimate import Estimate

_DAILY_GROWTH = {
    (0.2, 0.25): (1.825, 1.823, -0.530),
    (0.2, 1): (8.413, 11.534, 9.958),
    (2, 0.5): (2.185, 2.579, 0.925),
    (8, 0.25): (0.502, 0.274, -1.219),
    (8, 1): (2.918, 3.877, 2.651),
}
"""By grams and share of the largest ration, 100 times the log of a day's growth at 4, 12 and 20 C."""
_TEMPERATURES = (4, 12, 20)
_FOOD_KG = {"rich": 60, "middling": 30, "poor": 10}
_CAP = 1000
_FEEDING_MM, _HELD_MM, _FEEDING_HAZARD, _CAPACITY_KG = 4, 0.5, 0.1, 300


def section(effort: Effort) -> Section:
    return Section(
        "The living lake",
        "The growth rates are from a separate implementation of the same published equations. The other rows are "
        "simulated fish against a closed form, in lakes that are stripped to one mechanism. The tolerances are ours.",
        [*_budget(), *_ideal_free(), *_fear(), *_held_growth(effort), *_swamping(effort), _rescue(effort)],
        kind=THEORY,
    )


def _bare_lake(values: dict[str, Any]) -> Scenario:
    """Identical fry that emerge on one day, and that nothing kills."""
    bare = {
        "years": 2,
        "start.spawners": {2005: 100},
        "lake": {"guilds": {}, "habitats": {}, "winter_hazard": 0, "year_effect": "off", "inshore_days": 0},
        "lake.emergence": {"day": "Apr 1", "sd_days": 0, "delay_per_spawning_day": 0, "vigour_cv": 0},
        "lake.energy_budget.enabled": False,
        "habitat_choice": {"enabled": False, "boldness.sd": 0},
        "zooplankton.enabled": False,
        "predator_response.enabled": False,
        "run.max_agents": _CAP,
    }
    lake = {"lake.habitats.open": {"food": 1}} if not any("habitats" in key for key in values) else {}
    return load_scenario("living-lake", bare | lake | values).as_description()


def _budget() -> list[Check]:
    checks = []
    for (grams, ration), rates in _DAILY_GROWTH.items():
        for degrees, rate in zip(_TEMPERATURES, rates, strict=True):
            ours = 100 * np.log(weight_next_day(grams, ration, degrees, 2800) / grams)
            name = f"A day's growth (%) of a {grams:g} g fry on {ration:.0%} of its largest ration at {degrees} C"
            checks.append(
                Check.near(name, rate, 0.01 * abs(rate), "independent", aggregate=ours, style=".3f")
            )
    values = {"lake.energy_budget": {"enabled": True, "ration_share": 0.3}}
    values["lake.habitats.open"] = {"temperature_c": 12, "food_capacity_kg": 1e12}
    lake = _bare_lake(values)
    grams = weight_at(lake.lake.emergence.length_mm)
    for _ in range(52 * 7):
        grams = weight_next_day(grams, 0.3, 12, 2800)
    fish = simulate_broods(lake, [100])["smolt_weight_g"][0]
    name = "Grams of a smolt that grew week by week, against the same budget day by day"
    return [*checks, Check.near(name, grams, 0.03 * grams, "independent", individual=fish)]


def _shares(values: dict[str, Any]) -> pd.Series:
    """Each habitat's mean share of the fry, from May until the year ends."""
    habitats = {f"lake.habitats.{name}": {"food_capacity_kg": kg} for name, kg in _FOOD_KG.items()}
    lake = _bare_lake(
        habitats | {"years": 1, "habitat_choice.enabled": True, "run.keep_weeks": True} | values
    )
    fry = SockeyeModel(lake).run().weeks.query("stage == 'fry' and week > 18")
    fish = fry.pivot_table("fish", "week", "place", "sum", fill_value=0).reindex(
        columns=list(_FOOD_KG), fill_value=0
    )
    return fish.div(fish.sum(axis=1), axis=0).mean()


def _ideal_free() -> list[Check]:
    checks, by_turns = [], {turns: _shares({"habitat_choice.turns": turns}) for turns in (32, 256)}
    for turns, shares in by_turns.items():
        for name, kg in _FOOD_KG.items():
            title = f"Equal fry in the {name} habitat, choosing in {turns} turns"
            food = kg / sum(_FOOD_KG.values())
            checks.append(Check.near(title, food, 0.02, "independent", individual=shares[name], style=".1%"))
    return checks


class _Hungry(Process):
    """Every other fry loses a fifth of its weight in the week that ends on 27 May."""

    def growth_in_lake(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        return np.where(fish.female, -0.07 * fish.length_mm, 0) if now.day == 147 else usual


def _fear() -> list[Check]:
    def guild(predators: float) -> dict[str, Any]:
        return {
            "lake.guilds.trout": {
                "zone": "rich",
                "response": 1,
                "predators": predators,
                "half_saturation": 1e6,
            }
        }

    none, some, many = (_shares(guild(predators))["rich"] for predators in (0, 1000, 3000))
    falls = {"a few predators": none - some, "three times as many": some - many}
    checks = [
        Check(
            f"Fall in the rich habitat's share with {name}",
            "above 0",
            0.02,
            np.inf,
            "independent",
            None,
            fall,
            ".1%",
        )
        for name, fall in falls.items()
    ]
    habitats = {"lake.habitats.rich": {"food_capacity_kg": 1e9}, "lake.habitats.poor": {"food": 0.3}}
    rules = {"habitat_choice": {"enabled": True, "boldness.sd": 0.6}, "mechanisms.hungry": _Hungry()}
    model = SockeyeModel(_bare_lake(habitats | guild(15_000) | rules), max_agents=0)
    while model.day < 154:
        model.step()
    fish = Fish(model.fry, model.year, model.day)
    hungry, fed = (np.mean(fish.habitat[which] == 0) for which in (fish.female, ~fish.female))
    title = "Share of hungry fry in the risky habitat, less that of fed ones"
    return [*checks, Check(title, "above 0", 0.02, np.inf, "independent", None, hungry - fed, ".1%")]


class _FeedJustEnough(Process):
    """A fry leaves its refuge only when it has fallen behind a steady gain in length."""

    def choose_habitat(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        weeks = (now.day - 91) // 7 % 52
        gain_mm = now.habitats.gain_mm(fish)[:, now.habitats.arena]
        # Fry have their own points at which to feed, so that they do not all come out together.
        is_behind = fish.length_mm + gain_mm * (fish.id * 2**0.5 % 1) < 27 + _HELD_MM * (weeks + 1)
        return np.where(is_behind, now.habitats.arena, now.habitats.refuge)


def _held_growth(effort: Effort) -> list[Check]:
    """Walters and Korman's foraging arena. Time at risk rises in step with the biomass that shares the food."""
    guild = {"zone": "arena", "response": 1, "half_risk_length_mm": 1e6, "half_saturation": 1e6, "ration": 10}
    values = {
        "lake.growth_mm_per_week": _FEEDING_MM,
        "lake.food_capacity_kg": _CAPACITY_KG,
        "lake.habitats.arena": {"food": 1},
        "lake.habitats.refuge": {"food": 0},
        "lake.guilds.hunters": guild | {"predators": _FEEDING_HAZARD * 1e5},
        "spawning.redd_sites": 1e9,
        "mechanisms.feeding": _FeedJustEnough(),
    }
    broods = simulate_broods(_bare_lake(values), [30, 300, 1000, 2000], replicates=effort.trials(4, 1))
    # A week's hazard is a + b N, so that 1 / N changes linearly from week to week.
    least = _FEEDING_HAZARD * _HELD_MM / _FEEDING_MM
    weeks = np.arange(52)
    crowding = least * weight_at(27 + _HELD_MM * weeks) / 1000 / _CAPACITY_KG @ np.exp(-least * weeks)
    broods["ratio"] = broods["smolts"] / (
        np.exp(-52 * least) * broods["fry"] / (1 + crowding * broods["fry"])
    )
    return [
        Check.near(
            f"Smolts of {spawners:,} spawners whose fry feed just enough, over Beverton and Holt's curve",
            1,
            0.03,
            "independent",
            individual=own["ratio"].mean(),
            style=".3f",
        )
        for spawners, own in broods.groupby("spawners")
    ]


def _swamping(effort: Effort) -> list[Check]:
    """The sum over the nights of Holling's type II, for normal dates of leaving. Nothing else kills in the river."""
    checks = []
    for spawners, cap in ((30, 0), (300, 0), (300, 100)):
        values = {"outlet.enabled": True, "ocean.downstream_share": 0, "migration.smolt_day": "May 20"}
        lake = _bare_lake(values | {"run.max_agents": cap})
        broods = simulate_broods(lake, [spawners], replicates=effort.trials(10, 3))
        days = (np.arange(85, 274) - 0.5 - lake.migration.smolt_day) / lake.migration.smolt_sd_days
        nights = np.outer(broods["smolts"], np.diff(ndtr(days)))
        room, risk = lake.outlet.predators * lake.outlet.ration, lake.outlet.lone_risk
        expected = (nights * risk * room / (room + risk * nights)).sum(axis=1)
        name = f"Smolts of {spawners} spawners eaten at the outlet, over the closed form"
        fish = Estimate.mean_of(broods["outlet.deaths"] / expected)
        if cap:
            name += f", under a cap of {cap}"
        checks.append(Check.near(name, 1, 0.02, "independent", individual=fish, style=".3f"))
    return checks


def _rescue(effort: Effort) -> Check:
    """A sink that leaves r spawners for each one settles at the strays that it gets over 1 - r."""
    share, eggs_that_live, years = 0.02, 0.0125, effort.trials(100, 50)
    start = {"start": {"spawners": dict.fromkeys(range(2002, 2006), 2000)}}
    sink = start | {"spawning.redd_sites": 1e9, "spawning.egg_survival": eggs_that_live}
    values = {
        "years": years,
        "lake.habitats": {"inshore": {"place": "inshore"}, "offshore": {"food": 1}},
        "ocean": {
            "survival": 0.02,
            "survival_sd": 0,
            "size_drives_survival": False,
            "age_shares": [0, 1, 0, 0],
        },
        "spawning": {"prespawn_mortality": 0, "prespawn_sd": 0},
        "fishery.harvest_rate": 0,
    }
    lake = _bare_lake(values).with_values(
        {"stocks": {"source": start, "sink": sink}, "straying.source.sink": share, "run.max_agents": 200}
    )
    ground, ocean = lake.spawning, lake.ocean
    replaced = 0.5 * ground.eggs_of(ocean.female_lengths_cm[1]) * eggs_that_live * ocean.survival
    found = run(lake, trials=effort.trials(8, 2), **effort.how).years.query("year >= 2040")
    spawners = found.pivot_table("spawners", "trial", "stock")
    strays = share * spawners["source"] / (1 - share)
    fish = Estimate.mean_of(spawners["sink"] / (strays / (1 - replaced)))
    name = "Spawners at which strays hold a sink, over the closed form"
    return Check.near(name, 1, 0.05, "independent", individual=fish, style=".3f")

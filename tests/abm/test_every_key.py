"""Whatever a user changes either acts, or the product says why it does not."""

import warnings
from functools import cache
from typing import Literal, get_args, get_origin
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from pydantic import BaseModel

from abm import InputError, Scenario, calibrate, load_scenario
from abm.scenarios.errors import _keys
from abm.scenarios.idle.findings import findings
from abm.scenarios.idle.reasons import CALIBRATED_AWAY
from abm.years.streams import Streams
from experiments import run

EXCEPTIONS = {
    "format_version": "It has only one allowed value.",
    "description": "It is a label for the page.",
    "provenance": "It records what was set, and is the source of the warnings themselves.",
    "changes": "It holds other keys, and every key is tried in it.",
    "stocks": "It holds other keys. test_changes.py and test_watershed.py try it.",
    "mechanisms": "It holds the user's own classes. test_mechanisms.py and test_journey.py try them.",
    "calibration.mechanisms": "It names the user's own classes. test_calibration.py tries it.",
    "draws": "It holds other keys' values. test_draws.py tries it.",
    "straying": "It names stocks. test_straying.py tries it.",
    "run.keep_weeks": "It adds tables, which test_weeks.py tries.",
    "habitat_choice.boldness.appears": "It has only one allowed value.",
    "run.engine": "Every other key is tried on both.",
}
YEARS = 14
SCENES = {
    "plain": {},
    "everything on": {
        "migration.en_route_mortality": 0.1,
        "spawning": {"mate_search.half_saturation_males": 50, "milfoil.spread": 0.05, "fouling": 0.1},
        "spawning.early_entry.drives_mortality": True,
        "lake": {"subyearling_share": 0.05, "summer_hazard": 0.1},
        "ocean": {"size_drives_survival": True, "size_drives_maturity": True},
        "pikeminnow": {"enabled": True, "milfoil": 0.2, "gears.gillnet.effort": 0.2},
        "fishery": {"escapement_floor": 100, "max_rate": 0.28},
        "hatchery": {"share_lake": True, "last_year": 2012, "smolt_survival": 0.4, "take_clipped": True},
        "habitat": {"productivity": 1.1, "depensation": 0.9, "last_year": 2014},
        "curve.priors.depensation": 3000,
        "aggregate.holdovers": True,
    },
    "evolving": {
        "temperature": {"enabled": True, "half_death_degree_days": 850},
        "hatchery_fitness.enabled": True,
        "inbreeding.lethal_equivalents": 2,
        "traits.arrival_day.heritability": 0.3,
        "migration.arrival_day": "Aug 1",
        "ocean.size_drives_survival": True,
    },
    "living": {
        "calibration.fit": [],
        "curve.posterior": "none",
        "years": 6,
        "lake.energy_budget": {"enabled": True, "ration_share": 0.3},
        "lake.habitats.deep": {"food": 0.1, "food_capacity_kg": 100},
        "lake.food_capacity_kg": 1000,
        "habitat_choice.enabled": True,
        "zooplankton": {"enabled": True, "half_level_kg": 500},
        "predator_response": {"enabled": True, "kg_per_predator": 0.1},
        "outlet.enabled": True,
        "pikeminnow": {"enabled": True, "sockeye_share": 0.5},
        "ocean.size_drives_survival": True,
    },
    "everything off": {
        "hatchery.enabled": False,
        "curve": {"posterior": "none"},
        "calibration.fit": [],
        "lake": {"year_effect": "off", "holdover_share": 0},
        "ocean": {"survival_sd": 0, "starting_anomaly": 0, "age_shares": [0, 1, 0, 0]},
        "spawning.prespawn_sd": 0,
        "fishery": {"harvest_rate": 0, "forecast_sd": 0},
    },
}
# Where a value must be chosen with care to be valid, or to be met within a few years.
OTHER_VALUES = {
    "stock": "another",
    "first_year": 2007,
    "years": 9,
    "curve.observations": "cultus_fence",
    "curve.posterior": "ricker",
    "curve.gamma": -0.5,
    "curve.max_anomaly": 0,
    "ocean.max_anomaly": 0,
    "curve.refuge": 2000,
    "fishery.depensation": 3000,
    "ocean.anomaly_year": 2005,
    "hatchery.max_share": 0.01,
    "objectives.target": 500,
    "spawning.milfoil.first_year": 2010,
    "spawning.prespawn_autocorrelation": 0.95,
    "curve.priors.depensation": 500,
    "calibration.fit": ["lake.winter_hazard"],
    "lake.name": "Long Lake",
    "lake.guilds.shore.zone": "offshore",
    "lake.habitats.offshore.temperature_c": 15,
    "lake.habitats.offshore.food_capacity_kg": 10,
    "predator_response.guilds": ["shore"],
    "habitat_choice.turns": 1,
    "lake.starving_condition": 0.99,
    "lake.winter_starts": "Dec 15",
    "lake.year_effect": "eggs",
    "pikeminnow.guilds": ["shore"],
    "pikeminnow.gears.gillnet.first_year": 2009,
    "pikeminnow.gears.gillnet.last_year": 2009,
    "pikeminnow.gears.gillnet.to_mm": 300,
    "pikeminnow.gears.gillnet.catches": {2008: 5000},
    "migration.observed_timing": [[0.2, 0.6, 1]],
    "ocean.age_shares": [0.1, 0.5, 0.3, 0.1],
    "fishery.max_rate": 0.1,
    "fishery.escapement_floor": 300,
    "fishery.openings.johnstone_strait.opens": "Aug 25",
    "hatchery.first_year": 2007,
    "hatchery.last_year": 2009,
    "hatchery.take_share": 0.01,
    "hatchery.mates_per_female": 1,
    "hatchery.unfed_fry_releases": 50_000,
    "hatchery.fed_fry_releases": 50_000,
    "hatchery.smolt_releases": 5000,
    "hatchery.captive.last_year": 2005,
    "hatchery.captive.age_shares": [1, 0, 0],
    "habitat.first_year": 2010,
    "habitat.last_year": 2011,
    "objectives.extinction_limit": 1e7,
    "objectives.generation_limit": 1e7,
    "objectives.cycle_limit": 1e7,
    "objectives.extinction_rule": "any_year",
    "temperature.river_c": 19,
    "temperature.reference_year": 1980,
    "hatchery.unclipped_share": 0.1,
    "run.trials": 3,
    "run.max_agents": 30,
    "run.shown_trial": 1,
    "spawning.mate_search.half_saturation_males": 500,
}
# Thresholds and ceilings act only in a year that meets them, so these are tried where one does.
CONTEXTS = {
    "living: lake.habitats.offshore.place": {"habitat_choice.enabled": False},
    "living: habitat_choice.hunger": {"lake.food_capacity_kg": 20, "lake.habitats.deep.food": 0.3},
    "spawning.prespawn_over_one": {"spawning.prespawn_mortality": 0.8},
    "hatchery.take_clipped": {"hatchery": {"max_take": 5000, "take_share": 0.05}},
    "objectives.extinction_rule": {"objectives.extinction_limit": 200, "drivers.harvest_rate": {2009: 1}},
    "spawning.fecundity_exponent": {"spawning.reference_length_cm": 40},
    "lake.emergence.delay_per_spawning_day": {"run.keep_adults": True, "lake.emergence.sd_days": 1},
    "lake.yearling_growth": {"run.keep_adults": True, "lake.holdover_share": 0.3},
    "ocean.length_sd_cm": {"run": {"keep_adults": True, "max_agents": 2000}},
    "hatchery.mates_per_female": {"run": {"keep_adults": True, "max_agents": 2000}, "hatchery.max_take": 30},
    "ocean.reference_weight_g": {"run.keep_adults": True},
    "ocean.male_lengths_cm": {"run.keep_adults": True},
    "habitat.last_year": {"habitat.productivity": 0.3},
    "pikeminnow.traits.final_length_cv": {"pikeminnow.gears.gillnet": {"from_mm": 400, "effort": 3}},
    "migration.northern_share": {"run.keep_adults": True},
    "migration.northern_sd": {"run.keep_adults": True},
    "calibration.fit": {"lake.winter_hazard": 2},
    "spawning.early_entry.drives_mortality": {"spawning.early_entry.usual_mortality": 0.4},
    "spawning.prespawn_autocorrelation": {"spawning.prespawn_sd": 1.5},
    "run.seed": {"ocean.survival_sd": 0.5},
    "objectives.count": {
        "objectives": {"generation_limit": 1500, "cycle_limit": 0},
        "hatchery.smolt_capacity": 200_000,
    },
}
ONLY_DRAWS = ("stock", "run.seed", "run.max_agents")
"""It is their job to give other random numbers."""
LIVING = (
    *("lake.energy_budget", "lake.habitats", "lake.starving_condition", "habitat_choice", "zooplankton"),
    *("predator_response", "outlet", "pikeminnow.sockeye_share", "pikeminnow.usual_sockeye_kg"),
)
REDRAWS, STANDARD_DEVIATIONS = 30, 6
ENTRIES = {
    "lake.habitats": "offshore",
    "lake.guilds": "shore",
    "fishery.openings": "johnstone_strait",
    "pikeminnow.gears": "gillnet",
}


def every_key():
    cultus = load_scenario("cultus")
    for key in _keys(Scenario):
        if key in ENTRIES:
            yield from (f"{key}.{ENTRIES[key]}.{name}" for name, _ in cultus.value(key)[ENTRIES[key]])
        elif key.split(".")[0] not in EXCEPTIONS and key not in EXCEPTIONS:
            yield key


def other_values(scenario, key):
    """Values that differ from the key's own, the likeliest to be allowed first."""
    value, section = scenario.value(key), scenario.value(key.rpartition(".")[0]) if "." in key else scenario
    kind = (
        type(section).model_fields[key.rpartition(".")[2]].annotation
        if isinstance(section, BaseModel)
        else None
    )
    if key in OTHER_VALUES and OTHER_VALUES[key] != value:
        yield OTHER_VALUES[key]
    if get_origin(kind) is Literal:
        yield from (choice for choice in get_args(kind) if choice != value)
    elif isinstance(value, bool):
        yield not value
    elif key.startswith("start."):
        yield {year: 3 * fish for year, fish in value.items()} | {2005: 4000}
    elif key.startswith("drivers."):
        yield {2007: 5000 if key.endswith("releases") else 0.7}
    elif isinstance(value, tuple):
        yield from ([factor * part for part in value] for factor in (0.8, 0.1))
    elif isinstance(value, int | float):
        yield from (
            (int if kind is int else float)(other)
            for other in (0.5 * value, 1.5 * value, 0.4, 3, 0.1 * value, 5 * value, 0, 1, 30 * value)
            if (int if kind is int else float)(other) != value
        )


@cache
def scene(name, engine, context=None):
    run_settings = {"engine": engine, "trials": 2} | ({"max_agents": 20} if engine == "individual" else {})
    values = {"years": YEARS, "run": run_settings, "tags": {"fry": 0, "smolts": 0, "spawners": 0}}
    if engine == "aggregate":
        run_settings["trials"] = 40
    scenario = (
        load_scenario("cultus", values).with_values(SCENES[name]).with_values(CONTEXTS.get(context, {}))
    )
    return scenario.as_description(), outputs(scenario)


def outputs(scenario):
    """Every table that tells what the fish did."""
    with warnings.catch_warnings(action="ignore"):
        results = run(scenario, workers=1)
    tables = {name: table for name, table in results.tables.items() if name not in ("parameters", "limits")}
    return tables | {"adults": results.adults if results.kept_adults else pd.DataFrame()}


def differs(one, other):
    def same(left, right):
        numbers = list(left.select_dtypes("number"))
        return (
            left.shape == right.shape
            and left.drop(columns=numbers).equals(right.drop(columns=numbers))
            and np.allclose(
                left[numbers].astype(float), right[numbers].astype(float), rtol=1e-6, equal_nan=True
            )
        )

    return not all(same(table, other[name]) for name, table in one.items())


def statistics(tables):
    """Each number of the years, and the totals, means and spreads in the other tables, by name."""
    found = tables["years"].drop(columns="stock").groupby("year").mean().stack().to_dict()
    found |= tables["deaths"].groupby(["year", "stage", "cause"])["deaths"].sum().to_dict()
    found |= tables["measures"].drop(columns="stock").mean().fillna(-1).to_dict() | {
        "tags": len(tables["lives"])
    }
    if len(adults := tables["adults"]):
        for traits, of in (
            (["emergence_day"], adults.query("emergence_day > 0")),
            (["length_cm"], adults.query("female")),
        ):
            found |= of[traits].std().to_dict()
        found["older smolts"] = adults.query("freshwater_age == 2")["smolt_weight_g"].mean()
        found["mates"] = adults.query("origin == 'hatchery'").groupby("mother")["father"].nunique().max()
    for name, by, value in (
        ("timing", "event", "day"),
        ("smolt_sizes", "stock", "weight_g"),
        ("ages", "stock", "ocean_age"),
    ):
        for (group, year), rows in tables[name].groupby([by, "year"]):
            mean = np.average(rows[value], weights=rows["fish"])
            found[name, group, year, "mean"] = mean
            found[name, group, year, "spread"] = (
                np.average((rows[value] - mean) ** 2, weights=rows["fish"]) ** 0.5
            )
    return pd.Series(list(found.values()), list(map(str, found)), float)


@cache
def noise(name, context):
    """The mean and the SD of each statistic, when the fish have other random numbers in the same years."""

    class Redrawn(Streams):
        def __missing__(self, process):
            self[process] = super().__missing__(process if process == "curve" else f"{process} {redraw}")
            return self[process]

    runs, (scenario, _) = [], scene(name, "individual", context)
    for redraw in range(REDRAWS):  # noqa: B007
        with patch("abm.individual.model.Streams", Redrawn):
            runs.append(statistics(outputs(scenario)))
    table = pd.concat(runs, axis=1)
    return table.mean(axis=1)[table.notna().all(axis=1)], table.std(axis=1)


def is_beyond_chance(tables, usual, name, context):
    """Counts may be rare, so each has the variance of a Poisson count of at least 1, or more."""
    if any(tables[each].shape[1] != usual[each].shape[1] for each in tables) or any(
        len(tables[each]) != len(usual[each]) for each in ("years", "measures")
    ):
        return True
    (mean, sd), found = noise(name, context), statistics(tables)
    gap = (found.reindex(mean.index).fillna(0) - mean).abs()
    is_count = (mean * REDRAWS * 2).round(6) % 1 == 0
    return (
        gap
        > STANDARD_DEVIATIONS * np.hypot(sd[mean.index], is_count * (sd[mean.index] > 0)) + 1e-9 * mean.abs()
    ).any()


def with_other_values(scenario, key, prefix):
    for value in other_values(scenario, key):
        try:
            yield scenario.with_values({prefix + key: value})
        except InputError:
            continue


def with_another_value(scenario, key, prefix):
    return next(with_other_values(scenario, key, prefix))


def verdict(name, engine, prefix, key):
    """Nothing, if the key does what is said of it. It is tried with stronger values until it does."""
    context = next((each for each in (f"{name}: {key}", key) if each in CONTEXTS), None)
    scenario, usual = scene(name, engine, context)
    for altered in with_other_values(scenario, key, prefix):
        reasons, tables = [reason for reason in findings(altered).values() if reason], outputs(altered)
        moved = differs(usual, tables)
        if reasons and not any(reason.is_partial for reason in reasons):
            return "is said to do nothing, and does" if moved else None
        # With everything off, a key whose effect is limited may have a second reason to do nothing.
        if (moved or (reasons and name == "everything off")) and (
            reasons or engine == "aggregate" or key in ONLY_DRAWS
        ):
            return None
        if moved and is_beyond_chance(tables, usual, name, context):
            return None
    return "does nothing but change the draws" if moved else "does nothing" + " at all" * bool(reasons)


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "engine", "prefix"),
    [
        slow("plain", "individual", "changes."),
        slow("plain", "aggregate", ""),
        slow("plain", "individual", ""),
        ("plain", "aggregate", "changes."),
        slow("everything on", "individual", "changes."),
        slow("everything on", "aggregate", "changes."),
        slow("evolving", "individual", "changes."),
        slow("everything off", "individual", ""),
        slow("everything off", "aggregate", ""),
    ],
)
def test_every_key_moves_some_output_or_draws_a_warning_and_no_warning_is_false(name, engine, prefix):
    verdicts = {key: verdict(name, engine, prefix, key) for key in every_key()}
    assert {key: wrong for key, wrong in verdicts.items() if wrong} == {}


@pytest.mark.slow
def test_every_key_of_the_living_lake_acts_in_it():
    keys = [key for key in every_key() if key.startswith(LIVING)]
    assert {key: wrong for key in keys if (wrong := verdict("living", "individual", "", key))} == {}


def test_a_sample_of_the_keys_does_so_among_fish():
    keys = [key for key in every_key() if key not in CONTEXTS][::5]
    assert [key for key in keys if verdict("plain", "individual", "changes.", key)] == []


def test_other_draws_alone_are_not_taken_for_an_effect():
    scenario, usual = scene("plain", "individual", None)
    for cap in (19, 21, 22):
        tables = outputs(scenario.with_values({"run.max_agents": cap}))
        assert differs(usual, tables) and not is_beyond_chance(tables, usual, "plain", None)


@pytest.mark.parametrize("are_living", [False, slow(True)])
def test_every_key_that_calibration_makes_up_for_draws_its_warning(cultus, are_living):
    """A key that calibration cancels still moves the fish by chance, so it needs a test of its own."""
    cultus, unwarned, falsely_blamed = cultus.as_description(), [], []
    for key in (key for key in every_key() if key.startswith(LIVING) == are_living):
        altered = with_another_value(cultus, key, "")
        is_refitted = calibrate(altered).values != calibrate(cultus).values
        if is_refitted and not key.startswith(("curve.", "calibration.")) and not findings(altered).get(key):
            unwarned.append(key)
        if not is_refitted and findings(altered).get(key) is CALIBRATED_AWAY:
            falsely_blamed.append(key)
    # Older females lay more eggs, which calibration allows for. The ages themselves act in full.
    assert (unwarned, falsely_blamed) == ([] if are_living else ["ocean.age_shares"], [])

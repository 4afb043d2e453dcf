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
from tests.abm.key_scenes import CONTEXTS, ENTRIES, EXCEPTIONS, LIVING, ONLY_DRAWS, OTHER_VALUES, SCENES

YEARS = 14
REDRAWS, STANDARD_DEVIATIONS = 30, 6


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
        slow("plain", "aggregate", ""),
        pytest.param("plain", "aggregate", "changes.", marks=[pytest.mark.slow, pytest.mark.every_version]),
        slow("everything on", "aggregate", "changes."),
        slow("everything off", "individual", ""),
        slow("everything off", "aggregate", ""),
    ],
)
def test_every_key_moves_some_output_or_draws_a_warning_and_no_warning_is_false(name, engine, prefix):
    verdicts = {key: verdict(name, engine, prefix, key) for key in every_key()}
    assert {key: wrong for key, wrong in verdicts.items() if wrong} == {}


AMONG_FISH = [("plain", "changes."), ("plain", ""), ("everything on", "changes."), ("evolving", "changes.")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "prefix", "quarter"),
    [
        pytest.param(*case, quarter, marks=[] if quarter == place else [pytest.mark.long])
        for place, case in enumerate(AMONG_FISH)
        for quarter in range(len(AMONG_FISH))
    ],
)
def test_every_key_does_so_among_fish(name, prefix, quarter):
    """The slow tests try each key in one of these scenes, and the long ones try it in the others."""
    keys = list(every_key())[quarter :: len(AMONG_FISH)]
    assert {key: wrong for key in keys if (wrong := verdict(name, "individual", prefix, key))} == {}


@pytest.mark.slow
def test_every_key_of_the_living_lake_acts_in_it():
    keys = [key for key in every_key() if key.startswith(LIVING)]
    assert {key: wrong for key in keys if (wrong := verdict("living", "individual", "", key))} == {}


@pytest.mark.parametrize("engine", ["aggregate", slow("individual")])
def test_every_key_of_the_manager_and_the_fishery_acts_under_a_manager(engine):
    keys = [key for key in every_key() if key.startswith(("manager.", "fishery."))]
    assert {key: wrong for key in keys if (wrong := verdict("managed", engine, "changes.", key))} == {}


@pytest.mark.slow
@pytest.mark.every_version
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

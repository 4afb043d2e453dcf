"""A run says when a rate was clipped, or the lake was outside its calibration."""

import numpy as np
import pytest

from abm import SettingWarning, load_scenario, simulate_broods
from experiments import run
from tests.wording import says

ENGINES = pytest.mark.parametrize("engine", ["individual", "aggregate"])
STEADY = {
    "years": 4,
    "hatchery.enabled": False,
    "start": {"spawners": dict.fromkeys(range(2002, 2006), 3000), "smolts": {}},
    "lake.year_effect": "off",
    "ocean": {"survival_sd": 0, "starting_anomaly": 0, "main_age_sd": 0},
    "spawning.prespawn_sd": 0,
    "habitat.first_year": 2000,
}


def results_of(scenario, values=None, engine="individual", **how):
    cap = {"run.max_agents": 100} if engine == "individual" else {}
    return run(
        scenario.with_values(STEADY | cap | (values or {})).as_description(), engine=engine, workers=1, **how
    )


@ENGINES
def test_an_ordinary_run_has_nothing_to_say(cultus, engine):
    results = results_of(cultus, engine=engine)
    assert (len(results.limits), results.warnings) == (0, [])


@ENGINES
@pytest.mark.parametrize(("limit", "end"), [("most_spawners", 200), ("fewest_spawners", 50_000)])
def test_spawners_outside_the_calibrated_range_are_named_with_their_years(cultus, engine, limit, end):
    results = results_of(cultus, {f"calibration.{limit}": end}, engine)
    spawners = results.years["spawners"].to_numpy()
    assert results.limits["limit"].tolist() == [limit] * 4
    assert results.limits["excess"].to_numpy() == pytest.approx(np.maximum(spawners / end, end / spawners))
    assert says(results.warnings[-1], *range(2006, 2010), "spawners")


@ENGINES
def test_a_year_in_which_every_adult_dies_is_explained(cultus, engine):
    values = {
        "spawning": {"prespawn_mortality": 0.9, "prespawn_sd": 0.6},
        "drivers.prespawn_mortality": {2006: 1},
    }
    results = results_of(cultus, values | {"aggregate.zero_small_broods": False}, engine, trials=6)
    clipped = results.limits.query("limit == 'prespawn_mortality'")
    none_spawned = results.years.query("spawners == 0 and escapement >= 1 and year > 2006")
    assert (
        clipped[["trial", "year"]].to_numpy().tolist()
        == none_spawned[["trial", "year"]].to_numpy().tolist()
        != []
    )
    assert any(says(text, clipped["trial"].nunique(), 6, "pre-spawn") for text in results.warnings)


@ENGINES
@pytest.mark.parametrize(
    ("values", "limit"),
    [
        ({"ocean": {"survival": 0.9, "survival_sd": 1, "starting_anomaly": 3}}, "marine_survival"),
        (
            {"fishery": {"reading": "quota", "harvest_rate": 1, "forecast_sd": 2}, "run.trials": 4},
            "harvest_rate",
        ),
    ],
)
def test_a_rate_above_one_is_named(cultus, engine, values, limit):
    assert limit in set(results_of(cultus, values, engine).limits["limit"])


@pytest.mark.parametrize(
    ("values", "limit"),
    [
        ({"ocean": {"survival": 0.5, "size_drives_survival": True, "size_exponent": 2}}, "marine_survival"),
        (
            {"fishery.harvest_rate": 0.999, "fishery.openings": {"only": {"where": "northern"}}},
            "harvest_rate",
        ),
    ],
)
def test_a_rate_that_the_fish_cannot_meet_is_named(cultus, values, limit):
    unfished = cultus.with_values({"fishery.openings": {}} if limit == "harvest_rate" else {})
    assert limit in set(results_of(unfished, values).limits["limit"])


def test_habitat_work_that_the_winter_cannot_give_says_how_much_is_missing(cultus):
    usual = results_of(cultus).years["smolts_age1"][1]
    assert (
        results_of(cultus, changes={"habitat.productivity": 3}).limits.query("limit == 'lake_survival'").empty
    )
    with pytest.warns(SettingWarning, match="winter survival.*habitat.productivity"):
        results = results_of(cultus, changes={"habitat.productivity": 10})
    gain, excess = (
        results.years["smolts_age1"][1] / usual,
        results.limits.query("year == 2007")["excess"].item(),
    )
    assert gain < 8
    assert gain * excess == pytest.approx(10, rel=0.15)
    with pytest.warns(SettingWarning, match="In this brood, winter survival"):
        simulate_broods(results.scenario, [3000])


def test_one_trial_whose_lake_misses_its_curve_is_reported_though_the_median_does_not():
    results = run(load_scenario("cultus", {"years": 1}), trials=40, max_agents=10, workers=1)
    missed = (results.parameters["calibration_miss"] > 0.07).sum()
    assert 0 < missed < 20
    assert says(results.warnings[0], missed, 40, "curve")

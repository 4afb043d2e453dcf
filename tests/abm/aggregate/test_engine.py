import numpy as np
import pandas as pd
import pytest

from abm import load_scenario
from experiments import run

STEADY = {
    "lake.year_effect": "off",
    "ocean": {"survival_sd": 0, "main_age_sd": 0, "starting_anomaly": 0},
    "spawning.prespawn_sd": 0,
}


def aggregate(scenario, values=None, trials=1):
    return run(scenario, values, engine="aggregate", trials=trials)


def test_a_steady_year_follows_the_equations(cultus):
    years = aggregate(cultus, STEADY).years.set_index("year")
    wild, clipped = (
        0.064 * (0.99095 * young + 0.00905 * old) for young, old in ((109_843, 9782), (7178 / 2, 2183 / 2))
    )
    spawners = (0.7 * (wild + clipped) - 250) * 0.67
    assert years.loc[2006, ["returns", "broodstock", "spawners"]].tolist() == pytest.approx(
        [wild + clipped, 250, spawners], rel=1e-4
    )
    smolts = spawners**2 / (spawners + 2960) * np.exp(4.54 - 1.23e-5 * spawners)
    assert years.loc[2008, "smolts_age1"] == pytest.approx(smolts, rel=1e-4)
    assert years.loc[2008, "hatchery_smolts"] == pytest.approx(64_100, rel=0.002)
    assert years.loc[2014, "hatchery_smolts"] > 0 == years.loc[2015, "hatchery_smolts"]


def test_the_aggregate_books_balance():
    years = aggregate(
        "cultus", {"migration.en_route_mortality": 0.1, "hatchery.take_clipped": True}, 50
    ).years
    np.testing.assert_allclose(years["returns"], years.eval("catch + en_route_deaths + escapement"))
    np.testing.assert_allclose(years["escapement"], years.eval("broodstock + prespawn_deaths + spawners"))
    assert (years[["prespawn_deaths", "wild_spawners", "hatchery_spawners"]] >= 0).all().all()


def test_the_published_viability_is_reproduced():
    floor = {"fishery": {"harvest_rate": 1, "escapement_floor": 500, "max_rate": 0.65}}
    unfished, at_floor = (aggregate("cultus", v, 2000).summary for v in ({"fishery.harvest_rate": 0}, floor))
    assert 0.65 < unfished["objective_1"] < 0.77
    assert 0.02 < unfished["extinction"] < 0.10
    assert 0.05 < at_floor["objective_1"] < 0.13
    assert 0.72 < at_floor["extinction"] < 0.88


def test_both_engines_give_a_trial_the_same_curve_and_the_same_years():
    values = {"years": 8, "fishery.harvest_rate": 0}
    fish, numbers = (
        run("cultus", values, trials=6, engine=e, workers=1) for e in ("individual", "aggregate")
    )
    pd.testing.assert_frame_equal(fish.parameters[numbers.parameters.columns], numbers.parameters)
    assert fish.parameters["curve.delta"].nunique() == 6
    large = numbers.years["returns"] > 2000
    assert np.median(np.abs(np.log(fish.years["returns"] / numbers.years["returns"])[large])) < 0.04


@pytest.mark.parametrize("engine", ["individual", "aggregate"])
@pytest.mark.parametrize(
    ("work", "gain"), [({"productivity": 1.5}, 1.5), ({"depensation": 0.5}, 4960 / 3480)]
)
def test_habitat_work_helps_only_the_broods_within_its_years(cultus, engine, work, gain):
    start = {"start": {"spawners": {2003: 2000, 2004: 2000, 2005: 2000}, "smolts": {}}, "years": 2}
    scenario = cultus.with_values(STEADY | start | {"hatchery.enabled": False, "lake.food_capacity_kg": 1e12})
    habitat = {"habitat": work | {"first_year": 2005, "last_year": 2007}}
    usual, helped = (
        run(scenario, v, engine=engine, max_agents=500).years["smolts_age1"] for v in ({}, habitat)
    )
    assert (helped / usual).tolist() == pytest.approx([1, gain], rel=0.05)


@pytest.mark.parametrize("engine", ["individual", "aggregate"])
def test_drivers_from_a_table_replace_the_years_that_they_list(cultus, tmp_path, engine):
    (tmp_path / "drivers.csv").write_text(
        "year,marine_survival,prespawn_mortality,harvest_rate,smolt_releases\n"
        "2004,0.2,,,\n2006,,0.5,0,\n2007,,1,0.9,1234\n"
    )
    (tmp_path / "mine.toml").write_text('base = "cultus"\nyears = 2\n[drivers]\ntable = "drivers.csv"')
    scenario = load_scenario(tmp_path / "mine.toml", {"ocean.main_age_sd": 0, "hatchery.max_take": 0})
    first, second = run(scenario, engine=engine, max_agents=500).years.itertuples()
    assert (first.catch, second.spawners) == (0, 0)
    assert first.returns == pytest.approx(0.2 * (109_843 + 7178 / 2), rel=0.03)
    assert first.spawners / first.escapement == pytest.approx(0.5, abs=0.02)
    assert second.catch / second.returns == pytest.approx(0.9, abs=0.03)
    assert second.hatchery_smolts == pytest.approx(1234 + 15_009, rel=0.04)


def test_objectives_count_wild_fish_only_on_request():
    unclipped, wild = (
        aggregate("cultus", {"objectives.count": count}, 200).summary for count in ("unclipped", "wild")
    )
    assert wild["objective_1"] < unclipped["objective_1"] - 0.01
    assert wild["extinction"] == unclipped["extinction"]


def test_setting_the_curve_switches_the_posterior_off():
    assert aggregate("cultus", {"curve.delta": 0}, 3).parameters["curve.delta"].tolist() == [0, 0, 0]


def test_the_aggregate_engine_says_what_it_ignores():
    assert "ignores lake.predation" in aggregate("cultus", {"lake.predation": 0.5}).warnings[0]

"""Changes act after calibration, from their year, on both engines and for any stock."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest

from abm import (
    InputError,
    SettingWarning,
    SockeyeModel,
    calibrate,
    load_results,
    load_scenario,
    simulate_broods,
)
from abm.scenarios.files import scenario_as_files
from agents import Place
from environment import Mortality
from experiments import run

pytestmark = pytest.mark.filterwarnings("error::abm.SettingWarning")
HALF = {"lake.guilds.shore.predators": 2500, "lake.guilds.open_water.predators": 5000}
ENGINES = pytest.mark.parametrize("engine", ["individual", "aggregate"])
SEALS = """
from environment import Mortality

class Seals(Mortality):
    stage = "spawner"
    weekly: float = 0.01

    def hazard(self, fish, now):
        return self.weekly
"""


class Wall(Mortality):
    stage = "spawner"

    def hazard(self, fish, now):
        return 1e6 * (fish.place == Place.RIVER)


def years(scenario="cultus", changes=None, engine="individual", **values):
    cap = {"max_agents": 50} if engine == "individual" else {}
    results = run(scenario, {"years": 12} | values, changes=changes, engine=engine, workers=1, **cap)
    return results.years.set_index("year")


def smolts_from_300(scenario):
    steady = scenario.with_values({"lake.year_effect": "off"})
    return simulate_broods(steady, [300], replicates=10, max_agents=200)["smolts"].mean()


def test_half_the_summer_predators_give_four_times_the_smolts_as_a_change_and_a_warning_when_set(cultus):
    usual = smolts_from_300(cultus)
    assert smolts_from_300(cultus.with_changes(HALF)) / usual == pytest.approx(4, abs=0.4)
    with pytest.warns(SettingWarning, match="Calibration makes up for lake.guilds.*changes.lake"):
        assert smolts_from_300(cultus.with_values(HALF)) / usual == pytest.approx(1, abs=0.1)


def test_calibration_never_sees_a_change_and_its_expectation_includes_it(cultus):
    usual, halved = calibrate(cultus), calibrate(cultus.with_changes(HALF | {"spawning.redd_sites": 9000}))
    assert halved.values == usual.values
    assert halved.scenario.changed.spawning.redd_sites == 9000
    assert halved.expected(300)["smolts"][0] > 3.5 * usual.expected(300)["smolts"][0]


def test_each_trial_keeps_its_own_curve_and_calibration_under_a_change():
    usual, changed = (run("cultus", {"years": 1}, changes=c, trials=3, workers=1) for c in (None, HALF))
    pd.testing.assert_frame_equal(usual.parameters, changed.parameters)
    assert usual.parameters["curve.alpha"].nunique() == 3


@ENGINES
@pytest.mark.parametrize(
    ("change", "column", "first_moved"),
    [
        ({"fishery.harvest_rate": 0}, "catch", 2011),
        ({"spawning.prespawn_mortality": 0.05}, "prespawn_deaths", 2011),
        ({"ocean.survival": 0.2}, "returns", 2013),
        ({"drivers.harvest_rate": {2008: 0, 2012: 0}}, "catch", 2012),
        ({"hatchery.last_year": 2020}, "broodstock", 2011),
        ({"habitat.productivity": 0.5}, "smolts", 2012),
        ({"hatchery.enabled": False}, "hatchery_smolts", 2013),
    ],
)
def test_a_change_waits_for_its_year(engine, change, column, first_moved):
    usual, changed = years(engine=engine), years(changes=change | {"from_year": 2011}, engine=engine)
    pd.testing.assert_frame_equal(usual.loc[:2010], changed.loc[:2010])
    assert ((usual[column] - changed[column]).abs() > 0.03 * usual[column]).idxmax() == first_moved


@ENGINES
def test_without_a_year_a_change_is_as_if_set_in_a_calibrated_scenario(engine, frozen):
    values = {
        "ocean.survival": 0.1,
        "hatchery.enabled": False,
        "start.smolts.2004": 50_000,
        "objectives.cycle_limit": 5,
    }
    frozen = frozen.with_values({"run": {"engine": engine, "max_agents": 50}, "years": 6}).as_description()
    one = run(frozen, values, workers=1)
    with pytest.warns(SettingWarning, match="also removes the hatchery fish"):
        other = run(frozen, changes=values, workers=1)
    pd.testing.assert_frame_equal(one.years, other.years)
    pd.testing.assert_frame_equal(one.measures, other.measures)


def test_on_the_aggregate_engine_one_parameter_of_the_curve_changes_and_the_rest_stay_drawn():
    usual, changed = (
        run(changes=c, engine="aggregate", trials=5) for c in (None, {"curve.alpha": 4, "from_year": 2007})
    )
    ratio = (changed.broods["smolts"] / usual.broods["smolts"])[usual.broods["brood_year"] == 2006]
    assert ratio.to_numpy() == pytest.approx(np.exp(4 - usual.parameters["curve.alpha"]))


@ENGINES
def test_a_change_reaches_every_stock_or_the_one_that_it_names(engine):
    own = {
        "start": {"spawners": {}, "smolts": {2004: 50_000}},
        "ocean.survival": 0.5,
        "lake.holdover_share": 0,
    }
    values = {
        "stocks": {"St. Mary": own, "b": own},
        "hatchery.enabled": False,
        "years": 1,
        "run.engine": engine,
    }
    pair = load_scenario("cultus", values).as_description()

    def returns(changes):
        return run(pair, changes=changes, workers=1).years["returns"].tolist()

    assert returns({"ocean.survival": 0}) == [0, 0]
    assert returns({"stocks.b.ocean.survival": 0}) == [returns(None)[0], 0]
    assert returns({"stocks": {"St. Mary": {"ocean.survival": 0.5}}, "ocean.survival": 0}) == [
        returns(None)[0],
        0,
    ]
    with pytest.warns(SettingWarning, match="every stock has its own"):
        run(pair, {"ocean.survival": 0}, workers=1)
    with pytest.raises(InputError, match="same for all stocks"):
        pair.with_changes({"stocks.b.fishery.harvest_rate": 0})


def test_changed_pikeminnow_upset_the_balance_that_set_ones_keep(small):
    def appetite(**changes):
        values = {"pikeminnow.enabled": True, "years": 1}
        return run(small.as_description(), values, changes=changes, max_agents=500).years[
            "pikeminnow_appetite"
        ][0]

    assert appetite(**{"pikeminnow.large_fish": 20_000}) / appetite() == pytest.approx(0.5, abs=0.03)


def test_changes_in_a_file_find_their_own_files_and_are_saved_whole(tmp_path):
    (tmp_path / "seals.py").write_text(SEALS)
    (tmp_path / "years.csv").write_text("year,harvest_rate\n2008,0\n")
    (tmp_path / "mine.toml").write_text(
        'base = "cultus"\nyears = 4\nrun.max_agents = 20\n[changes]\nfrom_year = 2007\ndrivers.table = "years.csv"\n'
        'lake.guilds.shore = false\n"migration.arrival_day" = 2001-08-01\n'
        '[changes.mechanisms.seals]\nsource = "seals.py:Seals"\n'
    )
    scenario = load_scenario(tmp_path / "mine.toml", {"changes.mechanisms.seals.weekly": 0.1})
    (tmp_path / "seals.py").unlink()
    (tmp_path / "saved").mkdir()
    for name, contents in scenario_as_files(scenario).items():
        (tmp_path / "saved" / name).write_bytes(contents)
    first, again = run(scenario), run(tmp_path / "saved")
    pd.testing.assert_frame_equal(first.years, again.years)
    after = again.scenario.changed
    assert (after.mechanisms["seals"].weekly, list(after.lake.guilds)) == (0.1, ["open_water", "pikeminnow"])
    assert after.migration.arrival_day == datetime.date(2001, 8, 1).timetuple().tm_yday
    assert first.deaths.query("cause == 'seals'")["year"].min() == 2007
    assert first.years["catch"][2] == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lake.predaton": 1}, "changes: lake.predaton is not a key. Did you mean lake.predation?"),
        ({"fishery.harvest_rate": 30}, "changes: fishery.harvest_rate must be a number from 0 to 1"),
        ({"from_year": "soon"}, "from_year must be a calendar year"),
        ({"from_year": 2010.5}, "from_year must be a calendar year"),
        ({"from_year": 2010, "years": 5}, "years holds for a whole run"),
        ({"stocks.nope.ocean.survival": 0}, 'There is no stock "nope"'),
    ],
)
def test_a_bad_change_is_refused_at_once(changes, message):
    with pytest.raises(InputError) as error:
        load_scenario("cultus").with_changes(changes)
    assert message in str(error.value)


@pytest.mark.parametrize("cap", [0, 30])
def test_a_live_change_at_the_turn_of_a_year_is_a_change_from_that_year(small, cap):
    changes = {"lake.guilds.pikeminnow.predators": 0, "fishery.harvest_rate": 0.6, "pikeminnow.enabled": True}
    small = small.with_values({"pikeminnow.large_fish": 300}).as_description()
    live = SockeyeModel(small, max_agents=cap)
    for _ in range(3):
        live.run_year()
    live.change(changes)
    results = live.run()
    planned = SockeyeModel(small.with_changes(changes | {"from_year": 2009}), max_agents=cap).run()
    pd.testing.assert_frame_equal(results.years, planned.years)
    assert any("changed as it ran" in warning and "Jan 1, 2009" in warning for warning in results.warnings)


@pytest.mark.parametrize("cap", [0, 30])
def test_a_live_change_in_mid_season_acts_on_the_days_that_are_left(cap):
    model = SockeyeModel("cultus", years=1, max_agents=cap)
    while model.day < 238:
        model.step()
    fish = model.spawners
    caught = fish.fish_in(~fish.alive(model.day) & ~fish.escapes & ~fish.jack)
    model.change({"fishery.harvest_rate": 0, "lake.predation": 1000})
    year = model.run().years.iloc[0]
    assert 0 < year["catch"] == caught < 0.2 * year["returns"]
    assert year["broodstock"] == 250
    assert year["fry_in_lake"] < 20


def test_a_live_model_takes_a_rule_and_is_left_as_it_was_by_a_bad_change():
    model = SockeyeModel("cultus", years=1, max_agents=30)
    for _ in range(20):
        model.step()
    for bad in ({"ocean.survival": 2}, {"years": 3}, {"from_year": 2010}):
        with pytest.raises(InputError):
            model.change({"fishery.harvest_rate": 0} | bad)
    with pytest.warns(SettingWarning, match="fish never consult the curve"):
        model.change({"curve.alpha": 1})
    model.change({"mechanisms.wall": Wall()})
    year = model.run().years.iloc[0]
    assert year["escapement"] == 0 < year["catch"]


def test_a_warning_survives_saving_and_points_at_the_users_own_line(tmp_path, no_report):
    from experiments import save

    with warnings.catch_warnings(record=True, action="always") as caught:
        results = run("cultus", HALF | {"years": 1}, trials=3, max_agents=10, workers=1)
    assert [warning.filename for warning in caught] == [__file__]
    assert load_results(save(results, tmp_path)).warnings == results.warnings
    assert str(caught[0].message) in results.warnings

"""Factors such as `x2`, and drivers that add later years."""

import numpy as np
import pytest

from abm import InputError, SettingWarning, SockeyeModel, load_scenario
from abm.scenarios.files import scenario_as_toml
from environment import Mortality
from experiments import run, sweep

RATES, FRY = (0.1, 0.2, 0.4), (1000, 2000, 3000)
DRAWS = {
    "columns": ["fishery.harvest_rate", "drivers.fed_fry_releases.2006"],
    "rows": [f"{rate},{fry}" for rate, fry in zip(RATES, FRY, strict=True)],
}
HOW = {"trials": 9, "max_agents": 30, "workers": 1}


class Trout(Mortality):
    stage = "fry"
    rate: float = 0.001

    def hazard(self, fish, now):
        return self.rate


@pytest.fixture(scope="module")
def uncertain(cultus):
    values = {"fishery.harvest_rate": 0.2, "drivers.fed_fry_releases.2006": 2000, "draws": DRAWS}
    return cultus.with_values({"years": 3, "fishery.forecast_sd": 0, "hatchery.last_year": 2020} | values)


def caught(results):
    years = results.years.set_index(["year", "trial"])
    return (years["catch"] / years["returns"]).unstack()


@pytest.mark.parametrize(("engine", "error"), [("aggregate", 1e-9), ("individual", 0.08)])
def test_a_change_multiplies_each_trials_own_draw_from_its_year(uncertain, engine, error):
    results = run(uncertain, changes={"fishery.harvest_rate": "x2", "from_year": 2007}, engine=engine, **HOW)
    drawn = results.parameters["fishery.harvest_rate"].to_numpy()
    assert set(drawn) == set(RATES)
    assert caught(results).loc[2006].tolist() == pytest.approx(drawn, abs=error)
    assert caught(results).loc[2007].tolist() == pytest.approx(2 * drawn, abs=error)


def test_a_value_that_is_set_multiplies_the_draws_and_survives_a_file(uncertain, tmp_path):
    scenario = uncertain.with_values({"fishery.harvest_rate": "x0.5", "drivers.fed_fry_releases": "x3"})
    (tmp_path / "own.toml").write_text(scenario_as_toml(scenario.with_changes({"lake.predation": "x2"})))
    again = load_scenario(tmp_path / "own.toml")
    assert again.changes == {"lake.predation": "x2"}
    before, after = (
        run(each, {"changes": {}}, engine="aggregate", **HOW).parameters[DRAWS["columns"]]
        for each in (uncertain, again)
    )
    assert (after / before).to_numpy() == pytest.approx(np.tile([0.5, 3], (9, 1)))


def test_the_published_posterior_keeps_its_draws_whether_it_is_set_or_changed():
    usual, set_to, changed = (
        run("cultus", {"years": 8} | values, engine="aggregate", trials=6)
        for values in ({}, {"curve.delta": "x0.5"}, {"changes.curve.delta": "x0.5"})
    )
    assert set_to.parameters["curve.delta"].tolist() == (usual.parameters["curve.delta"] / 2).tolist()
    assert set_to.parameters["curve.alpha"].tolist() == usual.parameters["curve.alpha"].tolist()
    assert changed.years["smolts"].tolist() == pytest.approx(set_to.years["smolts"].tolist())
    assert changed.years["smolts"].sum() > usual.years["smolts"].sum()


def test_a_change_multiplies_what_calibration_solved_for_in_that_trial():
    scenario, key = load_scenario("cultus", {"years": 2, "run.max_agents": 20}), "lake.winter_hazard"
    assert key in scenario.calibration.fit
    hazards = [
        [SockeyeModel(each, trial=trial).population.scenario.value(key) for trial in (0, 1)]
        for each in (scenario, scenario.with_changes({key: "x1.5"}))
    ]
    assert hazards[0][0] != hazards[0][1]
    assert hazards[1] == pytest.approx([1.5 * hazard for hazard in hazards[0]])


def test_factors_build_on_earlier_changes_and_reach_each_stock_and_a_rule(cultus):
    stocks = {"a": {"lake.predation": 2.0}, "b": {}, "c": {}}
    scenario = cultus.with_values({"stocks": stocks, "mechanisms.trout": Trout()})
    scenario = scenario.with_changes({"stocks.b.lake.predation": 5.0, "mechanisms.trout.rate": "x4"})
    scenario = scenario.with_changes({"lake.predation": "x2"}).with_changes({"lake.predation": "x1.5"})
    scenario = scenario.with_changes({"stocks.c.lake.predation": "x0.5"})
    assert [member.changed.lake.predation for member in scenario.members] == [6, 15, 1.5]
    assert scenario.members[0].changed.mechanisms["trout"].rate == 0.004
    assert scenario.with_values({"stocks.c.ocean.survival": "x2"}).member("c").ocean.survival == 0.128


def test_a_model_that_has_begun_multiplies_the_value_in_force(small):
    model = SockeyeModel(small.with_changes({"fishery.harvest_rate": "x2"}))
    model.step()
    model.change({"fishery.harvest_rate": "x0.25"})
    assert model.population.scenario.fishery.harvest_rate == pytest.approx(small.fishery.harvest_rate / 2)


@pytest.mark.slow
def test_a_sweep_takes_factors(tmp_path):
    (tmp_path / "sweep.toml").write_text(
        'trials = 2\nengine = "aggregate"\n[set]\nyears = 4\n'
        '[grid]\n"changes.fishery.harvest_rate" = ["x0.5", "x1", "x2"]\n'
    )
    summary = sweep(tmp_path / "sweep.toml", tmp_path / "out", workers=1).summary
    assert (summary["harvest_rate"] / summary["harvest_rate"][1]).tolist() == pytest.approx([0.5, 1, 2])


def test_whole_numbers_stay_whole_real_ones_do_not_and_text_stays_text(cultus):
    scenario = cultus.with_values({"years": "x0.26", "lake.predation": "x0.5", "description": "x2"})
    assert (scenario.years, scenario.lake.predation, scenario.description) == (
        round(0.26 * cultus.years),
        0.5,
        "x2",
    )


def test_a_draw_that_a_change_carries_past_its_limit_is_held_there_with_a_warning(uncertain):
    with pytest.warns(SettingWarning, match="1 of its 3 draws past 1"):
        results = run(uncertain, changes={"fishery.harvest_rate": "x3"}, engine="aggregate", **HOW)
    assert set(caught(results).loc[2006].round(6)) == {0.3, 0.6, 1}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"fishery.harvest_rate": "x3"}, "fishery.harvest_rate"),
        ({"ocean.survival": "x100"}, "ocean.survival"),
        ({"spawning.redd_sites": "x2"}, "Multiply it as a change"),
        ({"changes.drivers.harvest_rate.2007": "x2"}, "has no value for x2 to multiply"),
        ({"changes.drivers.smolt_releases": "x2"}, "has no value for x2 to multiply"),
        ({"changes.hatchery.enabled": "x2"}, "hatchery.enabled"),
        ({"changes.ocean.survivl": "x2"}, "Did you mean"),
        ({"ocean.survival": "x-2"}, "ocean.survival"),
    ],
)
def test_a_factor_that_cannot_act_is_refused(uncertain, values, message):
    with pytest.raises(InputError, match=message):
        uncertain.with_values(values)


@pytest.mark.parametrize("prefix", ["", "changes."])
def test_later_years_add_to_a_driver_whose_earlier_ones_are_still_drawn(uncertain, tmp_path, prefix):
    (tmp_path / "plan.csv").write_text("year,fed_fry_releases\n2007,500\n2008,600\n")
    results = run(uncertain, {f"{prefix}drivers.table": tmp_path / "plan.csv"}, **HOW)
    released = results.years.pivot_table("brought_in", "year", "trial")
    assert set(released.loc[2006]) == set(FRY)
    assert (set(released.loc[2007]), set(released.loc[2008])) == ({500}, {600})


def test_a_table_that_replaces_a_driver_names_the_years_that_are_lost(cultus):
    driven = cultus.with_values({"drivers.harvest_rate": {2006: 0.1, 2007: 0.2, 2008: 0.3}})
    with pytest.warns(SettingWarning, match="2006, 2008 are lost"):
        assert driven.with_values({"drivers.harvest_rate": {2007: 0.5}}).drivers.harvest_rate == {2007: 0.5}
    assert driven.with_values({"drivers.harvest_rate": {}}).drivers.harvest_rate == {}
    planned = cultus.with_changes({"drivers.harvest_rate": {2007: 0.2}}).with_changes(
        {"drivers.harvest_rate": {2009: 0.4}}
    )
    assert planned.changed.drivers.harvest_rate == {2007: 0.2, 2009: 0.4}


def test_a_factor_on_a_value_of_the_users_does_not_make_that_value_idle():
    values = {"fishery.harvest_rate": 0.2, "fishery.forecast_sd": 0}
    years = run("cultus", values, changes={"fishery.harvest_rate": "x2"}, engine="aggregate").years
    assert years["catch"].sum() / years["returns"].sum() == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize(
    ("values", "changes", "words"),
    [
        ({"fishery.harvest_rate": 0}, {"fishery.harvest_rate": "x2"}, "leaves at 0"),
        ({}, {"hatchery.smolt_releases": 0}, "does not stop the releases"),
        ({}, {"hatchery.enabled": False}, "from_year = 2023"),
        (
            {"hatchery": {"max_take": 0, "fed_fry_releases": 1000}},
            {"hatchery.max_take": 50},
            "only cost spawners",
        ),
    ],
)
def test_a_change_that_does_not_do_what_it_seems_to_says_so(values, changes, words):
    with pytest.warns(SettingWarning, match=words):
        run("cultus-today", values | {"years": 4}, changes=changes, trials=2, max_agents=30, workers=1)


def test_a_date_cannot_be_multiplied():
    with pytest.raises(InputError, match="is a date"):
        run("cultus", changes={"hatchery.fed_fry_day": "x2"})

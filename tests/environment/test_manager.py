"""The manager follows its rules, from counts alone, on both engines and by the week."""

from types import SimpleNamespace
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from abm import InputError, SockeyeModel, load_scenario
from abm.aggregate import optimum_escapement
from abm.scenarios.idle.warnings import setting_warnings
from agents.dates import day_of
from environment import Process
from environment.fishery.counts import Counts, Timing
from environment.fishery.harvest import Opening
from environment.fishery.in_season import _LOG_SHARE_CV, _estimate_run, _usual_passage
from environment.fishery.manager import ControlRule
from experiments import run

ENGINES = pytest.mark.parametrize("engine", ["aggregate", "individual"])
GOAL = {"manager": {"rule": "goal", "goal": 600_000}}
EXACT = {"fishery.forecast_sd": 0}
WEEKLY = {"manager.in_season.enabled": True}
EXACT_COUNTS = {"fishery.counts": {"test_cv": 0, "catch_cv": 0}}
pytestmark = pytest.mark.filterwarnings("ignore::abm.SettingWarning")


def two_stocks(values, **more):
    return load_scenario("two-stocks", {"years": 12, "run.max_agents": 40}).with_values(values | more)


def totals(results):
    years = results.years.groupby(["trial", "year"])
    return (
        years[["returns", "catch", "escapement"]].sum().join(years.mean(numeric_only=True).filter(like="."))
    )


def rates(results):
    fish = results.years.groupby("stock")[["catch", "returns"]].sum()
    return fish["catch"] / fish["returns"]


@pytest.mark.parametrize(
    ("rule", "caught"),
    [
        ({"rule": "rate", "rate": 0.4}, [20, 60, 160, 400]),
        ({"rule": "goal", "goal": 100}, [0, 50, 300, 900]),
        ({"rule": "goal", "goal": 100, "goal_high": 300}, [0, 25, 150, 700]),
        ({"rule": "ramp", "lower": 100, "upper": 600, "rate": 0.5}, [0, 7.5, 120, 500]),
        ({"rule": "total_mortality", "goal": 100, "allowance": 0.25}, [0, 25, 200, 500]),
    ],
)
def test_each_rule_allows_the_catch_that_its_arithmetic_gives(rule, caught):
    runs = np.array([50, 150, 400, 1000])
    assert ControlRule(**rule).rate_for(runs, rule.get("goal")) * runs == pytest.approx(caught)


@ENGINES
def test_an_exact_forecast_meets_the_goal_within_the_least_and_the_most_rate(engine):
    found = totals(run(two_stocks(GOAL | EXACT, fishery={"min_rate": 0.1, "max_rate": 0.7}), engine=engine))
    wanted = (1 - 600_000 / found["returns"]).clip(0.1, 0.7)
    assert {0.1, 0.7} < set(wanted)
    assert (found["catch"] / found["returns"]).tolist() == pytest.approx(wanted.tolist(), abs=0.003)


@ENGINES
def test_the_rate_follows_the_forecast_and_a_weak_stock_limits_it(engine):
    found = totals(run(two_stocks(GOAL), engine=engine))
    wanted = (1 - 600_000 / found["manager.forecast"]).clip(0)
    assert np.log(found["manager.forecast"] / found["returns"]).std() > 0.2
    assert (found["catch"] / found["returns"]).tolist() == pytest.approx(wanted.tolist(), abs=0.003)
    limited = run(
        two_stocks(GOAL | EXACT | {"manager.stocks.Weak": {"rule": "goal", "goal": 9000}}), engine=engine
    )
    found, weak = totals(limited), limited.of("Weak").years["returns"].to_numpy()
    wanted = np.minimum(1 - 600_000 / found["returns"], 1 - 9000 / weak).clip(0)
    assert found["manager.planned_rate"].tolist() == pytest.approx(wanted.tolist())


def test_each_error_has_its_stated_size():
    errors = {"fishery": {"implementation_sd": 0.3, "stock_forecast_sd": 0.5, "forecast_sd": 0}}
    found = totals(run(two_stocks(errors | {"manager.rule": "rate"}), engine="aggregate", trials=200))
    assert np.log(np.log1p(-found["catch"] / found["returns"]) / np.log(0.4)).std() == pytest.approx(
        0.3, rel=0.05
    )
    assert np.log(found["manager.forecast"] / found["returns"]).std() == pytest.approx(0.5, rel=0.06)


@ENGINES
def test_a_new_goal_is_the_optimum_of_our_own_fit_to_the_counts(engine):
    refit = {
        "manager.refit_every": 3,
        "manager.fewest_broods": 8,
        "years": 14,
        "fishery.implementation_sd": 0.5,
    }
    counts = {"fishery.counts": {"escapement_cv": 0, "catch_cv": 0, "escapement_bias": 0.5}}
    found = totals(run(two_stocks(GOAL | refit | counts), engine=engine))
    counted = found["escapement"].to_numpy() / 2
    goal = optimum_escapement(counted[:8], (counted + found["catch"].to_numpy())[4:12])
    assert found["manager.goal_in_force"].tolist() == pytest.approx([600_000] * 12 + [goal] * 2, rel=1e-3)


def test_a_process_sees_the_surveys_counts_and_both_engines_make_the_same_errors():
    class Reader(Process):
        scope: ClassVar = "all"

        def rate_of_harvest(self, forecast, usual, now):
            seen[:] = [now.counts]
            return usual

    seen, fence = [], {"stocks.Weak.surveys.fence": {"kind": "adult_fence"}, "fishery.counts.survey": "fence"}
    results = SockeyeModel(two_stocks(fence | {"mechanisms.reader": Reader()})).run()
    surveyed = results.surveys.query("quantity == 'escapement'").set_index("year")["value"]
    assert seen[0].escapement["Weak"] == surveyed[:-1].to_dict()
    errors = (
        pd.Series(seen[0].escapement["Chilko"]) / results.of("Chilko").years.set_index("year")["escapement"]
    )
    assert 0.04 < np.log(errors).std() < 0.2
    noisy = two_stocks(GOAL, fishery={"stock_forecast_sd": 0.3, "implementation_sd": 0.3})
    fish, numbers = (totals(run(noisy, engine=engine)) for engine in ("individual", "aggregate"))
    assert (fish["catch"] / fish["returns"]).tolist() == pytest.approx(
        (numbers["catch"] / numbers["returns"]).tolist(), abs=0.05
    )


def test_fish_are_caught_only_in_the_windows():
    windows = [["Aug 1", "Aug 3"], ["Aug 12", "Aug 12"]]
    values = {"fishery.openings.marine.windows": windows, "years": 5, "run.keep_adults": True}
    for weekly in ({}, WEEKLY):
        adults = run(two_stocks(values | weekly)).adults
        days = set(adults.loc[adults["fate"] == "caught: marine", "death_day"])
        assert days <= {day_of(f"Aug {day}") for day in (1, 2, 3, 12)} and len(days) > 1


class Opens(Process):
    days: int = 7

    def days_open(self, usual, now):
        return dict.fromkeys(usual, self.days)


def test_weeks_that_are_all_open_take_the_usual_catch_and_closed_days_take_none():
    usual, *weekly = (
        rates(run(two_stocks(rules | {"years": 5, "run.max_agents": 300})))["Chilko"]
        for rules in ({}, *({"mechanisms.opens": Opens(days=days)} for days in (7, 3, 0)))
    )
    assert weekly == pytest.approx([usual, 1 - 0.4 ** (3 / 7), 0], abs=0.015)


def test_counts_in_season_bring_the_escapement_nearer_the_goal_than_the_forecast_does():
    def miss(values):
        found = totals(run(two_stocks(GOAL | values), trials=2, workers=1)).query("returns > 7e5")
        return np.sqrt((np.log(found["escapement"] / 600_000) ** 2).mean())

    assert 2 * miss(WEEKLY | EXACT_COUNTS) < 1.5 * miss(WEEKLY) < 1.5 * miss({})


def test_the_estimate_in_season_weighs_the_catch_against_the_forecast_by_their_variances():
    """Half the run should have been caught, and twice that was. The test fishery has seen nothing yet."""
    fishery = {"forecast_sd": 0.4, "stock_forecast_sd": 0, "implementation_sd": 0.3, "counts.catch_cv": 0}
    counts = Counts(
        {"own": 1e6}, {}, {}, {"own": 0}, {"own": 1e6}, timing={"own": Timing(np.zeros((1, 365)), 5, 5)}
    )
    now = SimpleNamespace(counts=counts, scenario=two_stocks({"fishery": fishery}), day=200)
    estimate, _ = _estimate_run("own", np.ones((1, 1)), np.log([2]), now)
    of_catch = (0.3 * np.log(2)) ** 2 + (_LOG_SHARE_CV * np.log(0.5)) ** 2
    assert estimate == pytest.approx(1e6 * 2 ** (0.16 / (0.16 + of_catch)), rel=1e-4)


def test_the_manager_expects_the_fleets_rate_of_a_season_that_is_all_open():
    openings = Opening(where="marine", share=1), Opening(where="river", share=3)
    timing = Timing((np.arange(1, 366) >= 200)[None].astype(float), 5, 5)
    _, hazards = _usual_passage(timing, openings, 1 - np.exp(-2))
    assert hazards.sum(axis=(1, 2)) == pytest.approx([0.5, 1.5])


def test_by_the_week_a_weak_stock_keeps_its_limit_while_the_large_one_is_fished():
    limit = GOAL | {"manager.stocks.Weak": {"rule": "rate", "rate": 0.25}}
    yearly, weekly = (rates(run(two_stocks(limit | more))) for more in ({}, WEEKLY | EXACT_COUNTS))
    assert yearly.max() < 0.26 and weekly["Weak"] < 0.28 < 0.45 < weekly["Chilko"]


def test_by_the_week_no_stock_is_fished_past_the_most_rate():
    capped = GOAL | WEEKLY | EXACT_COUNTS | {"fishery.max_rate": 0.2, "years": 6}
    assert run(two_stocks(capped)).years.eval("catch / returns").max() < 0.26


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"manager.rule": "goal"}, "manager.rule spares no fish"),
        (GOAL | {"manager.refit_every": 2}, "the run ends before the manager has counted"),
        (GOAL | WEEKLY, "ignores manager.in_season.enabled"),
        (GOAL | {"fishery.harvest_rate": 0.1}, "the manager's rule takes its place"),
    ],
)
def test_a_plan_that_cannot_act_as_it_seems_to_draws_a_warning(values, said):
    (warning,) = setting_warnings([two_stocks(values | {"run.engine": "aggregate", "run.max_agents": 500})])
    assert said in warning


def test_the_plan_of_a_week_does_not_depend_on_fish_that_nobody_has_counted():
    class Late(Process):
        def hazard_holding(self, fish, now):
            return 0.05

    plain = two_stocks(GOAL | WEEKLY | {"years": 3})
    usual, thinned = (totals(run(each)) for each in (plain, plain.with_values({"mechanisms.late": Late()})))
    columns = ["in_season.estimate", "in_season.open_days"]
    pd.testing.assert_frame_equal(thinned[columns], usual[columns], rtol=0.05)


def test_a_model_that_is_saved_in_season_goes_on_the_same_and_a_change_closes_it(tmp_path):
    model = SockeyeModel(two_stocks(GOAL | WEEKLY | {"years": 4, "manager.goal": 200_000}))
    while (model.year, model.day) < (1988, 215):
        model.step()
    copy, closed = SockeyeModel.load(model.save(tmp_path / "a.model")), model.branch({"manager.goal": 1e9})
    whole = model.run()
    pd.testing.assert_frame_equal(copy.run().years, whole.years)
    catch = totals(closed.run())["catch"][0]
    assert 0 < catch[1988] < 0.7 * totals(whole)["catch"][0][1988] and catch[1989] == 0


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"manager.stocks.Waek.rule": "goal"}, "Did you mean Weak"),
        ({"manager": {"rule": "ramp", "lower": 5}}, "lower must not be above upper"),
        ({"fishery": {"min_rate": 0.5, "max_rate": 0.4}}, "min_rate must not be above max_rate"),
        ({"fishery.counts.survey": "fence"}, "must name a survey of the kind adult_fence"),
        ({"fishery.openings.marine.windows": [[200, 210], [205, 220]]}, "none may overlap"),
        ({"mechanisms.opens": Opens(days=9)}, "whole number of days from 0 to 7"),
    ],
)
def test_a_faulty_plan_is_refused_with_its_cause(values, said):
    with pytest.raises(InputError, match=said):
        run(two_stocks(values))

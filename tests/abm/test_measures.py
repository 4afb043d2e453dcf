"""A measure of the user's has its stated meaning, and is offered wherever a built-in one is."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from abm import InputError, SettingWarning, load_results, load_scenario
from abm.scenarios.measures import Measure
from environment import Mortality
from experiments import compare_cases, load_comparison, run, save, sweep
from tests.wording import says

YEARS = np.array([[1.0, 9, 2, 4, np.nan, 6]])
QUICK = {"engine": "aggregate", "trials": 40}
RECOVERED = {"of": "spawners", "window": 4, "at_least": 7000, "by": 2030}


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        ({}, 4.4),
        ({"since": 2002, "by": 2003}, 3),
        ({"over_years": "total"}, 22),
        ({"over_years": "lowest", "window": 2}, 3),
        ({"over_years": "highest", "window": 3}, 5),
        ({"over_years": "last", "by": 2003}, 4),
        ({"at_least": 9}, 1),
        ({"at_least": 9, "since": 2002}, 0),
        ({"at_least": 5.5, "window": 2, "by": 2001}, 0),
        ({"at_least": 5.5, "window": 2, "by": 2002}, 1),
        ({"at_most": 9, "over_years": "all"}, 1),
        ({"at_least": 2, "over_years": "all"}, 0),
        ({"at_least": 2, "at_most": 6, "over_years": "mean"}, 0.6),
        ({"at_most": 2, "over_years": "total"}, 2),
        ({"since": 2010}, np.nan),
    ],
)
def test_each_key_has_its_meaning(keys, value):
    assert Measure(of="catch", **keys).score(YEARS, 2000)[0] == pytest.approx(value, nan_ok=True)


def test_a_measure_is_what_the_years_give_and_a_saved_run_keeps_it(tmp_path):
    def peak(years):
        return years["returns"].max()

    results = run("cultus", {"measures": {"recovered": RECOVERED, "peak": peak}}, **QUICK)
    years = results.years.pivot_table("spawners", "year", "trial")
    reached = (years.rolling(4).mean().loc[:2030] >= 7000).any()
    assert 0 < reached.mean() < 1 and results.measures["recovered"].tolist() == reached.tolist()
    assert results.measures["peak"].tolist() == results.years.groupby("trial")["returns"].max().tolist()
    again = load_results(save(results, tmp_path / "out"))
    assert again.summary["recovered"] == reached.mean() and again.summary["peak"] == pytest.approx(
        results.summary["peak"]
    )
    assert says((tmp_path / "out/report.html").read_text("utf-8"), "4-year", "spawners", "at least", "7,000")
    with pytest.warns(SettingWarning, match="measures.peak will be blank"):
        assert run(again.scenario).measures["peak"].isna().all()


def test_fish_are_added_over_stocks_and_a_process_for_all_is_counted_once():
    class Seals(Mortality):
        stage = "spawner"

        def hazard(self, fish, now):
            return 0.002

    measures = {
        "all": {"of": "spawners"},
        "weak": {"of": "spawners", "stock": "Weak"},
        "rate": {"of": "harvest_rate"},
        "eaten": {"of": "seals.deaths", "over_years": "total"},
        "foreseen": {"of": "manager.forecast"},
    }
    values = {"years": 4, "measures": measures, "mechanisms.seals": Seals(), "manager.rule": "rate"}
    results = run("two-stocks", values, max_agents=30)
    found, years = results.measures.iloc[0], results.years
    totals = years.groupby("year").sum(numeric_only=True)
    assert found["all"] == totals["spawners"].mean()
    assert found["weak"] == years.query("stock == 'Weak'")["spawners"].mean()
    assert found["rate"] == pytest.approx((totals["catch"] / totals["returns"]).mean())
    assert found["eaten"] == totals["seals.deaths"].sum() > 0
    assert found["foreseen"] == pytest.approx(years["manager.forecast"].mean())


def test_a_closed_year_is_one_in_which_no_stock_has_any_catch():
    results = run("two-stocks", {"years": 8, "drivers.harvest_rate": {1987: 0, 1990: 0}}, **QUICK)
    assert (results.measures["closed_years"] == 0.25).all()


def test_an_interval_is_of_the_measure_s_own_kind():
    measures = {
        "none": {"of": "catch"},
        "few": {"of": "spawners", "stock": "Weak", "at_least": 5000, "over_years": "mean"},
    }
    summary = run(
        "two-stocks", {"measures": measures, "fishery.harvest_rate": 0}, engine="aggregate", trials=3
    ).summary
    assert summary["high"]["none"] == 0 and summary["few"] < summary["high"]["few"] <= 1
    half = run("two-stocks", {"fishery.harvest_rate": 0.72}, **QUICK)
    assert half.summary["high"]["extinction"] - half.summary["extinction"] == pytest.approx(
        2.02 * half.measures.groupby("trial")["extinction"].mean().sem(), rel=0.01
    )


@pytest.mark.slow
def test_a_comparison_has_it_in_its_decision_table_and_marks_the_front(tmp_path):
    cases = {
        name: {"fishery.harvest_rate": rate} for name, rate in (("none", 0), ("light", 0.15), ("heavy", 0.8))
    }
    comparison = compare_cases(load_scenario("cultus", {"measures.recovered": RECOVERED}), cases, **QUICK)
    table = comparison.decision_table().set_index("case")
    assert (
        table["recovered"].tolist()
        == comparison.trials.groupby("case", sort=False)["recovered"].mean().tolist()
    )
    assert table["on_front"][["none", "light", "heavy"]].tolist() == [True, True, False]
    assert table.loc["heavy", "recovered"] == 0 < table.loc["heavy", "recovered_high"]
    assert says(str(comparison), "heavy", "recovered", "falls", "%", "0%")
    comparison.save(tmp_path, trade_off=("mean_spawners", "extinction"))
    assert pd.read_csv(tmp_path / "decisions.csv").query("on_front")["case"].tolist() == ["none"]
    pd.testing.assert_frame_equal(load_comparison(tmp_path).decision_table(), comparison.decision_table())
    with pytest.raises(InputError, match="Did you mean recovered"):
        comparison.trade_off(("mean_catch", "recoverd"))


@pytest.mark.slow
def test_a_sweep_sums_it_up_maps_it_and_screens_it(tmp_path):
    shared = QUICK | {"scenario": "two-stocks", "measures": {"peak": lambda years: years["catch"].max()}}
    shared |= {"show": ["weak_safe", "mean_spawners_of_Weak"], "set": {"years": 12}}
    grid = {"fishery.harvest_rate": [0, 0.7], "changes.stocks.Weak.ocean.survival": ["x1", "x2"]}
    swept = sweep(shared | {"grid": grid}, tmp_path / "grid", workers=1)
    runs = swept.runs().groupby(["combination", "stock"]).mean(numeric_only=True)
    assert swept.summary["mean_spawners_of_Weak"].tolist() == pytest.approx(
        runs["mean_spawners"][:, "Weak"].tolist()
    )
    assert swept.summary["total_catch"].tolist() == pytest.approx(
        runs["mean_catch"].groupby(level=0).sum().tolist()
    )
    assert (
        (swept.summary["peak"] > 0).tolist() == (swept.summary["closed_years"] < 1).tolist() == [0, 0, 1, 1]
    )
    assert (tmp_path / "grid/heat-map-weak_safe.png").exists()
    ranges = {"stocks.Weak.ocean.survival": [0.01, 0.1], "stocks.Chilko.ocean.survival": [0.05, 0.2]}
    screened = sweep(
        shared | {"ranges": ranges, "design": "morris", "samples": 3}, tmp_path / "morris", workers=1
    )
    effects = screened.sensitivity.pivot_table("mu_star", "measure", "key")[list(ranges)]
    assert effects.loc["weak_safe"].iloc[0] > 0.1 > 1e-9 > effects.loc["weak_safe"].iloc[1]
    assert effects.loc["total_catch"].is_monotonic_increasing
    shared_out = sweep(
        shared | {"ranges": ranges, "design": "sobol", "samples": 4}, tmp_path / "sobol", workers=1
    )
    shares = shared_out.sensitivity.pivot_table("ST", "measure", "key")[list(ranges)]
    assert shares.loc["weak_safe"].iloc[0] > 0.1 > 1e-9 > shares.loc["weak_safe"].iloc[1]


def test_the_command_gives_it_with_its_interval(sockeye, tmp_path):
    own = 'measures.recovered={of="spawners", window=4, at_least=7000}'
    done = sockeye("run", "--set", own, "--engine", "aggregate", "--trials", 30, "--out", "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert re.search(
        rf"Recovered: +{summary['recovered']:.0%} +\(95% interval {summary['low']['recovered']:.0%}",
        done.stdout,
    )


@pytest.mark.parametrize(
    ("measures", "said"),
    [
        ({"a": {"of": "spawner"}}, "no column of years. Did you mean spawners"),
        ({"a": {"of": "catch", "stock": "Adams"}}, "the stocks are cultus"),
        ({"a": {"of": "catch", "over_years": "any"}}, "needs at_least or at_most"),
        ({"a": {"at_least": 1}}, "needs a column"),
        ({"extinction": {"of": "catch"}}, "already use"),
        ({"seed": {"of": "catch"}}, "already use"),
        ({"a": lambda years: years["catch"]}, "must return one number"),
        ({"a": lambda years: years["cach"]}, "failed in trial 0: KeyError"),
    ],
)
def test_a_faulty_measure_is_refused_with_its_cause(measures, said):
    with pytest.raises(InputError, match=said):
        run("cultus", {"measures": measures}, engine="aggregate")


@pytest.mark.parametrize(
    ("measure", "said"),
    [
        ({"of": "fry"}, "will be blank: the aggregate engine"),
        ({"of": "catch", "since": 2050}, "will be blank: none of its years"),
        ({"of": "catch", "by": 2050}, "the run ends in 2037"),
        ({"of": "manager.forecast"}, "no process of that name is on"),
    ],
)
def test_a_measure_that_cannot_say_what_it_asks_draws_a_warning(measure, said):
    with pytest.warns(SettingWarning, match=said):
        run("cultus", {"measures.a": measure}, engine="aggregate")

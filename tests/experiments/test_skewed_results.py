"""Abundances are skewed, so one wild trial must not rule what is said of them."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from abm import InputError, load_scenario
from abm.results.differences import for_each_stock, over_all_stocks
from experiments import compare_cases, load_comparison, paired_median, run, summarise, sweep
from experiments.output.reports.comparison_words import conclusions
from experiments.output.reports.summary import by_generation, summary_text
from experiments.running.sweeps.report import sweep_text
from tests.wording import says


def test_summarise_gives_a_median_that_one_wild_trial_does_not_move():
    trials = pd.DataFrame({"case": "a", "final_spawners": [90, 100, 110, 120, 49e6]})
    (row,) = summarise(trials, "case", "final_spawners").itertuples()
    assert row.median == 110 and row.mean > 9e6


def test_six_losses_are_a_clear_fall_however_wild_one_is_and_five_are_too_few():
    gaps = [-90, -100, -110, -110, -120, -49e6]
    found = paired_median(gaps)
    assert (*found, found.direction) == (-110, -49e6, -90, 0, 6, 0, -1)
    assert np.isnan(paired_median(gaps[1:]).low) and paired_median(gaps[1:]).direction == 0


def test_ties_are_counted_apart_and_neither_make_nor_hide_a_difference():
    found = paired_median([0] * 50 + [1e-4] * 20 + [300] * 30 + [np.nan], tie=0.5)
    assert (*found, found.direction) == (0, 0, 0, 30, 0, 70, 1)
    assert paired_median([0] * 100).direction == paired_median([]).direction == 0


@pytest.mark.parametrize("trials", [6, 17, 60])
def test_the_interval_of_a_median_is_the_narrowest_that_the_sign_test_allows(trials):
    for lower in range(trials + 1):
        found = paired_median(np.arange(trials) - lower + 0.5)
        is_clear = binomtest(lower, trials).pvalue <= 0.05
        assert (found.low > 0 or found.high < 0) == bool(found.direction) == is_clear


def said(baseline, plan):
    """The sentence on a case, from the final spawners of each trial."""
    spawners = np.array([*baseline, *plan], float)
    trials = pd.DataFrame({"case": np.repeat(["baseline", "plan"], len(plan)), "stock": "own"}).assign(
        trial=np.tile(np.arange(len(plan)), 2),
        extinction=(spawners < 50) * 1.0,
        objective_1=0.0,
        final_spawners=spawners,
        final_all_spawners=spawners,
        mean_catch=0.0,
    )
    return conclusions(over_all_stocks(trials), for_each_stock(trials), load_scenario())[0]


def test_the_words_follow_the_paired_trials_and_not_the_wildest():
    usual = [110] * 19 + [3e6]
    ended = said(usual, [0] * 20)
    assert says(ended, "spawners", "lower", 20, 20, "median", 110, 0)
    assert says(ended, "extinction", "rises", "0%", "100%")
    assert says(said([0] * 20, usual), "extinction", "falls", "100%", "0%")
    assert says(said(usual, [100, 120] * 9 + [40, 9e9]), "no clear difference", "extinction")
    assert "is higher" not in said(usual, [100, 120] * 9 + [40, 9e9])
    assert says(said(usual, usual), "plan", "no trial differs")
    assert says(said([9620] * 20, [9621] * 20), "higher", 20, 20, "median stays", "9,620")


@pytest.fixture(scope="module")
def large_and_weak(cultus):
    def stock(spawners, alpha):
        start = {"spawners": dict.fromkeys(range(2001, 2006), spawners), "smolts": {}}
        return {"start": start, "curve": {"alpha": alpha, "delta": 0, "sigma": 0.2}}

    stocks = {"Large": stock(50_000, 6), "Weak": stock(2000, 3.6)}
    common = {"years": 24, "hatchery.enabled": False, "run.engine": "aggregate", "fishery.harvest_rate": 0}
    return cultus.with_values(common | {"stocks": stocks}).as_description()


def test_several_stocks_lead_with_each_ones_risk_and_the_total_catch(large_and_weak, tmp_path):
    found = compare_cases(large_and_weak, {"heavy": {"fishery.harvest_rate": 0.85}}, trials=6)
    heavy = found.stocks.query("case == 'heavy'").pivot_table("mean", "measure", "stock")
    assert heavy.loc["extinction"].to_dict() == {"Large": 0, "Weak": 1}
    overall = found.summary.query("case == 'heavy'").set_index("measure")
    assert overall["mean"]["extinction"] == 0.5
    totals = found.years.query("case == 'heavy'").groupby("trial")["catch"].sum() / 24
    assert overall["median"]["total_catch"] == pytest.approx(totals.median())
    assert overall["mean"]["total_catch"] == pytest.approx(2 * overall["mean"]["mean_catch"])
    assert says(repr(found), "heavy", "extinction of Weak", "rises", "0%", "100%", "catch")
    saved = found.save(tmp_path / "out")
    assert set(pd.read_csv(saved / "stocks.csv")) == {*pd.read_csv(saved / "summary.csv"), "stock"}
    again = load_comparison(saved)
    assert (repr(again), again.changes) == (repr(found), found.changes)
    pd.testing.assert_frame_equal(again.years, found.years, check_dtype=False)


def test_a_run_and_a_sweep_of_several_stocks_give_each_ones_risk(large_and_weak, tmp_path):
    results = run(large_and_weak, {"fishery.harvest_rate": 0.85}, trials=6)
    assert says(summary_text(results), "Weak", "extinct", 6, 6, "no other")
    assert f"{results.total_catch.median():,.0f}" in summary_text(results)
    plan = {"scenario": large_and_weak, "trials": 6, "grid": {"fishery.harvest_rate": [0, 0.85]}}
    swept = sweep(plan, tmp_path / "out", workers=1)
    row = swept.summary.iloc[1]
    assert (row["extinction_of_Weak"], row["extinction_of_Large"], row["extinction"]) == (1, 0, 0.5)
    assert row["total_catch_median"] == pytest.approx(results.total_catch.median())
    assert "Extinction of Weak" in sweep_text(swept)


def test_a_folder_that_is_no_comparison_or_is_from_a_later_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"summary\.csv is missing"):
        load_comparison(tmp_path)
    (tmp_path / "comparison.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="format version 99"):
        load_comparison(tmp_path)


def test_one_trial_is_never_a_chance_and_borrows_the_odds_of_its_twins(sockeye, tmp_path):
    done = sockeye("run", "--set", "years=24", "--max-agents", 20, "--typical", "--out", "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    twins = run(load_scenario("cultus", {"years": 24}), trials=1000, engine="aggregate")
    for text in (done.stdout, page):
        assert says(text, "1,000 twins", f"{twins.summary['extinction']:.0%}", "extinct")
        assert not re.search("chance of extinction", text, re.IGNORECASE)
    swept = sweep(
        {"trials": 1, "engine": "aggregate", "grid": {"years": [4, 8]}}, tmp_path / "sweep", workers=1
    )
    assert "Chance" not in sweep_text(swept) + (tmp_path / "sweep/report.html").read_text(encoding="utf-8")


def test_growth_can_be_worked_out_from_the_table_beside_it():
    results = run("cultus", {"years": 50}, engine="aggregate")
    first, *_, last = (
        float(cell.replace(",", "")) for cell in by_generation(results)[1]["unclipped spawners"]
    )
    assert last / first == pytest.approx(results.measures["growth"][0], rel=0.02)

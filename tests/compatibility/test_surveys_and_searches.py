"""Stored surveys, managers, measures, estimates and fitted keys open whole. Their files must never be made again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import experiments
from abm import SockeyeModel, load_results, load_scenario

STORED = Path(__file__).with_name("surveys_and_searches")


def test_a_run_opens_with_its_surveys_and_its_own_measure():
    results = load_results(STORED / "run")
    for table in ("surveys", "sampled_fish", "detections"):
        stored = pd.read_csv(STORED / f"run/{table}.csv", dtype={"ch": str, "true_ch": str})
        opened = getattr(results, table)
        assert len(opened) == len(stored) > 0 and set(stored) <= set(opened)
    assert results.detections["ch"].tolist() == stored["ch"].tolist()
    late_catch = results.years.query("year >= 1989").groupby(["trial", "year"])["catch"].sum().mean()
    assert results.summary["late_catch"] == pytest.approx(late_catch)
    assert results.scenario.manager.stocks["Weak"].goal == 3000


def test_a_model_saved_in_the_fishing_season_goes_on_under_its_manager():
    model, expected = (
        SockeyeModel.load(STORED / "in_season.model"),
        pd.read_csv(STORED / "in_season_years.csv"),
    )
    assert (model.year, model.week) == (1987, 33)
    past = model.results().years.reset_index(drop=True)
    pd.testing.assert_frame_equal(
        past[list(expected)], expected.query("year < 1987").reset_index(drop=True), check_dtype=False
    )
    model.run_year()
    season, expected = (years.query("year == 1987") for years in (model.results().years, expected))
    assert season["returns"].tolist() == expected["returns"].tolist()
    assert season["catch"].sum() == pytest.approx(expected["catch"].sum(), rel=0.05)


def test_a_comparison_keeps_its_estimates():
    stored = json.loads((STORED / "comparison/comparison.json").read_bytes())["estimates"]
    opened = experiments.load_comparison(STORED / "comparison").estimates
    pd.testing.assert_frame_equal(opened[list(stored[0])], pd.DataFrame(stored))


def test_a_sweep_to_a_precision_opens_and_needs_no_more_runs(tmp_path):
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    expected, before = pd.read_csv(folder / "estimates.csv"), sorted(folder.glob("runs/*"))
    for opened in (
        experiments.load_sweep(folder),
        experiments.sweep(STORED / "sweep.toml", folder, workers=1),
    ):
        pd.testing.assert_frame_equal(opened.estimates[list(expected)], expected, check_dtype=False)
    assert sorted(folder.glob("runs/*")) == before


def test_a_searchs_answer_runs_at_the_rate_that_was_found():
    results = experiments.run(STORED / "searched.toml")
    assert results.summary["harvest_rate"] == pytest.approx(0.752, abs=0.001)


def test_a_calibrated_stock_gives_its_trials_the_fitted_draws():
    scenario = load_scenario(STORED / "calibrated.toml", {"years": 2})
    drawn = experiments.run(scenario, trials=3, max_agents=20, workers=1).parameters["lake.winter_hazard"]
    assert drawn.nunique() == 3
    assert set(drawn) <= set(scenario.draws.table[:, 0])

"""What release 0a4cb8b stored opens whole. Its files must never be made again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import experiments
from abm import InputError, SockeyeModel, load_results, load_scenario
from abm.results.versions import library_versions

STORED = Path(__file__).with_name("release_0a4cb8b")


@pytest.mark.parametrize("name", ["uncapped", "capped", "own_process"])
def test_a_model_saved_in_mid_year_goes_on_as_it_did_in_the_release(name):
    file = STORED / "models" / f"{name}.model"
    needs = json.loads(file.read_bytes().splitlines()[1])["needs"]
    if any(not f"{library_versions()[each]}.".startswith(f"{needs[each]}.") for each in list(needs)[1:]):
        with pytest.raises(InputError, match="was saved with"):
            SockeyeModel.load(file)
        return
    model = SockeyeModel.load(file)
    assert (model.year, model.week) == (2007, 36)
    changed = model.branch({"fishery.harvest_rate": 0})
    expected = pd.read_csv(file.with_name(f"{name}_years.csv"))
    pd.testing.assert_frame_equal(model.run().years[list(expected)], expected, check_dtype=False)
    assert changed.run().years["catch"][2:].sum() == 0 < expected["catch"][2:].sum()


def test_a_run_opens_with_its_adults():
    results = load_results(STORED / "run_with_adults")
    assert len(results.adults) == len(pd.read_parquet(STORED / "run_with_adults/adults.parquet")) > 0
    pd.testing.assert_frame_equal(
        experiments.run(results.scenario).years[list(results.years)], results.years, check_dtype=False
    )


def test_a_fitted_stock_keeps_its_draws():
    scenario = load_scenario(STORED / "inferred.toml", {"years": 4})
    results = experiments.run(scenario, trials=5, engine="aggregate")
    assert len(scenario.draws.rows) == 400
    assert results.parameters["curve.alpha"].nunique() == 5


def test_an_unfinished_sweep_keeps_its_runs_and_finishes(tmp_path):
    folder = shutil.copytree(STORED / "unfinished_sweep", tmp_path / "sweep")
    before = {file: file.read_bytes() for file in folder.glob("*/*.parquet")}
    finished = experiments.sweep(STORED / "sweep.toml", folder, workers=1)
    assert (len(before), len(finished.runs()), len(finished.years())) == (4, 6, 36)
    assert all(file.read_bytes() == contents for file, contents in before.items())


def test_a_comparison_opens_whole_and_can_be_saved_again(tmp_path):
    comparison, stored = experiments.load_comparison(STORED / "comparison"), STORED / "comparison/summary.csv"
    expected = pd.read_csv(stored)
    pd.testing.assert_frame_equal(comparison.summary[list(expected)], expected, check_dtype=False)
    assert list(comparison.scenarios) == list(expected["case"].unique())
    assert all(comparison.changes[name] for name in list(comparison.scenarios)[1:])
    again = experiments.load_comparison(comparison.save(tmp_path / "again"))
    pd.testing.assert_frame_equal(again.trials, comparison.trials)

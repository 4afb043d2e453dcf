"""What release 0a4cb8b stored opens whole. Its files must never be made again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import experiments
from abm import InputError, SockeyeModel, load_results, load_scenario
from abm.results.versions import library_versions
from abm.scenarios.idle.warnings import setting_warnings

STORED = Path(__file__).with_name("release_0a4cb8b")


@pytest.mark.parametrize("name", ["uncapped", "capped", "own_process"])
def test_a_model_saved_in_mid_year_keeps_its_past_and_goes_on_with_the_same_chances(name):
    file = STORED / "models" / f"{name}.model"
    needs = json.loads(file.read_bytes().splitlines()[1])["needs"]
    if name == "own_process" and not library_versions()["python"].startswith(needs["python"]):
        with pytest.raises(InputError, match="Load it with Python"):
            SockeyeModel.load(file)
        return
    try:
        model, expected = SockeyeModel.load(file), pd.read_csv(file.with_name(f"{name}_years.csv"))
    except InputError as error:
        # A class from a script is pickled with Pydantic's own parts, which an older Pydantic may not know.
        assert name == "own_process" and f"Upgrade pydantic to {needs['pydantic']}" in str(error)
        return
    assert (model.year, model.week, bool(model.tags.living)) == (2007, 36, True)
    pd.testing.assert_frame_equal(model.results().years[list(expected)], expected[:1], check_dtype=False)
    changed = model.branch({"fishery.harvest_rate": 0})
    years = model.run().years[list(expected)]
    assert changed.run().years["catch"][2:].sum() == 0 < expected["catch"][2:].sum()
    # The fish of 2007 were there already, and those of 2008 are drawn from them.
    settled = ["returns", "catch", "en_route_deaths", "spawners", "fry", "smolts"]
    assert years.loc[1, settled].tolist() == expected.loc[1, settled].tolist()
    for count in ("smolts", "returns"):
        assert years[count][2] == pytest.approx(expected[count][2], abs=4 * (2 * expected[count][2]) ** 0.5)
    if name == "uncapped":
        pd.testing.assert_frame_equal(years, expected, check_dtype=False)
    if name == "own_process":
        assert years["otters.weeks_hunted"][1] == expected["otters.weeks_hunted"][1]


def test_a_run_opens_with_its_adults_and_its_scenario_runs_again():
    results = load_results(STORED / "run_with_adults")
    assert len(results.adults) == len(pd.read_parquet(STORED / "run_with_adults/adults.parquet")) > 0
    again, stored = experiments.run(results.scenario).years["returns"], results.years["returns"]
    assert ((again - stored).abs() < 4 * (2 * stored) ** 0.5).all()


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


@pytest.mark.parametrize(
    "stored", ["run_with_adults/scenario.toml", "comparison/scenario.toml", "inferred.toml"]
)
def test_a_stored_scenario_keeps_the_lake_that_it_had_and_is_not_blamed_for_it(stored):
    scenario = load_scenario(STORED / stored)
    lake = scenario.lake
    assert (lake.growth_mm_per_week, lake.winter_food, lake.winter_capacity, lake.emergence.vigour_cv) == (
        1.72,
        1,
        1,
        0.12,
    )
    assert not [warning for warning in setting_warnings([scenario]) if "lake." in warning]

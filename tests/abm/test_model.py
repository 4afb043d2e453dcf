import subprocess
import sys

import mesa
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from abm import SockeyeModel, simulate_broods
from agents.storage.cohort import PIECE
from environment.books import Books

HATCHERY_START = ("hatchery_fry", "hatchery_eggs", "captive_eggs", "captive_broods")
EVERYTHING_ON = {
    "migration.en_route_mortality": 0.1,
    "spawning.mate_search.half_saturation_males": 5,
    "lake": {"subyearling_share": 0.05, "holdover_share": 0.2},
    "ocean.age_shares": [0.1, 0.5, 0.3, 0.1],
    "years": 12,
    "pikeminnow": {"enabled": True, "large_fish": 500, "gears.gillnet.effort": 0.2},
    "spawning.milfoil.spread": 0.02,
    "hatchery": {
        "enabled": True,
        "max_take": 10,
        "fry_capacity": 9000,
        "smolt_capacity": 300,
        "captive.eggs": 30,
    },
    "start": {"hatchery_smolts": {2005: 400}} | {name: {} for name in HATCHERY_START},
    "drivers.fed_fry_releases": {2010: 1000},
}


@pytest.mark.parametrize("cap", [0, 30])
def test_every_years_books_balance(small, cap):
    results = SockeyeModel(small, max_agents=cap, **EVERYTHING_ON).run()
    years = results.years.set_index("year")
    dead = results.deaths.pivot_table("deaths", "year", "stage", "sum").reindex(years.index).fillna(0)
    assert (years.drop(columns=["trial", "stock"]).sum() > 0).all()
    assert years.eval("returns == catch + en_route_deaths + escapement").all()
    assert years.eval("escapement == broodstock + prespawn_deaths + spawners").all()
    for standing, net_gain in [
        ("eggs_in_gravel", years["eggs"] - years["fry"] - dead["egg"]),
        (
            "fry_in_lake + fry_in_hatchery",
            years.eval("fry + hatchery_fry + brought_in - smolts") - dead["fry"],
        ),
        ("fish_at_sea", years["smolts"] - years["returns"] - years["jacks"] - dead["smolt"]),
    ]:
        assert years.eval(standing).diff()[1:].tolist() == net_gain[1:].tolist()
    assert set(results.ages["freshwater_age"]) == {0, 1, 2}
    assert set(results.ages["ocean_age"]) == {1, 2, 3, 4}


def test_a_fish_that_goes_missing_stops_the_run(small, monkeypatch):
    monkeypatch.setattr(Books, "enter_fry_deaths", lambda books, fry: None)
    with pytest.raises(RuntimeError, match="fry books"):
        SockeyeModel(small).run()


@pytest.mark.parametrize("cap", [0, 30])
def test_stepping_by_the_week_gives_the_same_fish_as_running_by_the_season(small, cap):
    weekly, seasonal = (SockeyeModel(small, max_agents=cap, **EVERYTHING_ON) for _ in range(2))
    weekly.run_model()
    pd.testing.assert_frame_equal(weekly.results().years, seasonal.run().years)
    assert weekly.steps == seasonal.steps == 12 * 52
    collected = weekly.datacollector.get_model_vars_dataframe().query("day == 365")
    assert (
        collected["fry_alive"].tolist()
        == weekly.results().years.eval("fry_in_lake + fry_in_hatchery").tolist()
    )


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_mesa_batch_run_varies_any_key():
    grid = {"max_agents": 20, "years": 1, "seed": 1, "ocean.survival": [0.01, 0.2]}
    poor, good = mesa.batch_run(SockeyeModel, grid, max_steps=20, display_progress=False)
    assert good["spawners_alive"] > 10 * poor["spawners_alive"] > 0


def test_switching_predators_off_leaves_the_oceans_years_alone(small):
    hunted, safe = (SockeyeModel(small, **{"lake.predation": x}).population.climate for x in (1, 0))
    np.testing.assert_array_equal(hunted.marine_survival, safe.marine_survival)
    other_trial = SockeyeModel(small, trial=1).population.climate
    assert not np.array_equal(hunted.marine_survival, other_trial.marine_survival)


def test_threads_change_no_fish_in_a_large_run(frozen):
    large = {"start": {"spawners": {2005: 8000}, "smolts": {}}, "years": 4, "lake.year_effect": "off"}
    one, three = (SockeyeModel(frozen, threads=threads, **large).run() for threads in (1, 3))
    assert one.years["smolts"].max() > 2 * PIECE
    pd.testing.assert_frame_equal(one.years, three.years)
    pd.testing.assert_frame_equal(one.deaths, three.deaths)


def test_a_longer_run_begins_with_the_shorter_one(small):
    short, long = (SockeyeModel(small, years=years).run().years for years in (4, 8))
    pd.testing.assert_frame_equal(short, long[:4])


def test_a_spawners_parents_spawned_in_its_brood_year(small):
    model, spawned = SockeyeModel(small), {}
    for year in range(2006, 2011):
        while (model.year, model.week) != (year, 51):
            model.step()
        run = model.spawners
        spawned[year] = dict(zip(run.id[run.spared].tolist(), run.female[run.spared].tolist(), strict=True))
    children = [fish for fish in model.tag(model.spawners) if fish.brood_year == 2006]
    assert len(children) > 20
    assert all(spawned[2006][fish.mother] and not spawned[2006][fish.father] for fish in children)


def test_no_cohort_of_fry_passes_the_cap_and_few_adults_are_single_fish(small):
    model = SockeyeModel(small, max_agents=2000)
    for _ in range(13):
        model.step()
    assert len(model.fry) == 2000 < model.fry.total
    assert len(model.spawners) == model.spawners.total > 0


def test_capped_and_uncapped_runs_agree_in_mean_and_variance(small):
    """With every year alike, all of the spread is demographic chance, which the cap must not change."""
    steady = small.with_values(
        {
            "start.spawners": {2005: 20},
            "years": 4,
            "lake.year_effect": "off",
            "ocean": {"survival": 0.2, "survival_sd": 0, "main_age_sd": 0, "starting_anomaly": 0},
            "spawning.prespawn_sd": 0,
        }
    )

    def outcomes(cap, trials):
        scenario, rows = steady.with_values({"run.max_agents": cap}), []
        for trial in trials:
            model = SockeyeModel(scenario, trial=trial)
            while model.running:
                model.run_year()
            years = model.outcome().years
            rows.append([years[name].sum() for name in ("smolts", "returns", "catch", "spawners")])
        return np.array(rows)

    single, grouped = outcomes(0, range(1, 251)), outcomes(40, range(251, 501))
    assert single[:, 1].mean() > 2 * 40, "the cap never bound the adults"
    for one, other in zip(single.T, grouped.T, strict=True):
        assert stats.ttest_ind(one, other).pvalue > 0.001
        assert stats.levene(one, other).pvalue > 0.001


def test_a_population_that_dies_out_is_a_result(small):
    results = SockeyeModel(small, years=16, **{"fishery.harvest_rate": 1}).run()
    assert results.summary["extinction"] == 1
    assert results.years.iloc[-1][["returns", "fry", "smolts"]].sum() == 0


def test_the_individual_engine_never_evaluates_the_curve(frozen):
    def smolts(alpha):
        return simulate_broods(frozen.with_values({"curve.alpha": alpha}), [300])["smolts"][0]

    assert smolts(1) == smolts(6) > 0


@pytest.mark.parametrize("name", ["agents", "environment"])
def test_a_users_file_that_hides_one_of_our_packages_is_named(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("class Wolf: ...")
    done = subprocess.run([sys.executable, "-c", "import abm"], cwd=tmp_path, capture_output=True, text=True)
    assert f"{name}.py hides the package" in done.stderr

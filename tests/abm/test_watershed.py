import numpy as np
import pandas as pd
import pytest

from abm import InputError, SockeyeModel, load_results, load_scenario
from abm.years.climate import deviates_by_stock
from experiments import run, save


def two_stocks(scenario, weak=None, strong=None, **values):
    def stock(spawners, own):
        return {"start": {"spawners": dict.fromkeys(range(2002, 2006), spawners), "smolts": {}}} | (own or {})

    stocks = {"weak": stock(300, weak), "St. Strong": stock(30_000, strong)}
    return scenario.with_values(
        {"stocks": stocks, "hatchery.enabled": False, "years": 4, "run.max_agents": 200} | values
    )


def test_stocks_in_one_lake_share_its_food_and_predators(frozen):
    def weak_smolts(lake):
        years = run(two_stocks(frozen, **{"lake.name": lake, "lake.year_effect": "off"})).of("weak").years
        return years["smolts"].sum(), years["smolt_weight_g"].mean()

    (apart, apart_grams), (together, together_grams) = weak_smolts(""), weak_smolts("Long Lake")
    assert together > 3 * apart
    assert together_grams < apart_grams / 2


@pytest.mark.parametrize("engine", ["individual", "aggregate"])
def test_the_harvest_is_set_on_the_total_run(frozen, engine):
    floor = {"fishery": {"harvest_rate": 1, "escapement_floor": 5000, "max_rate": 0.6, "forecast_sd": 0}}
    weak = run(two_stocks(frozen, **floor), engine=engine).of("weak").years
    assert weak["returns"].max() < 5000
    assert weak["catch"].sum() / weak["returns"].sum() == pytest.approx(0.6, abs=0.1)


def test_a_closure_spares_the_stock_that_passes_during_it(frozen):
    closed = {"fishery.openings": {name: {"closes": "Aug 1"} for name in frozen.fishery.openings}}
    timing = {"weak": {"migration.arrival_day": "Sep 15"}, "strong": {"migration.arrival_day": "Jun 1"}}
    rates = run(two_stocks(frozen, **timing, **closed)).measures["harvest_rate"]
    assert rates.tolist() == pytest.approx([0, 0.3], abs=0.02)


def test_ocean_years_are_shared_in_part(frozen):
    weak, strong = deviates_by_stock(two_stocks(frozen, shared_ocean=0.6, years=2000), 0)
    assert np.corrcoef(weak["ocean"], strong["ocean"])[0, 1] == pytest.approx(0.6, abs=0.06)
    assert abs(np.corrcoef(weak["lake"], strong["lake"])[0, 1]) < 0.1
    assert weak["ocean"].std() == pytest.approx(1, abs=0.06)


def test_weeks_tags_and_the_saved_scenario_all_give_the_same_stocks(frozen, tmp_path):
    scenario = two_stocks(frozen, **{"lake.name": "Long Lake"})
    results, weekly = run(scenario), SockeyeModel(scenario, **{"tags.spawners": 2})
    weekly.run_model()
    pd.testing.assert_frame_equal(weekly.results().years, results.years)
    assert weekly.results().lives.groupby("fish")["stock"].nunique().max() == 1
    save(results, tmp_path)
    pd.testing.assert_frame_equal(run(load_results(tmp_path).scenario).years, results.years)
    assert list(results.summary["stocks"]) == ["weak", "St. Strong"]


def test_the_fraser_has_22_stocks_whose_keys_can_be_set():
    fraser = load_scenario("fraser", {"stocks.Cultus.curve.alpha": 2, "stocks.Cultus.start.spawners.1985": 9})
    cultus = fraser.member("Cultus")
    assert (len(fraser.members), cultus.curve.alpha, cultus.curve.beta) == (22, 2, 23.856e-6)
    assert (cultus.start.spawners[1984], cultus.start.spawners[1985]) == (994, 9)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("stocks.Cultis.curve.alpha", "Did you mean Cultus?"),
        ("stocks.Cultus.curve.alfa", "stocks.Cultus: curve.alfa is not a key"),
        ("stocks.Cultus.fishery.harvest_rate", "the same for all stocks"),
    ],
)
def test_a_bad_key_of_a_stock_is_named(key, message):
    with pytest.raises(InputError, match=message):
        load_scenario("fraser", {key: 0.5})

import numpy as np
import pandas as pd
import pytest

from abm import InputError, SockeyeModel, load_results, load_scenario
from abm.years.climate import deviates_by_stock
from agents import Place
from environment import Process, Result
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


class Trout(Process):
    """A copy of the guild named `open_water`."""

    def hazard_in_lake(self, fish, now):
        guild, offshore = now.described.lake.guilds["open_water"], fish.place == Place.OFFSHORE
        weekly = guild.predators * guild.ration / (guild.half_saturation + fish.count @ offshore)
        return (
            (85 <= now.day < 305)
            * offshore
            * weekly
            / (1 + (fish.length_mm / guild.half_risk_length_mm) ** 2)
            / 7
        )


class TroutOfTheLake(Trout):
    scope = "lake"


class TroutOfEachStock(Trout):
    scope = "stock"


@pytest.mark.parametrize("kind", [Trout, TroutOfTheLake, TroutOfEachStock])
def test_a_rule_in_a_shared_lake_is_the_guilds_equal_or_is_warned_of_its_scope(frozen, kind):
    lake = two_stocks(frozen, **{"lake.name": "Long", "lake.year_effect": "off"})
    own = run(lake, changes={"mechanisms.trout": kind(), "lake.guilds.open_water.predators": 0})
    ratio = own.of("weak").years["smolts"].sum() / run(lake).of("weak").years["smolts"].sum()
    assert ratio == pytest.approx(1, abs=0.03) if kind is TroutOfTheLake else ratio < 0.5
    assert any("mechanisms.trout" in each and 'scope = "lake"' in each for each in own.warnings) == (
        kind is Trout
    )


class Closure(Process):
    closed = Result()

    def at_return(self, fish, now):
        now.state.weakest = min(fish.count @ (fish.stock == stock) for stock in set(fish.stock))

    def rate_of_harvest(self, forecast, usual, now):
        now.results["closed"] = now.year > 2005 and now.state.weakest < 5000
        return 0 if now.results["closed"] else usual


class ClosureOfAll(Closure):
    scope = "all"


@pytest.mark.parametrize(("kind", "strong_says"), [(Closure, 0), (ClosureOfAll, 1)])
@pytest.mark.parametrize("order", [1, -1])
def test_a_weak_stock_closes_the_fishery_in_any_order_of_stocks(frozen, kind, strong_says, order):
    both = two_stocks(frozen, years=1, **{"mechanisms.rule": kind()})
    turned = both.model_copy(update={"stocks": dict(list(both.stocks.items())[::order])})
    years = run(turned).years.set_index("stock")
    assert years["catch"].sum() == 0
    assert years["rule.closed"].to_dict() == {"weak": 1, "St. Strong": strong_says}


def test_a_rule_for_all_stocks_changes_each_ones_own_fish(frozen):
    class Sizes(Process):
        scope = "all"

        def at_return(self, fish, now):
            fish.length_cm = np.where(fish.stock == "weak", 40, 70)

    adults = run(two_stocks(frozen, years=1, **{"mechanisms.rule": Sizes(), "run.keep_adults": True})).adults
    assert adults.groupby("stock")["length_cm"].unique().map(list).to_dict() == {
        "St. Strong": [70],
        "weak": [40],
    }


@pytest.mark.parametrize(("lake", "populations"), [("Long", 1), ("", 2)])
def test_stocks_in_one_lake_share_its_pikeminnow(frozen, lake, populations):
    years = run(two_stocks(frozen, **{"lake.name": lake, "pikeminnow.enabled": True})).years
    assert years.query("year == 2009")["large_pikeminnow"].nunique() == populations

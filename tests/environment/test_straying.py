"""Strays spawn with another stock, and bring their genes and their parents."""

import numpy as np
import pytest

import experiments
from abm import InputError, SockeyeModel
from abm.scenarios.idle.warnings import setting_warnings
from agents import Spawner
from environment import Process
from environment.spawning.straying import check_matrix, part_ways


@pytest.fixture(scope="module")
def two(small):
    stocks = {"home": {"start": {"spawners": {2002: 300}}}, "empty": {"start": {"spawners": {2002: 0}}}}
    values = {"stocks": stocks, "straying.home.empty": 0.3, "years": 5, "run.keep_adults": True}
    steady = {"ocean.age_shares": [0, 1, 0, 0], "lake.holdover_share": 0, "spawning.prespawn_sd": 0}
    return small.with_values(values | steady).as_description()


@pytest.mark.parametrize("cap", [0, 50])
def test_the_stated_share_strays_and_founds_a_stock_whose_parents_are_known(two, cap):
    results = experiments.run(two, max_agents=cap)
    first = results.years.query("year == 2006").set_index("stock")
    left, fish = first["straying.left"]["home"], first["spawners"].sum()
    assert left == first["straying.arrived"]["empty"] == first["spawners"]["empty"]
    assert left == pytest.approx(0.3 * fish, abs=4 * np.sqrt(0.21 * fish))
    young, parents = (
        results.adults.query("stock == 'empty'"),
        results.adults.query("stock == 'home' and year == 2006"),
    )
    assert len(young) and (young["year"] == 2010).all()
    assert young["mother"].between(parents["id"].min(), (parents["id"] + parents["count"]).max()).all()


def test_strays_keep_their_traits_and_pass_on_their_own_stocks_genes(two):
    dates = []

    class Watch(Process):
        def eggs_laid(self, females, usual, now):
            if now.year == 2006 and females.stock[0] == "empty":
                dates.extend(np.abs(females.trait("arrival_day") - females.arrival_day))
            return usual

    values = {"traits.arrival_day.heritability": 0.5, "stocks.empty.migration.arrival_day": "Jul 26"}
    model = SockeyeModel(two.with_values(values | {"mechanisms.watch": Watch()}))
    means = model.run().adults.query("year == 2010").groupby("stock")["arrival_day"].mean()
    assert means["empty"] == pytest.approx(means["home"], abs=4)
    assert dates and max(dates) <= 0.5


def test_sibling_strays_that_mate_have_inbred_young(two):
    """The markers give the young of full sibs an F of 0.25, with an SD of 0.016."""
    values = {"stocks.home.start.spawners": {2002: 2}, "lake.predation": 0, "lake.year_effect": "off"}
    results = experiments.run(two, values | {"straying.home.empty": 0.5}, seed=2)
    assert results.adults.query("stock == 'empty'")["inbreeding"].mean() == pytest.approx(0.25, abs=4 * 0.016)
    assert results.pedigree.query("stock == 'empty' and year == 2010")["inbreeding"].item() == pytest.approx(
        0.25, abs=4 * 0.016
    )


def test_a_tagged_stray_has_its_young_in_its_story(two):
    lives = experiments.run(two, {"years": 1, "tags.spawners": 100}, max_agents=0).lives
    mothers = lives.query("sex == 'female' and fate == 'spawned'").groupby("fish")["event"].last()
    assert len(mothers) > 10 and mothers.str.startswith("laid").all()


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ({"home.emty": 0.1}, '"emty".*empty'),
        ({"home.home": 0.1}, "stay at home"),
        ({"home.empty": 2}, "or equal to 1"),
    ],
)
@pytest.mark.parametrize("prefix", ["", "changes."])
def test_a_mistake_is_named(two, matrix, message, prefix):
    with pytest.raises(InputError, match=message):
        experiments.run(two, {f"{prefix}straying": matrix}, max_agents=20)


def test_straying_that_cannot_act_is_announced(small, two):
    assert (
        "only one stock" in setting_warnings([small.as_description().with_values({"straying.a.b": 0.1})])[0]
    )
    assert "ignores straying" in setting_warnings([two.with_values({"run.engine": "aggregate"})])[0]


@pytest.mark.filterwarnings("error")
def test_straying_may_be_changed_in_a_model_that_has_begun(two):
    model = SockeyeModel(two, max_agents=20, years=1)
    model.change({"straying.home.empty": 1})
    assert model.run().years.set_index("stock")["spawners"]["home"] == 0


def test_every_fish_may_stray_but_no_more():
    stocks = ("home", "near", "far")
    with pytest.raises(InputError, match=r"1\.1"):
        check_matrix({"home": {"near": 0.5, "far": 0.6}}, stocks)
    check_matrix({"home": (shares := {"near": 0.5, "far": 0.5 + 1e-10})}, stocks)
    staying, strays = part_ways(Spawner(1000), shares, np.random.default_rng(0))
    assert len(staying) == 0
    assert [len(strays[name]) for name in shares] == pytest.approx([500, 500], abs=4 * np.sqrt(250))

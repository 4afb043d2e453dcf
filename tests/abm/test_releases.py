"""Hatchery releases, however they are given, and the keys that scale or stop them."""

import warnings

import pytest

from abm import SockeyeModel, load_scenario
from abm.scenarios.files import scenario_as_toml
from abm.scenarios.idle.warnings import setting_warnings
from experiments import run

ENGINES = pytest.mark.parametrize("engine", ["individual", "aggregate"])
NO_START = {
    f"start.{name}": {}
    for name in ("hatchery_smolts", "hatchery_fry", "hatchery_eggs", "captive_eggs", "captive_broods")
}
# Every released fish reaches the fence, so the smolts count the releases exactly.
PROGRAMME = {"max_take": 0, "last_year": 9999, "unfed_fry_survival": 1, "fed_fry_survival": 1}
DRIVEN = {"drivers.smolt_releases": dict.fromkeys(range(2006, 2011), 700)}


@pytest.fixture
def stock(frozen):
    return frozen.with_values(
        NO_START | {"hatchery": PROGRAMME, "years": 5, "run.max_agents": 20}
    ).as_description()


def smolts(scenario, engine="individual", **changes):
    with warnings.catch_warnings(action="ignore"):
        years = run(scenario, changes=changes, engine=engine, trials=1, workers=1).years
    return years["hatchery_smolts"].round().tolist()


@ENGINES
def test_standing_releases_need_no_broodstock_and_yield_to_a_years_driver(stock, engine):
    standing = {"unfed_fry_releases": 1, "fed_fry_releases": 20, "smolt_releases": 300}
    stock = stock.with_values({"hatchery": standing, "drivers.fed_fry_releases.2007": 0})
    assert smolts(stock, engine) == [300, 321, 301, 321, 321]
    assert smolts(stock, engine, **{"hatchery.last_year": 2007}) == [300, 321, 301, 321, 0]
    assert smolts(stock, engine, **{"hatchery.enabled": False}) == [0] * 5


@ENGINES
def test_the_factor_scales_standing_releases_and_drivers_in_the_year_of_release(stock, engine):
    stock = stock.with_values(DRIVEN | {"hatchery.fed_fry_releases": 10})
    doubled = smolts(stock, engine, **{"hatchery.release_factor": 2, "from_year": 2008})
    assert doubled == [700, 710, 1410, 1420, 1420]


@ENGINES
@pytest.mark.parametrize("factor", [0, 0.5, 2.5])
def test_the_factor_scales_the_young_of_broodstock_and_captives(frozen, engine, factor):
    stock = frozen.with_values({"years": 3, "run.max_agents": 50, "hatchery": PROGRAMME | {"max_take": 50}})
    usual, scaled = smolts(stock, engine), smolts(stock, engine, **{"hatchery.release_factor": factor})
    # The third year's smolts come of 25 females' eggs and the captives', which are drawn afresh.
    assert scaled[:2] == pytest.approx([factor * fish for fish in usual[:2]], rel=0.02)
    assert scaled[2] == pytest.approx(factor * usual[2], rel=0.25)


@ENGINES
@pytest.mark.parametrize("enabled", [True, False])
def test_switching_the_hatchery_off_stops_the_releases_of_drivers(stock, engine, enabled):
    stock, off = stock.with_values(DRIVEN | {"hatchery.enabled": enabled}), {"hatchery.enabled": False}
    assert smolts(stock, engine) == [700] * 5
    assert smolts(stock, engine, **off) == smolts(stock.with_values(off), engine) == [0] * 5
    assert smolts(stock, engine, **off, from_year=2008) == [700, 700, 0, 0, 0]


def test_the_switch_stops_releases_in_a_live_model_and_those_of_earlier_changes(stock):
    assert smolts(stock.with_changes(DRIVEN), **{"hatchery.enabled": False}) == [0] * 5
    model = SockeyeModel(stock.with_values(DRIVEN))
    model.run_year()
    model.change({"hatchery.enabled": False})
    assert model.run().years["hatchery_smolts"].tolist() == [700, 0, 0, 0, 0]


def test_the_switch_reaches_every_stock_or_the_one_that_it_names(stock):
    both = stock.with_values({"stocks": {name: {"start.spawners.2005": 100} | DRIVEN for name in "ab"}})

    def releasing(values):
        return [own.stock for own in both.with_values(values).members if own.changed.releases(2008)]

    for prefix in ("", "changes."):
        assert releasing({prefix + "hatchery.enabled": False}) == []
        assert releasing({prefix + "stocks.a.hatchery.enabled": False}) == ["b"]


def test_a_saved_scenario_keeps_its_releases_or_their_end(stock, tmp_path):
    def reloaded(scenario):
        (tmp_path / "saved.toml").write_text(scenario_as_toml(scenario))
        return load_scenario(tmp_path / "saved.toml")

    assert reloaded(stock.with_values(DRIVEN | {"hatchery.enabled": False})).releases(2008) == {"smolt": 700}
    closed = reloaded(load_scenario("cultus-today", {"hatchery.enabled": False}))
    assert not closed.drawn(0.3)[0].drivers.last_released_brood


@pytest.mark.parametrize(
    ("values", "remedy"),
    [
        (DRIVEN | {"hatchery.enabled": False}, "hatchery.release_factor = 0"),
        (DRIVEN | {"changes.hatchery.last_year": 2006}, "hatchery.enabled to false"),
        (DRIVEN | {"hatchery.smolt_releases": 5}, "change that driver"),
        ({"hatchery": {"fed_fry_releases": 5, "last_year": 2000}}, "later hatchery.last_year"),
        ({"hatchery": {"fed_fry_releases": 5, "enabled": False}}, "hatchery.enabled = true"),
        ({"hatchery": {"max_take": 10, "release_factor": 0}}, "broodstock are still taken"),
    ],
)
def test_a_key_that_cannot_start_or_stop_a_release_names_one_that_can(stock, values, remedy):
    assert remedy in " ".join(setting_warnings([stock.with_values(values)]))

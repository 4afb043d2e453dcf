"""A stock that has a base is that scenario, in the fishery of the whole."""

import pandas as pd
import pytest

from abm import InputError, SettingWarning, SockeyeModel, load_results, load_scenario
from abm.scenarios.idle.warnings import setting_warnings
from abm.years.streams import Streams
from experiments import run, save

TOGETHER = """
years = 8
fishery.harvest_rate = 0.5
stocks.cultus.base = "cultus-today"
stocks.Chilko = { base = "mine/chilko.toml", line_up = true }
"""
CHILKO = 'base = "cultus"\ncurve.alpha = 5\ndrivers.marine_survival.2007 = 0.5'


@pytest.fixture
def together(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/chilko.toml").write_text(CHILKO)
    (tmp_path / "both.toml").write_text(TOGETHER)
    return load_scenario(tmp_path / "both.toml")


def test_it_has_the_years_and_the_draws_that_it_has_alone(together):
    beside = run(together, {"shared_ocean": 0}, engine="aggregate", trials=30).of("cultus")
    alone = run("cultus-today", {"years": 8, "fishery.harvest_rate": 0.5}, engine="aggregate", trials=30)
    assert alone.parameters["ocean.survival"].nunique() > 20
    pd.testing.assert_frame_equal(beside.years, alone.years)
    pd.testing.assert_frame_equal(
        beside.parameters[list(alone.parameters)], alone.parameters, check_dtype=False
    )


@pytest.mark.parametrize(
    "changes", [{}, {"ocean.survival": "x2", "hatchery.enabled": False, "from_year": 2025}]
)
@pytest.mark.parametrize("fit", ["cultus-today", "cultus-today/refuge", "cultus-today/fishing"])
def test_trials_that_run_together_are_as_each_would_be_with_its_own_values(fit, changes):
    stock = load_scenario(fit, {"years": 10, "run.engine": "aggregate"}).with_changes(changes)
    together = run(stock, trials=5).years
    for trial in range(5):
        own = stock.drawn(Streams(1, trial, "cultus")["curve"].random())[0].as_description()
        alone = run(own, {"run.shown_trial": trial}).years
        pd.testing.assert_frame_equal(together[together["trial"] == trial].reset_index(drop=True), alone)


def test_lining_up_moves_its_counts_its_drivers_and_its_dated_keys(together):
    own, was = together.member("Chilko"), load_scenario("cultus")
    assert together.first_year == 2023
    assert own.start.spawners == {year + 17: fish for year, fish in was.start.spawners.items()}
    assert (own.drivers.marine_survival[2024], own.hatchery.last_year) == (0.5, was.hatchery.last_year + 17)
    with pytest.raises(
        InputError, match=r"stocks.Chilko begins in 2006, and the scenario in 2023.*line_up = true"
    ):
        together.with_values({"stocks.Chilko.line_up": False})
    later = together.with_values({"first_year": 2030, "stocks.cultus.line_up": True}).member("cultus")
    assert "start.spawners.2029" in later.draws.in_force(later)


def test_its_own_keys_lie_over_the_base_and_a_factor_keeps_its_draws(together):
    def survivals(values):
        results = run(together, values, engine="aggregate", trials=6).of("cultus")
        return results.parameters["ocean.survival"].to_numpy()

    assert survivals({"stocks.cultus.ocean.survival": "x2"}) == pytest.approx(2 * survivals({}))
    held = together.with_values({"stocks.cultus.ocean.survival": 0.1}).member("cultus")
    assert held.drawn(0.3)[0].ocean.survival == 0.1


def test_results_and_a_saved_model_need_no_file_of_the_base(together, tmp_path):
    stock = together.with_values({"years": 3, "run.max_agents": 30})
    model = SockeyeModel(stock)
    for _ in range(70):
        model.step()
    model.save(tmp_path / "half.model")
    save(results := model.run(), tmp_path / "out")
    (tmp_path / "mine/chilko.toml").unlink()
    assert load_results(tmp_path / "out").scenario == results.scenario
    pd.testing.assert_frame_equal(run(tmp_path / "out/scenario.toml").years, results.years)
    pd.testing.assert_frame_equal(SockeyeModel.load(tmp_path / "half.model").run().years, results.years)


def test_a_key_at_the_top_that_reaches_no_stock_draws_a_warning(together, tmp_path):
    assert setting_warnings([together]) == []
    with pytest.warns(SettingWarning, match="ocean.survival has no effect: a stock with a base"):
        run(together, {"ocean.survival": 0.2}, engine="aggregate")
    (tmp_path / "top.toml").write_text("lake.predation = 2" + TOGETHER)
    assert "lake.predation has no effect" in setting_warnings([load_scenario(tmp_path / "top.toml")])[0]


@pytest.mark.parametrize(
    ("own", "said"),
    [
        ('base = "cultus-todya"', "stocks.A.base.*Did you mean cultus-today"),
        ('base = "loop.toml"', "leads back to this same file"),
        ('base = "fraser"', 'There is no stock "A"'),
        ("base = 3", "must be the name of a scenario"),
        ('base = "cultus", line_up = "yes"', "line_up must be true or false"),
        ('base = "cultus", fishery.harvest_rate = 0', "fishery is the same for all stocks"),
    ],
)
def test_a_faulty_base_is_refused_with_its_cause(tmp_path, own, said):
    (tmp_path / "loop.toml").write_text(f"stocks.A = {{ {own} }}")
    with pytest.raises(InputError, match=said):
        load_scenario(tmp_path / "loop.toml")

from pathlib import Path

import numpy as np
import pytest

from abm import InputError, SockeyeModel, load_scenario
from abm.scenarios.files import scenario_as_toml
from abm.scenarios.idle.warnings import setting_warnings
from environment import Now
from environment.migration.temperature import Temperature
from experiments.running.sweeps.run import dry_run
from experiments.studies import evolving_timing
from experiments.validation import temperature
from experiments.validation.laboratory import laboratory


def one_run(values, **model):
    own = {"years": 1, "spawning.prespawn_sd": 0, "run.keep_adults": True, "temperature.enabled": True}
    return SockeyeModel(laboratory(4000, 1, own).with_values(values), **model).run()


def test_the_simulated_river_has_the_published_season_trend_and_noise():
    river = Temperature()
    assert (river.usual_river(2008).argmax() + 1, river.usual_river(2008).max()) == pytest.approx(
        (220, 18), abs=0.1
    )
    assert river.usual_river(2058) - river.usual_river(2008) == pytest.approx(1.6)
    years = [river.river_in(Now(2008, 1, None, climate={"river_seed": seed})) for seed in range(1500)]
    anomalies = (np.array(years) - river.usual_river(2008))[:, 150:300]
    assert anomalies.var() == pytest.approx(0.84**2 + 0.97**2, rel=0.06)
    assert np.diff(anomalies).var() == pytest.approx(2 * 0.97**2 * (1 - 0.92), rel=0.02)


def test_a_steady_river_kills_by_its_hazard_and_the_days_in_it():
    year = one_run({"temperature.river_c": 20, "migration.river_days": 10}).years.iloc[0]
    assert year["en_route_deaths"] / year["returns"] == pytest.approx(
        1 - np.exp(-10 * 0.027 * 1.6**2), abs=0.015
    )
    assert year["temperature.in_river_c"] == pytest.approx(20)


def test_each_fish_dies_by_its_own_dates():
    hot_week = {"Sep 19": 5, "Sep 20": 30, "Sep 26": 30, "Sep 27": 5}
    adults = one_run({"temperature.river_c": hot_week}).adults
    met_it = (adults["entry_day"] <= 269) & (adults["fence_day"] > 263)
    died = adults["fate"] == "died en route"
    assert died[met_it].mean() > 0.99 > 0.01 > died[~met_it].mean()

    held = adults[~died & ~met_it].eval("exposure = 7 * 5 + 6.5 * (spawn_day - fence_day)")
    for _, own in held.groupby(held["exposure"] // 100):
        expected = np.mean(1 / (1 + 3.6 ** ((583 - own["exposure"]) / 100)))
        assert (own["fate"] == "pre-spawn death").mean() == pytest.approx(expected, abs=2 / np.sqrt(len(own)))


def test_a_driver_still_sets_a_years_mortality():
    year = one_run({"drivers.prespawn_mortality": {2006: 0.2}}).years.iloc[0]
    assert year["prespawn_deaths"] / year["escapement"] == pytest.approx(0.2, abs=0.015)


def test_the_default_curve_is_the_fit_to_cultus():
    for key, value in temperature.fitted_curve(temperature.posterior(temperature.observed_years()))[
        "median"
    ].items():
        assert getattr(Temperature(), key) == float(f"{value:.{2 if value < 100 else 3}g}")


def test_the_fit_finds_a_known_curve_in_many_carcasses_and_allows_for_their_bias():
    years = temperature.observed_years().assign(carcasses=5000)
    assert not {1999, 2000, 2001} & set(years.index)
    deaths = (1 / (1 + 5 ** ((450 - temperature.exposures(years)) / 100))).mean(axis=1)
    honest, biased = (
        temperature.fitted_curve(temperature.posterior(years.assign(deaths=deaths), bias))["median"]
        for bias in (1, 5)
    )
    assert honest.tolist() == pytest.approx([450, 5], rel=0.15)
    assert biased["half_death_degree_days"] > 520


def test_stocks_share_one_river():
    stocks = {name: {"start.spawners": {2002: 50}} for name in ("one", "two")}
    model = SockeyeModel(laboratory(50, 1, {"temperature.enabled": True, "stocks": stocks}))
    one, two = (stock.climate.river_seed for stock in model.stocks.values())
    assert (one == two).all() and len(set(one)) == len(one)


@pytest.mark.parametrize("section", ["temperature", "changes.temperature"])
def test_a_table_beside_the_scenario_is_read_and_saved_with_it(tmp_path, section):
    (tmp_path / "river.csv").write_text("date,celsius\n2006-07-01,12\n2006-12-01,12\n")
    text = f'base = "cultus"\nyears = 1\n[{section}]\nenabled = true\nriver_c = {{table = "river.csv"}}\n'
    (tmp_path / "warm.toml").write_text(text)
    (tmp_path / "saved.toml").write_text(scenario_as_toml(load_scenario(tmp_path / "warm.toml")))
    (tmp_path / "river.csv").unlink()
    years = SockeyeModel(tmp_path / "saved.toml", max_agents=20).run().years
    assert years["temperature.in_river_c"].tolist() == pytest.approx([12])


@pytest.mark.parametrize(
    ("river", "words"),
    [
        ({"2005-08-01": 15}, "river_c: The series has no value for 2006"),
        (64, "has 64 in 2006. It must be in degrees C"),
    ],
)
def test_a_bad_table_names_its_fault(river, words):
    with pytest.raises(InputError, match=words):
        one_run({"temperature.river_c": river}, max_agents=20)


def test_a_river_that_fails_in_a_later_year_is_refused_at_once_but_only_for_the_years_that_it_acts_in():
    river = {"temperature": {"enabled": True, "river_c": {"2008-08-01": 15}}}
    with pytest.raises(InputError, match="no value for 2009"):
        SockeyeModel("cultus", years=4, changes=river | {"from_year": 2008})
    with pytest.raises(InputError, match="no value for 2009"):
        dry_run(
            {"set": {"years": 4}, "changes": river | {"from_year": 2008}, "grid": {"run.seed": [1, 2]}},
            Path("unused"),
        )
    SockeyeModel("cultus", years=3, max_agents=20, changes=river | {"from_year": 2008})
    with pytest.raises(InputError, match=r"with its trend, has .* in 2006"):
        SockeyeModel("cultus", temperature={"enabled": True, "reference_year": 8})


def test_another_stock_is_warned_off_the_curve_of_cultus():
    def said(stock, **more):
        return " ".join(
            setting_warnings([load_scenario(stock).with_changes({"temperature": {"enabled": True, **more}})])
        )

    assert "may kill far too many" in said("adams") and "may kill far too many" in said("fraser")
    assert said("cultus-today") == said("adams", half_death_degree_days=700) == ""


def test_the_study_of_timing_uses_the_curves_that_the_carcasses_give():
    fitted = temperature.curves_by_prior()
    usual = fitted.pop("as shipped").loc["odds_per_100_degree_days"]
    assert tuple(usual) == pytest.approx(evolving_timing.STEEPNESS, rel=0.02)
    assert list(fitted) == list(evolving_timing.OTHER_CURVES)
    for name, curve in evolving_timing.OTHER_CURVES.items():
        assert tuple(fitted[name]["median"][list(evolving_timing.CURVE_KEYS)]) == pytest.approx(
            curve, rel=0.02
        )

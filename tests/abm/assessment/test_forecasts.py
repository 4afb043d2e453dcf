import numpy as np
import pandas as pd
import pytest
from scipy import stats

from abm import InputError, published_table
from abm.assessment.forecasts import Forecast, jack_forecast, running_mean
from abm.assessment.run_history import forecast_scores, read_runs


def test_the_running_mean_is_geometric_and_may_allow_for_its_own_error():
    plain, wide = running_mean([10, 1000]), running_mean([10, 1000], predictive_sd=True)
    assert plain.median == pytest.approx(100)
    assert plain.log_sd == pytest.approx(np.log(10) * 2**0.5, rel=1e-4)
    assert wide.log_sd / plain.log_sd == pytest.approx(1.5**0.5)


@pytest.mark.parametrize("jacks", [0, 3, 2000])
def test_the_jack_forecast_is_the_posterior_summed_fish_by_fish(jacks):
    fish = np.arange(1, 400_000)
    weight = stats.lognorm.pdf(fish, 0.6, scale=1000) * stats.binom.pmf(jacks, fish, 0.01)
    expected = fish[np.searchsorted(weight.cumsum() / weight.sum(), [0.1, 0.5, 0.9])]
    posterior = jack_forecast(Forecast.lognormal(np.log(1000), 0.6), jacks, 0.01)
    assert posterior.exceeded_with([0.9, 0.5, 0.1]) == pytest.approx(expected, abs=1.5)


def test_only_exposed_fish_are_caught():
    forecast = Forecast.lognormal(np.log(1000), 0.5)
    assert forecast.chance_of_spawners(1000, 1, exposed=0) == pytest.approx(0.5)
    assert forecast.chance_of_spawners(250, 1, 0.5, exposed=0.5) == pytest.approx(0.5)
    assert forecast.chance_of_spawners(1000, 1, exposed=[0, 1]) == pytest.approx(0.25)


def test_a_forecast_uses_no_count_from_its_own_year_or_later():
    table = published_table("cultus_runs").drop(columns="smolt_survival")
    whole, early = read_runs(table).forecasts(1976), read_runs(table.query("year < 1976")).forecasts()
    assert len(whole) == 3
    assert [made.median for made in whole.values()] == [made.median for made in early.values()]


def test_survival_is_returns_over_the_smolts_of_the_same_brood():
    years = range(2000, 2008)
    table = pd.DataFrame({"year": years, "smolts": [1000, 2000, 4000, 500, 1, 7000, 1, 1]})
    table["returns"] = [None, None, None, 50, 200, 800, 25, None]
    history = read_runs(table, ocean_age=3)
    assert history.survivals(2008) == pytest.approx([0.05, 0.1, 0.2, 0.05])
    assert history.forecasts(2008)["smolts"].median == pytest.approx(7000 * (0.05**2 * 0.1 * 0.2) ** 0.25)


def test_scores_have_known_answers():
    past = pd.DataFrame({"model": "m", "observed": [100, 400], "median": 200, "low": 50, "high": 300})
    scores = forecast_scores(past).loc["m", ["mape", "rmse", "too_high", "bias", "coverage"]]
    assert list(scores) == pytest.approx([0.75, 25_000**0.5, 0.5, 0, 0.5])


@pytest.mark.parametrize(
    ("returns", "cause"), [([5, 0, 7, 8], "no return above 0 for 2001"), ([5, 5, 5, 5], "differ")]
)
def test_runs_that_allow_no_forecast_are_refused_with_the_cause(returns, cause):
    with pytest.raises(InputError, match=cause):
        read_runs(pd.DataFrame({"year": range(2000, 2004), "returns": returns})).forecasts()

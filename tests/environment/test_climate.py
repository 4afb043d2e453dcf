import numpy as np
import pytest
from scipy.special import logit

from abm import load_scenario
from abm.years.climate import climate_of, year_index
from environment.climate import DEVIATES

YEARS = 40


def climate(values=None, lake_sd=0.5, **shocks):
    """The years made of deviates that are 0 but for the given {index: value}."""
    scenario = load_scenario("cultus", values)
    deviates = {name: np.zeros(YEARS) for name in DEVIATES}
    for name, by_index in shocks.items():
        deviates[name][list(by_index)] = list(by_index.values())
    return climate_of(scenario, deviates, lake_sd)


def test_the_known_marine_year_fades_from_the_next_year_on():
    values = {"ocean.starting_anomaly": -1, "ocean.autocorrelation": 0.5}
    scenario = load_scenario("cultus", values)
    anomaly = np.log(climate(values).marine_survival / scenario.ocean.survival) + 0.63**2 / 2
    first = year_index(scenario, min(scenario.start.smolts))
    assert anomaly[first - 1 : first + 3] == pytest.approx([0, -1, -0.5, -0.25])


def test_a_bad_spawning_year_fades_as_its_autocorrelation_says():
    values = {"spawning": {"prespawn_autocorrelation": 0.6, "prespawn_sd": 0.5}}
    anomaly = np.log(climate(values, prespawn={1: 1}).prespawn_factor) + 0.5**2 / 2
    assert anomaly[:4] == pytest.approx([0, 0.4, 0.24, 0.144])


def test_a_lake_year_carries_its_moving_average_into_the_next_year_alone():
    effect = climate({"curve.moving_average": 0.3}, lake={0: 2, 10: -1}).lake_effect
    assert effect[[0, 1, 2, 9, 10, 11, 12]] == pytest.approx([1, 0.3, 0, 0, -0.5, -0.15, 0])


def test_redrawn_prespawn_mortality_keeps_the_distribution_that_lies_under_1():
    rng = np.random.default_rng(0)
    scenario = load_scenario(
        "cultus", {"spawning": {"prespawn_over_one": "redraw", "prespawn_mortality": 0.6}}
    )
    deviates = {name: rng.standard_normal(40_000) for name in DEVIATES}
    sd = scenario.spawning.prespawn_sd
    drawn = 0.6 * np.exp(rng.normal(-(sd**2) / 2, sd, 400_000))
    quantiles = [0.1, 0.5, 0.9]
    assert np.quantile(climate_of(scenario, deviates, 0.5).prespawn_mortality, quantiles) == pytest.approx(
        np.quantile(drawn[drawn < 1], quantiles), rel=0.02
    )


def test_the_route_and_the_age_at_return_vary_on_the_logit_scale():
    years = climate({"ocean.main_age_sd": 0.5}, diversion={5: 1}, maturity={5: -2})
    assert logit(years.northern_share[[4, 5]]) == pytest.approx(logit(0.45) + np.array([0, 0.8]))
    assert np.diff(logit(years.main_age_share[[4, 5]])) == pytest.approx(-1)

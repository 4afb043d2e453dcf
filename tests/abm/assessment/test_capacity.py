import numpy as np
import pandas as pd
import pytest

from abm import InputError, read_broods
from abm.aggregate import observed_broods
from abm.assessment.capacity import capacity_from_adults, capacity_from_photosynthesis, capacity_from_smolts
from abm.assessment.yields import yield_posterior


def ricker(alpha, beta, sigma=0.05):
    rng = np.random.default_rng(0)
    spawners = rng.uniform(500, 20_000, 60).round()
    recruits = (spawners * np.exp(alpha - beta * spawners + rng.normal(0, sigma, 60))).round()
    return pd.DataFrame({"brood_year": 1950 + np.arange(60), "spawners": spawners, "recruits": recruits})


def test_precise_broods_give_back_their_own_optimum():
    draws = yield_posterior(ricker(0.7 - np.log(0.3), 0.7 / 6000))
    for name, truth in {"umsy": 0.7, "smsy": 6000, "sigma": 0.05}.items():
        assert abs(draws[name].mean() - truth) < 3 * draws[name].std() < 0.35 * truth


def test_the_cultus_posterior_has_the_published_harvest_rate_and_stays_in_its_prior():
    broods = observed_broods("cultus_adult")
    draws = yield_posterior(broods)
    assert draws["umsy"].mean() == pytest.approx(0.56, abs=0.01)
    assert draws["smsy"].max() <= broods["spawners"].max()
    assert any("prior" in warning for warning in capacity_from_adults(broods).warnings)


@pytest.mark.parametrize("method", [capacity_from_adults, capacity_from_smolts])
def test_the_interval_holds_the_true_peak(method):
    found = method(ricker(2, 1e-4, 0.2))
    assert 8000 < found.interval[0] < 10_000 < found.interval[1] < 12_500
    assert found.warnings == ()


def test_an_effective_female_counts_as_two_adults():
    broods = ricker(2, 1e-4)
    females = read_broods(
        broods.assign(spawners=broods["spawners"] / 2), spawners_are="females", units="fish"
    )
    assert capacity_from_adults(females).smax == pytest.approx(capacity_from_adults(broods).smax)


def test_smolts_that_never_level_off_give_no_capacity():
    found = capacity_from_smolts(ricker(4, -2e-5))
    assert found.smax == np.inf
    assert "never turns down" in found.warnings[0]


def test_a_method_refuses_the_wrong_kind_of_recruits():
    with pytest.raises(InputError, match="needs smolts"):
        capacity_from_smolts(read_broods(ricker(2, 1e-4)))


@pytest.mark.parametrize("tonnes", [0, -1, np.nan, np.inf])
def test_photosynthesis_must_be_a_real_amount(tonnes):
    with pytest.raises(InputError, match="tonnes of carbon"):
        capacity_from_photosynthesis(tonnes)

import numpy as np
import pandas as pd
import pytest

from abm import InputError, published_table
from abm.aggregate import fit
from abm.assessment.curve_shape import misfits_to_beverton_holt, ricker_against_beverton_holt
from abm.assessment.cycles import fits_by_line, regression_sigma, residual_autocorrelation
from abm.assessment.reference_points import optimal_escapement, reference_points, sustainable_yield
from abm.assessment.time_series_bias import (
    bias_correction,
    refits_at_constant_harvest,
    refits_at_observed_harvest,
    replay,
)


@pytest.fixture(scope="module")
def adams():
    return fit(published_table("cass_broods").query("stock == 'Lower Adams'").dropna())


def broods_with(log_effects, years=None):
    """Broods on the curve alpha 2, beta 0.001, apart from these effects."""
    spawners = np.random.default_rng(1).uniform(100, 2000, len(log_effects))
    recruits = spawners * np.exp(2 - 0.001 * spawners + log_effects)
    years = 1950 + np.arange(len(spawners)) if years is None else years
    return pd.DataFrame({"brood_year": years, "spawners": spawners, "recruits": recruits})


@pytest.mark.parametrize(("adults", "mean_year"), [(1, False), (2, False), (1, True)])
def test_the_closed_form_optimum_is_the_one_that_a_search_finds(adams, adults, mean_year):
    at = adams.estimates
    searched = reference_points(adams, at, adults_per_spawner=adults, bias_corrected=mean_year)
    best = optimal_escapement(
        at["alpha"], at["beta"], sigma=at["sigma"] * mean_year, adults_per_spawner=adults
    )
    assert best == pytest.approx(searched["smsy"][0], rel=1e-4)


def test_no_catch_lasts_at_the_unfished_equilibrium():
    assert sustainable_yield(2, 0.001, (2 - np.log(2)) / 0.001, adults_per_spawner=2) == pytest.approx(
        0, abs=1e-9
    )


def test_each_line_recovers_its_own_productivity():
    fits = fits_by_line(broods_with(np.tile([0, 0.5, -0.5, 1], 8)))
    assert list(fits) == [1950, 1951, 1952, 1953]
    assert [line.estimates["alpha"] for line in fits.values()] == pytest.approx([2, 2.5, 1.5, 3], abs=1e-4)


def test_sigma_allows_for_the_two_fitted_parameters(adams):
    assert regression_sigma(adams) ** 2 == pytest.approx((adams.residuals["residual"] ** 2).sum() / 33)


def test_a_four_year_cycle_shows_at_lag_four_even_with_years_missing():
    broods = broods_with(np.tile([1, 0, -1, 0], 30))
    gappy = fit(broods.drop(broods.index[::7]))
    by_year = residual_autocorrelation(gappy)
    assert by_year[4] > 0.7
    assert by_year[2] < -0.7
    assert abs(residual_autocorrelation(gappy, close_gaps=True)[4]) < 0.5


def test_a_replay_with_the_real_years_gives_the_real_history(adams):
    spawners, log_ratio = replay(adams, adams.residuals[["residual"]].to_numpy())
    assert spawners[:, 0] == pytest.approx(adams.problem.spawners)
    assert (spawners * np.exp(log_ratio))[:, 0] == pytest.approx(adams.problem.recruits)


def test_a_good_year_makes_spawners_one_generation_later(adams):
    effects = adams.residuals[["residual"]].to_numpy() + np.log(2) * np.eye(adams.n, 1)
    spawners, _ = replay(adams, effects)
    assert spawners[:8, 0] / adams.problem.spawners[:8] == pytest.approx([1, 1, 1, 1, 2, 1, 1, 1])


def test_there_is_no_bias_when_no_brood_is_the_parent_of_another():
    unrelated = broods_with(np.random.default_rng(2).normal(0, 0.5, 20), years=1900 + 3 * np.arange(20))
    found = bias_correction(fit(unrelated), records=4000)
    assert (found["bias"].abs() < 3 * found["error"]).all()


def test_the_correction_lowers_the_crowding_of_a_fished_stock(adams):
    beta = bias_correction(adams).loc["beta"]
    assert beta["corrected"] < beta["estimate"] - 5 * beta["error"]


def test_one_curve_makes_a_weak_line_look_crowded(adams):
    weak, strong = (refits_at_observed_harvest(adams, line=year)["beta"].mean() for year in (1984, 1986))
    assert weak > 5 * strong


def test_shorter_records_are_more_biased():
    short, long = (refits_at_constant_harvest(2, 1, 0.7, broods=n)["beta"].mean() for n in (10, 200))
    assert short > 1.1
    assert long == pytest.approx(1, abs=0.03)


def test_a_curve_that_never_bends_is_not_replayed():
    with pytest.raises(InputError, match="no density dependence"):
        bias_correction(fit(published_table("cass_broods").query("stock == 'Horsefly'").dropna()))


def test_the_true_shape_fits_better():
    dome = ricker_against_beverton_holt(broods_with(np.zeros(20)))["sum_of_squares"]
    assert dome["ricker"] < 1e-6 < dome["beverton-holt"]
    plateau = misfits_to_beverton_holt(3, broods=1000, records=3)
    assert (plateau["beverton-holt"] < plateau["ricker"]).all()

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

from abm import InputError
from abm.assessment.production import production_change, straight_line
from abm.assessment.reference_points import optimum_escapement


def lake(rng, factor=1.0, power=0.7):
    years, spawners = np.arange(1970, 2010), rng.lognormal(10, 0.8, 40)
    after = years >= 1990
    juveniles = 1e6 * (spawners / np.exp(10)) ** np.where(after, power, 0.7) * np.where(after, factor, 1)
    return pd.DataFrame(
        {"brood_year": years, "spawners": spawners, "juveniles": juveniles * rng.lognormal(0, 0.2, 40)}
    )


def test_a_line_agrees_with_scipy_and_skips_blanks():
    x, y = np.random.default_rng(1).normal(size=(2, 12))
    ours, theirs = straight_line([*x, np.nan], [*y, 3]), linregress(x, y)
    assert ours == pytest.approx((theirs.intercept, theirs.slope, theirs.rvalue**2, theirs.pvalue, 12))


def test_the_optimum_is_where_the_ricker_curve_has_a_slope_of_one():
    spawners = np.linspace(100, 5000, 20)
    best = optimum_escapement(spawners, spawners * np.exp(1.5 - 4e-4 * spawners))
    assert (1 - 4e-4 * best) * np.exp(1.5 - 4e-4 * best) == pytest.approx(1, abs=1e-3)


def test_halved_production_is_found_and_measured():
    found = production_change(lake(np.random.default_rng(1), factor=0.5), [1990], log_scale=True)
    later = found.periods.iloc[1]
    assert found.period.p < 1e-6
    assert (later["first_year"], later["broods"]) == (1990, 20)
    assert 0.35 < later["low"] < 0.5 < later["high"] < 0.7


def test_a_changed_slope_shows_as_an_interaction():
    assert (
        production_change(lake(np.random.default_rng(1), power=0), [1990], log_scale=True).interaction.p
        < 1e-4
    )


def test_without_a_change_one_test_in_five_has_p_under_a_fifth_and_the_limits_agree():
    rng = np.random.default_rng(2)
    tests = [production_change(lake(rng), [1990], log_scale=True) for _ in range(150)]
    assert np.mean([test.period.p < 0.2 for test in tests]) == pytest.approx(0.2, abs=3 * 0.4 / np.sqrt(150))
    for test in tests:
        assert (test.period.p > 0.05) == (test.periods["low"][1] < 1 < test.periods["high"][1])


@pytest.mark.parametrize(
    ("change", "breaks", "cause"),
    [
        ({}, [2009], "the period from 2009 has 1"),
        ({}, [1990, 1980], "rising order"),
        ({"juveniles": 5.0}, [1990], "no scatter"),
        ({"juveniles": -1}, [1990], "brood of 1970"),
        ({"brood_year": 1980}, [1990], "twice"),
    ],
)
def test_a_table_that_cannot_be_tested_is_refused(change, breaks, cause):
    with pytest.raises(InputError, match=cause):
        production_change(lake(np.random.default_rng(1)).assign(**change), breaks)

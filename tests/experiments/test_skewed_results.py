"""Abundances are skewed, so one wild trial must not rule what is said of them."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from experiments import paired_median, summarise


def test_summarise_gives_a_median_that_one_wild_trial_does_not_move():
    trials = pd.DataFrame({"case": "a", "final_spawners": [90, 100, 110, 120, 49e6]})
    (row,) = summarise(trials, "case", "final_spawners").itertuples()
    assert row.median == 110 and row.mean > 9e6


def test_six_losses_are_a_clear_fall_however_wild_one_is_and_five_are_too_few():
    gaps = [-90, -100, -110, -110, -120, -49e6]
    found = paired_median(gaps)
    assert (*found, found.direction) == (-110, -49e6, -90, 0, 6, 0, -1)
    assert np.isnan(paired_median(gaps[1:]).low) and paired_median(gaps[1:]).direction == 0


def test_ties_are_counted_apart_and_neither_make_nor_hide_a_difference():
    found = paired_median([0] * 50 + [1e-4] * 20 + [300] * 30 + [np.nan], tie=0.5)
    assert (*found, found.direction) == (0, 0, 0, 30, 0, 70, 1)
    assert paired_median([0] * 100).direction == paired_median([]).direction == 0


@pytest.mark.parametrize("trials", [6, 17, 60])
def test_the_interval_of_a_median_is_the_narrowest_that_the_sign_test_allows(trials):
    for lower in range(trials + 1):
        found = paired_median(np.arange(trials) - lower + 0.5)
        is_clear = binomtest(lower, trials).pvalue <= 0.05
        assert (found.low > 0 or found.high < 0) == bool(found.direction) == is_clear

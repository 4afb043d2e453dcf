"""Abundances are skewed, so one wild trial must not rule what is said of them."""

import pandas as pd

from experiments import summarise


def test_summarise_gives_a_median_that_one_wild_trial_does_not_move():
    trials = pd.DataFrame({"case": "a", "final_spawners": [90, 100, 110, 120, 49e6]})
    (row,) = summarise(trials, "case", "final_spawners").itertuples()
    assert row.median == 110 and row.mean > 9e6

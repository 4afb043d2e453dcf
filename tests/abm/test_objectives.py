import numpy as np
import pytest

from abm.objectives import Objectives


def score(history, spawners, catch=0, returns=0):
    shape = (1, len(spawners))
    scores = Objectives().score(
        np.array([[*history, *spawners]], float), np.full(shape, catch), np.full(shape, returns)
    )
    return {name: values[0] for name, values in scores.items()}


def test_objective_1_needs_both_the_generation_and_the_year():
    assert score([0] * 7, [3000, 900, 500, 501, 600])["objective_1"] == pytest.approx(1 / 5)


def test_objective_2_needs_growth_in_the_generation_and_in_three_of_four_cycles():
    assert score([100] * 7, [200, 200, 200, 50])["objective_2"] == pytest.approx(2 / 4)
    assert score([100] * 7, [900, 900, 50, 50])["objective_2"] == 0


def test_extinction_is_a_four_year_mean_under_the_limit_at_any_time():
    assert score([200] * 7, [0, 0, 400, 0, 0, 5000])["extinction"] == 0
    assert score([200] * 7, [0, 0, 399, 0, 0, 5000])["extinction"] == 1


def test_unknown_history_is_left_out():
    assert score([np.nan] * 7, [2000], 3, 10) == {
        "objective_1": 1,
        "objective_2": 0,
        "extinction": 0,
        "harvest_rate": 0.3,
    }

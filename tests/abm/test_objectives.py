import numpy as np
import pytest

from abm.scenarios.objectives import Objectives


def score(history, spawners, catch=0, returns=0, **objectives):
    shape, series = (1, len(spawners)), np.array([[*history, *spawners]], float)
    years = {"catch": catch, "returns": returns, "spawners": spawners, "hatchery_spawners": 0}
    years = {name: np.broadcast_to(values, shape) for name, values in years.items()}
    return {name: values[0] for name, values in Objectives(**objectives).score(years, series, series).items()}


def test_objective_1_needs_both_the_generation_and_the_year():
    assert score([0] * 7, [3000, 900, 500, 501, 600])["objective_1"] == pytest.approx(1 / 5)


def test_objective_2_needs_growth_in_the_generation_and_in_three_of_four_cycles():
    assert score([100] * 7, [200, 200, 200, 50])["objective_2"] == pytest.approx(2 / 4)
    assert score([100] * 7, [900, 900, 50, 50])["objective_2"] == 0


def test_extinction_is_a_four_year_mean_under_the_limit_at_any_time():
    assert score([200] * 7, [0, 0, 400, 0, 0, 5000])["extinction"] == 0
    assert score([200] * 7, [0, 0, 399, 0, 0, 5000])["extinction"] == 1


@pytest.mark.parametrize(
    ("rule", "extinct"),
    [("mean", [0, 1, 1]), ("four_running", [0, 0, 1]), ("any_year", [1, 1, 1]), ("last_year", [1, 0, 0])],
)
def test_the_other_readings_of_extinction(rule, extinct):
    series = [[900, 900, 900, 900, 50], [0, 0, 0, 300, 900], [90, 90, 90, 90, 900]]
    assert [score([200] * 7, spawners, extinction_rule=rule)["extinction"] for spawners in series] == extinct


def test_unknown_history_is_left_out():
    scores = score([np.nan] * 7, [2000])
    assert (scores["objective_1"], scores["objective_2"], scores["extinction"]) == (1, 0, 0)


def test_harvest_is_averaged_over_the_years_with_a_run_and_growth_compares_generations():
    scores = score([0] * 7, [100] * 4 + [300] * 4, catch=[1, 3] + [0] * 6, returns=[10, 10] + [0] * 6)
    assert [scores[name] for name in ("harvest_rate", "harvest_cv", "growth")] == pytest.approx([0.2, 0.5, 3])

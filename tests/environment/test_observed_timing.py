import numpy as np
import pytest

from abm import InputError, load_scenario
from agents import Smolt
from agents.fates import Fates
from environment.books import Books

FISH = 20_000
ERROR = 4 * np.sqrt(0.25 / FISH)


def returning(scenario, rng, fish=FISH):
    maturing = Smolt(fish, ocean_age=2)
    return scenario.migration.turn_for_home(maturing, 0.5, scenario.ocean, scenario.spawning, rng)


def timed(*curves, **values):
    migration = {"observed_from": 200, "observed_timing": curves}
    return load_scenario("sakinaw", {"migration": migration, **values})


def test_fence_dates_follow_the_curve_two_weeks_after_arrival():
    run = returning(timed([0, 0.2, 0.2, 1]), np.random.default_rng(0))
    assert set(run.fence_day) == {201, 203}
    assert (run.fence_day == 201).mean() == pytest.approx(0.2, abs=ERROR)
    assert set(run.fence_day - run.arrival_day) == {14}


def test_a_whole_run_follows_one_year_and_the_years_are_equally_likely():
    scenario, rng = timed([1], [0, 1]), np.random.default_rng(0)
    days = [set(returning(scenario, rng, 20).fence_day) for _ in range(400)]
    assert days.count({200}) + days.count({201}) == 400
    assert days.count({200}) == pytest.approx(200, abs=40)


def test_a_boundary_fishery_takes_only_the_fish_that_cross_while_it_is_open():
    window = {"fishery.openings.boundary": {"opens": 187, "closes": 187}}
    scenario, rng = timed([0.25, 0.75, 1], **window), np.random.default_rng(0)
    run = returning(scenario, rng)
    scenario.fishery.fish(run, 0.4, Books(Fates()), rng)
    crossing = run.arrival_day == 187
    assert run.spared[~crossing].all()
    assert run.spared[crossing].mean() == pytest.approx(0.6, abs=2 * ERROR)


def test_the_share_past_the_fence_is_none_before_a_curve_and_all_after_it():
    past = timed([0.3, 1]).migration.share_past_fence
    assert [past(day)[0] for day in (199, 200, 300)] == [0, 0.3, 1]


@pytest.mark.parametrize("curve", [[], [0.5, 0.4, 1], [0.2, 0.9], [0] * 200 + [1]])
def test_a_curve_that_is_not_a_whole_run_within_the_year_is_refused(curve):
    with pytest.raises(InputError, match="curve 2 of observed_timing"):
        timed([1], curve)

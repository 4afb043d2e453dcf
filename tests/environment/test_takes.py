"""A fixed take kills its number, and picks its fish by their weights."""

import numpy as np
import pytest

from environment import Take
from environment.hazards.takes import pick
from tests.environment.rules import CAPS, FISH, deaths, lived, rule


@CAPS
def test_bears_take_their_number_and_prefer_large_fish(one_run, cap):
    bears = rule(at_spawning=lambda self, fish, now: Take(300, preference=np.exp(fish.length_cm - 50)))
    results = lived(one_run, cap, {"run.keep_adults": True}, bears=bears)
    year, adults = results.years.iloc[0], results.adults
    assert (year["bears.deaths"], year["prespawn_deaths"], year["spawners"]) == (300, 300, FISH - 300)
    taken = adults.query("fate == 'bears'")
    assert taken["count"].sum() == 300 and np.average(taken["length_cm"], weights=taken["count"]) > 54.5


@CAPS
@pytest.mark.parametrize("appetite", [1, 1000])
def test_takers_of_too_few_fish_share_them_all(one_run, cap, appetite):
    bears = rule(at_spawning=lambda self, fish, now: Take(appetite * FISH))
    assert deaths(lived(one_run, cap, a=bears, b=bears))[["a", "b"]].tolist() == pytest.approx(
        [FISH / 2] * 2, abs=1
    )


@CAPS
@pytest.mark.parametrize("hook", ["each_week", "hazard_in_lake", "hazard_downstream"])
def test_a_quota_is_filled_exactly_in_the_lake_and_on_the_way(one_brood, hook, cap):
    quota = rule(**{hook: lambda self, fish, now: Take(min(20, 130 - now.results["deaths"]))})
    assert lived(one_brood, cap, {"lake.predation": 0.2}, own=quota).years["own.deaths"][1] == 130


def test_a_taker_in_another_lake_changes_no_fish(one_brood):
    """Takers of the same fish take turns, which must not reach a stock whose fish they do not share."""

    def take(stocks):
        return lambda self, fish, now: Take(500 * (now.scenario.stock in stocks), preference=fish.length_mm)

    def fates_in_b(of_other):
        values = {"stocks": {"a": {}, "b": {}}, "lake.predation": 0.2}
        rules = {"first": rule(each_week=take(of_other)), "second": rule(each_week=take("b"))}
        return deaths(lived(one_brood, 0, values, **rules).of("b"))

    assert fates_in_b("a")["second"] > 5000 and fates_in_b("a").equals(fates_in_b(""))


def test_a_take_is_a_weighted_sample_without_replacement():
    rng, count, weights = np.random.default_rng(0), np.array([1, 2, 5]), np.array([4.0, 1, 0])
    picks = np.array([pick(count, weights, 2, rng) for _ in range(4000)])
    assert (picks.sum(axis=1) == 2).all() and not picks[:, 2].any()
    assert (picks[:, 0] == 0).mean() == pytest.approx(2 / 6 * 1 / 5, abs=0.016)

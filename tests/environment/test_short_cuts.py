"""The quicker ways of asking a rule, and of living a year, give the fish that the plain way does."""

import pandas as pd
import pytest

import experiments
from abm import InputError, SockeyeModel, load_scenario
from agents import Place
from environment import DailySeries, Take, per_fish, steady
from environment.lake.lake_year import LARGE_BROOD
from tests.environment.rules import rule


def in_full(method):
    return lambda self, fish, now: method(self, fish, now)


def same_tables(one, other):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name])


def one_brood(frozen, *methods, **options):
    values = {"years": 2, "start": {"spawners": {2005: 400}, "smolts": {}}, "hatchery.enabled": False}
    changes = {f"mechanisms.ducks_{at}": rule(hazard_in_lake=method) for at, method in enumerate(methods)}
    return experiments.run(frozen, values, changes=changes, **options)


@per_fish
def ducks(self, fish, now):
    return 0.02 * (fish.place == Place.INSHORE) * (fish.length_mm < 29) + 0.001


def test_a_brood_that_is_asked_in_blocks_has_the_same_fates(frozen):
    in_blocks = one_brood(frozen, ducks, workers=2)
    assert in_blocks.years["fry"][0] > 200_000
    assert in_blocks.years["ducks_0.deaths"][0] > 10_000
    same_tables(in_blocks, one_brood(frozen, in_full(ducks), workers=1))


def test_the_fused_week_has_the_deaths_of_the_general_one(frozen):
    """A second hazard, though it is 0, takes the week out of the fused loop."""
    pd.testing.assert_frame_equal(
        one_brood(frozen, ducks).deaths, one_brood(frozen, ducks, lambda *_: 0).deaths
    )


def test_a_block_is_refused_for_an_impossible_hazard_only_if_a_living_fry_has_it(frozen):
    only_in_gravel = per_fish(lambda self, fish, now: 0.001 * (fish.place - 0.5))
    assert one_brood(frozen, only_in_gravel).years["ducks_0.deaths"][0] > 0
    with pytest.raises(InputError, match="must return numbers that are 0 or more"):
        one_brood(frozen, per_fish(lambda self, fish, now: (30 - fish.length_mm) / 1000))


def both(method):
    return per_fish(steady(method))


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"hazard_in_lake": per_fish(lambda self, fish, now: 1 / fish.total)}, "cannot count the fish"),
        (
            {"hazard_in_lake": per_fish(lambda self, fish, now: 1 / len(fish))},
            "another hazard among other fish",
        ),
        (
            {"hazard_in_lake": per_fish(lambda self, fish, now: now.rng.random())},
            "@per_fish cannot use now.rng",
        ),
        (
            {"hazard_in_river": both(lambda self, fish, now: 1 / fish.female.sum())},
            "another hazard among other",
        ),
        (
            {"hazard_in_river": both(lambda self, fish, now: 0.1 * (now.day > 200))},
            "@steady cannot use now.day",
        ),
        (
            {"hazard_in_river": steady(lambda self, fish, now: DailySeries.of(1)[now])},
            "@steady cannot use now.day",
        ),
        ({"hazard_in_river": steady(lambda self, fish, now: now.state.seals)}, "cannot use now.state"),
        ({"hazard_in_river": steady(lambda self, fish, now: Take(1))}, "cannot return a Take"),
        ({"growth_in_lake": per_fish(lambda self, fish, usual, now: usual)}, "is not a hazard"),
    ],
)
def test_a_false_declaration_is_refused(small, methods, message):
    with pytest.raises(InputError, match=message):
        SockeyeModel(small, years=2, mechanisms={"liar": rule(**methods)}).run()


@pytest.mark.parametrize("cap", [0, 20])
@pytest.mark.parametrize("hook", ["hazard_in_strait", "hazard_holding", "hazard_at_sea"])
def test_a_rule_that_is_not_asked_until_its_fish_change_kills_the_same_fish(frozen, hook, cap):
    """The fish are few, so that on many days none moves, and each one that does turns the rule on or off."""

    @steady
    def odd_one_out(self, fish, now):
        return 2.0 * (fish.total % 2)

    values = {"years": 1, "start": {"spawners": {2004: 8}, "smolts": {2004: 1500}}}
    skipping, daily = (
        experiments.run(frozen, values, changes={"mechanisms.seals": rule(**{hook: own})}, max_agents=cap)
        for own in (odd_one_out, in_full(odd_one_out))
    )
    assert skipping.years["seals.deaths"][0] > 0
    same_tables(skipping, daily)


@pytest.mark.parametrize("cap", [0, 120_000])
def test_lakes_that_live_one_after_another_have_the_fish_of_lakes_that_keep_in_step(frozen, cap):
    start = {"start": {"spawners": {2004: 5000, 2005: 600}, "smolts": {2005: 150_000}}}
    stocks = {
        "one": start,
        "two": start | {"lake": {"name": "Long"}},
        "three": start | {"lake": {"name": "Long"}},
    }
    scenario = load_scenario(
        frozen, {"years": 2, "hatchery.enabled": False, "stocks": stocks, "run.max_agents": cap}
    )
    in_step = SockeyeModel(scenario)
    in_step.run_model()
    assert in_step.results().years["smolts"].max() > LARGE_BROOD
    same_tables(SockeyeModel(scenario).run(), in_step.results())


def test_trials_that_take_turns_are_those_that_run_alone(cultus):
    together = experiments.run(cultus, {"years": 6}, trials=6, workers=1).years
    alone = SockeyeModel(cultus, years=6, max_agents=500, trial=2).run().years
    pd.testing.assert_frame_equal(together.query("trial == 2").reset_index(drop=True), alone)

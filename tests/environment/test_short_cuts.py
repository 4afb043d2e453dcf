"""The quicker ways of asking a rule, and of living a year, give the fish that the plain way does."""

import numpy as np
import pandas as pd
import pytest

import experiments
from abm import InputError, SockeyeModel, load_scenario
from agents import Place
from environment import DailySeries, Mortality, Process
from environment.lake.lake_year import LARGE_BROOD
from environment.reading import reading_of

SEEN = []


def rule(hook, method, **fields):
    members = {"__module__": __name__, "__annotations__": fields, hook: method}
    return type(Process)("Rule", (Process,), members)


def in_full(method):
    """The same rule behind a call, which hides what it reads."""
    return lambda self, fish, now: method(self, fish, now)


def is_cut_short(method):
    return reading_of(rule("hazard_in_lake", method), "hazard_in_lake").is_steady


def same_tables(one, other):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name])


@pytest.mark.parametrize(
    ("method", "is_fish_by_fish", "ignores_day"),
    [
        (lambda self, fish, now: self.rate * (fish.place == Place.STRAIT), True, True),
        (lambda self, fish, now: np.where(fish.female, 0.1, np.exp(-fish.length_cm)), True, True),
        (lambda self, fish, now: 0 if now.year < 2010 else now.climate["lake_effect"] ** 2, True, True),
        (lambda self, fish, now: 0.1 * (now.day > 200), True, False),
        (lambda self, fish, now: self.warmth[now] / fish.length_cm, True, False),
        (lambda self, fish, now: 1 / fish.total, False, True),
        (lambda self, fish, now: 1 / len(fish), False, False),
        (lambda self, fish, now: fish.length_cm > fish.length_cm.mean(), False, True),
        (lambda self, fish, now: fish.length_cm > np.median(fish.length_cm), False, False),
        (lambda self, fish, now: fish.length_cm / fish.length_cm[0], False, False),
        (lambda self, fish, now: fish.length_cm @ fish.female, False, True),
        (lambda self, fish, now: self.warmth[now] / fish.total, False, False),
        (lambda self, fish, now: self.warmth[_today := now] / fish.total, False, False),
        (lambda self, fish, now: np.add.reduce(fish.length_cm), False, False),
        (lambda self, fish, now: now.rng.random(), False, False),
        (lambda self, fish, now: SEEN.append(fish.length_cm) or 0, False, False),
    ],
)
def test_only_arithmetic_on_one_fish_is_read_as_such(method, is_fish_by_fish, ignores_day):
    kind = rule("hazard_in_river", method, rate=float, warmth=DailySeries, mean=float)
    assert reading_of(kind, "hazard_in_river")[:2] == (is_fish_by_fish, ignores_day)


@pytest.mark.parametrize("name", ["age", "total"])
def test_a_helper_is_not_taken_for_the_attribute_whose_name_it_has(name):
    methods = {
        "age": lambda self, fish, now: self.age(now),
        "total": lambda self, fish, now: self.total(now),
    }
    kind = rule("hazard_in_river", methods[name])
    setattr(kind, name, lambda self, now: now.day)
    assert reading_of(kind, "hazard_in_river")[:2] == (False, False)


def one_brood(frozen, method, **options):
    values = {"years": 2, "start": {"spawners": {2005: 400}, "smolts": {}}, "hatchery.enabled": False}
    changes = {"mechanisms.ducks": rule("hazard_in_lake", method)()}
    return experiments.run(frozen, values, changes=changes, **options)


def test_a_brood_that_is_asked_in_blocks_has_the_same_fates(frozen):
    def ducks(self, fish, now):
        return 0.02 * (fish.place == Place.INSHORE) * (fish.length_mm < 29)

    assert is_cut_short(ducks) and not is_cut_short(in_full(ducks))
    in_blocks = one_brood(frozen, ducks, workers=2)
    assert in_blocks.years["fry"][0] > 200_000
    assert in_blocks.years["ducks.deaths"][0] > 10_000
    same_tables(in_blocks, one_brood(frozen, in_full(ducks), workers=1))


def test_a_block_is_refused_for_an_impossible_hazard_only_if_a_living_fry_has_it(frozen):
    assert one_brood(frozen, lambda self, fish, now: 0.001 * (fish.place - 0.5)).years["ducks.deaths"][0] > 0
    with pytest.raises(InputError, match="must return numbers that are 0 or more"):
        one_brood(frozen, lambda self, fish, now: 30 - fish.length_mm)


@pytest.mark.parametrize("cap", [0, 300])
def test_a_rule_that_is_asked_by_leg_kills_as_many_and_as_late_as_one_asked_daily(frozen, cap):
    def seals(self, fish, now):
        return 0.03 * (fish.length_cm / 50) ** 2

    assert is_cut_short(seals) and not is_cut_short(in_full(seals))
    values = {"years": 1, "start": {"spawners": {}, "smolts": {2004: 600_000}}, "hatchery.enabled": False}
    values |= {"run.keep_adults": True, "ocean.survival_sd": 0}
    runs = [
        experiments.run(
            frozen, values, changes={"mechanisms.seals": rule("hazard_in_strait", own)()}, max_agents=cap
        ).adults
        for own in (seals, in_full(seals))
    ]
    by_leg, daily = (run.query("fate == 'seals'") for run in runs)
    assert by_leg["count"].sum() == pytest.approx(
        daily["count"].sum(), abs=4 * (2 * daily["count"].sum()) ** 0.5
    )
    assert (by_leg["death_day"].between(by_leg["arrival_day"] + 5, by_leg["entry_day"] - 1)).all()
    waits = [
        np.average(run["death_day"] - run["arrival_day"], weights=run["count"]) for run in (by_leg, daily)
    ]
    assert waits[0] == pytest.approx(waits[1], abs=4 * 10 / len(by_leg) ** 0.5 + 4 * 10 / len(daily) ** 0.5)


@pytest.mark.parametrize("cap", [0, 20])
@pytest.mark.parametrize(
    ("stage", "place"), [("spawner", Place.STRAIT), ("spawner", Place.LAKE), ("smolt", Place.OCEAN)]
)
def test_a_rule_that_is_not_asked_until_its_fish_change_kills_the_same_fish(frozen, stage, place, cap):
    """The fish are few, so that on many days none moves, and each one that does turns the rule on or off."""

    def odd_one_out(self, fish, now):
        there = fish.place == place
        return 2.0 * there * (fish.count[there].sum() % 2)

    def seals(method):
        return type(Mortality)(
            "Seals", (Mortality,), {"__module__": __name__, "stage": stage, "hazard": method}
        )

    assert reading_of(seals(odd_one_out), "hazard")[:2] == (False, True)
    values = {
        "years": 1,
        "start": {"spawners": {2004: 8}, "smolts": {2004: 1500}},
        "run.keep_adults": True,
    }
    skipping, daily = (
        experiments.run(frozen, values, changes={"mechanisms.seals": seals(own)()}, max_agents=cap)
        for own in (odd_one_out, in_full(odd_one_out))
    )
    assert skipping.years["seals.deaths"][0] > 3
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

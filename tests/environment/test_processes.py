"""Each hook acts, on the fish that it names, and a faulty process is told what is wrong."""

import numpy as np
import pandas as pd
import pytest

from abm import InputError, SockeyeModel
from agents import Place
from environment import Mortality, Process, Result, Trait
from environment.processes.process import HOOKS
from experiments import compare_cases, run, sweep


def process(**members):
    return type(Process)("Mine", (Process,), {"__module__": __name__, **members})()


def with_process(scenario, own, cap=0, **values):
    values = {"years": 6, "run.keep_adults": True, "fishery.harvest_rate": 0.3} | values
    return SockeyeModel(scenario, max_agents=cap, mechanisms={"mine": own} if own else {}, **values).run()


@pytest.fixture(scope="module")
def usual(small):
    return with_process(small, None)


def test_a_process_that_gives_every_usual_answer_changes_nothing(small, usual):
    def passing_on(hook):
        return lambda self, *arguments: getattr(Process, hook)(self, *arguments)

    # Fishing by the week has other draws. test_manager.py holds it to the same chances.
    results = with_process(
        small, process(**{hook: passing_on(hook) for hook in HOOKS if hook != "days_open"})
    )
    pd.testing.assert_frame_equal(results.years[list(usual.years)], usual.years, rtol=1e-5)
    assert not results.years["mine.deaths"].any()


@pytest.mark.parametrize(
    ("hook", "place", "first", "end"),
    [
        ("hazard_in_approach", Place.APPROACH, "arrival_day", "entry_day"),
        ("hazard_in_strait", Place.STRAIT, "arrival_day", "entry_day"),
        ("hazard_at_river_mouth", Place.RIVER, "entry_day", "fence_day"),
        ("hazard_in_river", Place.RIVER, "entry_day", "fence_day"),
        ("hazard_holding", Place.LAKE, "fence_day", "spawn_day"),
    ],
)
def test_a_hazard_on_a_leg_meets_only_the_adults_there(small, hook, place, first, end):
    def hazard(self, fish, now):
        assert (fish.place == place).all()
        return 0.1

    dead = with_process(small, process(**{hook: hazard}), 20).adults.query("fate == 'mine'")
    assert len(dead) and dead["death_day"].between(dead[first], dead[end], inclusive="left").all()


@pytest.mark.parametrize(
    ("hook", "days", "stage", "count"),
    [
        ("hazard_at_river_mouth", 1, "adult", "returns"),
        ("hazard_in_river", 7, "adult", "returns"),
        ("hazard_downstream", 7, "smolt", "smolts"),
    ],
)
def test_a_hazard_is_for_each_day(small, hook, days, stage, count):
    alone = {"fishery.harvest_rate": 0, "ocean.downstream_share": 0}
    results = with_process(small, process(**{hook: lambda self, fish, now: 0.1}), **alone)
    dead, fish = (
        results.deaths.query("cause == 'mine' and stage == @stage")["deaths"],
        results.years[count].sum(),
    )
    assert dead.sum() / fish == pytest.approx(1 - np.exp(-0.1 * days), abs=4 * np.sqrt(0.25 / fish))


def test_a_daily_hazard_on_fry_is_a_seventh_of_a_weekly_one(small):
    class Weekly(Mortality):
        def hazard(self, fish, now):
            return 0.014

    def daily(self, fish, now):
        return 0.002

    by_day = process(hazard_in_lake=daily, hazard_for_yearlings=daily)
    pd.testing.assert_frame_equal(
        with_process(small, Weekly(), 50).years, with_process(small, by_day, 50).years
    )


@pytest.mark.parametrize("cap", [0, 30])
@pytest.mark.parametrize(
    ("hook", "answer", "gone"),
    [
        ("chance_of_mating", 0, "fry"),
        ("eggs_laid", 0, "eggs"),
        ("chance_of_egg_loss", 1, "fry"),
        ("hazard_in_lake", 10, "smolts"),
        ("hazard_for_yearlings", 10, "smolts_age2"),
        ("chance_of_smolting", 0, "smolts_age1"),
        ("chance_of_smolting", 1, "smolts_age2"),
        ("chance_of_returning", 0, "returns"),
        ("hazard_at_sea", 10, "returns"),
        ("chance_of_maturing", 0, "jacks"),
        ("rate_of_harvest", 0, "catch"),
        ("exposure_to_fishing", 0, "catch"),
        ("chance_of_prespawn_death", 0, "prespawn_deaths"),
    ],
)
def test_a_hook_decides_what_it_names(small, usual, hook, answer, gone, cap):
    results = with_process(small, process(**{hook: lambda self, *_: answer}), cap)
    assert results.years[gone].sum() == 0 < usual.years[gone].sum()


def test_fry_can_be_sent_to_sea_in_their_first_summer_and_kept_there_for_four_winters(small):
    own = process(chance_of_early_smolting=lambda *_: 0.5, chance_of_maturing=lambda *_: 0)
    results = with_process(small, own, 50)
    assert results.years["smolts_age0"].sum() > results.years["smolts_age1"].sum()
    assert set(results.adults["ocean_age"]) == {4}


def test_exposure_decides_who_is_caught_and_not_how_many(small):
    results = with_process(small, process(exposure_to_fishing=lambda self, fish, usual, now: fish.female))
    caught = results.adults[results.adults["fate"].str.startswith("caught")]
    assert caught["female"].all()
    assert len(caught) / len(results.adults) == pytest.approx(
        0.3, abs=4 * np.sqrt(0.21 / len(results.adults))
    )


def test_the_chosen_male_is_the_father(small):
    longest = {}

    def choose_mates(self, females, males, usual, now):
        longest[now.year] = males.id[males.length_cm.argmax()]
        return males.length_cm.argmax()

    young = with_process(small, process(choose_mates=choose_mates)).adults.dropna(subset="father")
    assert len(young) > 100
    assert (young["father"] == young["brood_year"].map(longest)).all()


def test_the_lake_can_be_changed_for_a_brood(small, usual):
    own = process(lake_for_brood=lambda self, lake, now: lake.model_copy(update={"predation": 5}))
    assert with_process(small, own).years["smolts"].sum() < 0.7 * usual.years["smolts"].sum()


@pytest.mark.parametrize("hook", ["hazard_in_river", "hazard_holding"])
def test_deaths_can_be_booked_as_catch(small, hook):
    own = process(is_catch=True, **{hook: lambda *_: 0.02})
    results = with_process(small, own, **{"fishery.harvest_rate": 0})
    years, caught = results.years, results.deaths.query("cause == 'caught: mine' and stage == 'adult'")
    assert years["catch"].sum() == caught["deaths"].sum() > 0
    assert (years["returns"] == years["catch"] + years["escapement"]).all()
    assert (years["escapement"] == years["prespawn_deaths"] + years["spawners"]).all()


def test_a_later_arrival_moves_the_rest_of_the_journey(small, usual):
    def at_return(self, fish, now):
        fish.arrival_day[:] += 10

    later, before = (
        each.adults.query("year == 2006")
        for each in (with_process(small, process(at_return=at_return)), usual)
    )
    for date in ("arrival_day", "entry_day", "fence_day"):
        assert (later[date] - before[date] == 10).all()
    assert (later["spawn_day"] == np.maximum(before["spawn_day"], later["fence_day"] + 1)).all()


def test_what_is_written_at_emergence_and_smolting_stays_with_the_fish(small):
    def at_emergence(self, fish, now):
        fish.emergence_day = 150

    def at_smolting(self, fish, now):
        fish.smolt_weight_g, fish.smolt_day = 9, 130

    adults = with_process(small, process(at_emergence=at_emergence, at_smolting=at_smolting), 50).adults
    assert adults[["emergence_day", "smolt_weight_g", "smolt_day"]].drop_duplicates().to_numpy().tolist() == [
        [150, 9, 130]
    ]


def test_a_date_that_cannot_be_kept_is_moved_with_a_warning(small):
    results = with_process(small, process(at_return=lambda self, fish, now: setattr(fish, "spawn_day", 100)))
    assert (results.adults["spawn_day"] == results.adults["fence_day"] + 1).all()
    assert any("dates that a process wrote" in warning for warning in results.warnings)


def write_in_place(self, fish, now):
    fish.arrival_day[:] += 10
    return 0


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"hazard_in_river": write_in_place}, "read-only.*only in at_emergence"),
        (
            {"hazard_in_river": lambda self, fish, now: setattr(fish, "length_cm", 3)},
            "length_cm cannot be set here",
        ),
        ({"at_return": lambda self, fish, now: fish.ocean_age.fill(3)}, "read-only"),
        ({"at_return": lambda self, fish, now: setattr(fish, "colour", 3)}, "colour cannot be set"),
        ({"at_return": lambda self, fish, now: setattr(fish, "length_cm", -3)}, "length_cm must be from 10"),
        (
            {"at_return": lambda self, fish, now: setattr(fish, "entry_day", np.nan)},
            "a day of the year, not nan",
        ),
        ({"at_return": lambda self, fish, now: fish.length_cm}, "nothing would read it"),
        ({"at_return": lambda self, fish, now: fish.lenght_cm}, "Did you mean length_cm"),
        ({"hazard_in_river": lambda *_: None}, "must return one number"),
        ({"chance_of_smolting": lambda *_: 2}, "from 0 to 1, not 2"),
        ({"choose_mates": lambda *_: 0.5}, "whole numbers"),
        ({"lake_for_brood": lambda *_: 1}, "must return a lake"),
        ({"in_spring": lambda self, now: now.results.update(eaten=1)}, "Declare it"),
        ({"hazard_in_rivr": lambda *_: 1}, "never be called. Did you mean hazard_in_river"),
        ({"step": lambda *_: 1}, "none of the hooks"),
        ({"boldness": Trait()}, "needs an annotation"),
        ({"__annotations__": {"length_cm": Trait}, "length_cm": Trait()}, "a fish has that already"),
        ({"is_catch": True, "in_spring": lambda *_: None}, "no hazard"),
    ],
)
def test_a_fault_is_named_with_its_remedy(small, members, message):
    with pytest.raises(InputError, match=f"mechanisms.mine.*{message}"):
        with_process(small, process(**members), 20)


def test_a_released_kind_of_rule_may_have_a_helper_with_a_hooks_name(small):
    class Seals(Mortality):
        stage = "spawner"

        def hazard(self, fish, now):
            return self.hazard_in_river(fish)

        def hazard_in_river(self, fish):
            return 0.5 * (fish.place == Place.RIVER)

    assert with_process(small, Seals(), 20).years["en_route_deaths"].sum() > 0


class Counter(Process):
    step: float = 1
    springs = Result("Springs so far, times the step.")

    def at_start(self, now):
        now.state.total = 0

    def in_spring(self, now):
        now.state.total += self.step * (now.year >= now.scenario.first_year)
        now.results["springs"] = now.state.total

    def hazard_in_river(self, fish, now):
        return 0.01


def test_state_is_kept_through_a_change_of_parameters_and_never_between_trials(small):
    changes = {"from_year": 2008, "mechanisms.mine.step": 10}
    results = run(small, {"years": 4, "mechanisms.mine": Counter()}, changes=changes, trials=2, workers=1)
    assert results.years["mine.springs"].tolist() == [1, 2, 12, 22] * 2
    assert results.summary["mine.springs"] == results.measures["mine.springs"][0] == 37 / 4


def test_results_reach_sweeps_and_comparisons(small, tmp_path):
    scenario = small.with_values({"years": 3})
    plan = {"scenario": scenario, "trials": 2, "set": {"mechanisms.mine": Counter(), "run.keep_adults": True}}
    swept = sweep(plan | {"grid": {"changes.mechanisms.mine.step": [1, 5]}}, tmp_path, workers=1)
    assert swept.summary["mine.springs"].tolist() == [2, 10]
    assert swept.runs()["mine.deaths"].sum() * 3 == pytest.approx(
        swept.adults().query("fate == 'mine'")["count"].sum()
    )
    summary = compare_cases(scenario, {"on": {"mechanisms.mine": Counter()}}, trials=2, workers=1).summary
    assert summary.query("case == 'on' and measure == 'mine.deaths'")["difference"].item() > 0


def test_a_change_in_mid_journey_does_not_count_its_days_twice(small):
    class Otters(Process):
        daily_hazard: float = 0.02
        fish_days = Result()

        def hazard_in_river(self, fish, now):
            now.results["fish_days"] += fish.total * (self.daily_hazard > 0)
            return self.daily_hazard

    model = SockeyeModel(small, years=1, mechanisms={"otters": Otters()})
    while model.day < 266:
        model.step()
    for hazard in (0.02001, 0):
        year = model.branch({"mechanisms.otters.daily_hazard": hazard}).run().years.iloc[0]
        expected = 0.02 * year["otters.fish_days"]
        assert year["otters.deaths"] == pytest.approx(expected, abs=4 * np.sqrt(expected))
        assert year["otters.fish_days"] < (7 if hazard else 3.5) * year["returns"]


def test_a_date_that_is_set_from_another_does_not_stay_tied_to_it(small):
    class Waits(Process):
        def at_return(self, fish, now):
            fish.entry_day = fish.arrival_day
            fish.entry_day += 20

    values = {"years": 1, "run.keep_adults": True}
    usual, waited = (
        SockeyeModel(small, **values, mechanisms=own).run().adults for own in ({}, {"waits": Waits()})
    )
    assert waited["arrival_day"].equals(usual["arrival_day"])
    assert (waited["entry_day"] - waited["arrival_day"] == 20).all()

"""A state is a value of each fish that changes in its life, and follows it from stage to stage."""

import numpy as np
import pytest

from abm import InputError, SockeyeModel
from agents import TaggedFish
from environment import Process, Result, State, per_fish, steady

CAPS = pytest.mark.parametrize("cap", [0, 30, 3000])
STEPS = (
    *("at_emergence", "chance_of_smolting", "at_smolting", "chance_of_returning", "chance_of_maturing"),
    *("at_return", "chance_of_en_route_death", "hazard_at_river_mouth", "at_spawning", "eggs_laid"),
)


def rule(**members):
    members |= {"__module__": __name__, "__annotations__": {"load": State}, "load": State(start=2)}
    return type(Process)("Rule", (Process,), members)()


@pytest.fixture(scope="module")
def one_life(small):
    values = {"years": 4, "start.spawners": {2005: 200}, "lake.holdover_share": 0}
    return small.with_values(values | {"ocean.age_shares": [0, 1, 0, 0]}).as_description()


@CAPS
def test_every_hook_of_a_life_finds_what_the_last_one_wrote(one_life, cap, tmp_path):
    def adding(hook):
        def method(self, fish, *more):
            *usual, now = more
            if hook == "chance_of_en_route_death" and now.day > 100:
                fish.load += 1  # A change has it asked again, and that must not count twice.
            elif not (hook == "chance_of_maturing" and usual[0] != 2):
                assert (fish.load == 2 + STEPS.index(hook)).all(), hook
                fish.load += 1
                now.results["steps"] = STEPS.index(hook) + 1
            return usual[-1] if usual else 0 if hook.startswith("hazard") else None

        return method

    class Life(type(rule(**{hook: adding(hook) for hook in STEPS}))):
        steps = Result()

    values = {"changes": {"mechanisms.life": Life(), "from_year": 2006}}
    model = SockeyeModel(one_life, max_agents=cap, **values)
    for _ in range(3 * 52 + 30):
        model.step()
        if model.week == 30:
            model = SockeyeModel.load(model.save(tmp_path / "a.model", overwrite=True))
            model.change({"migration.en_route_mortality": 0.01 * (model.year - 2005)})
    assert model.run().years["life.steps"].tolist() == [1, 5, 0, 10]


@CAPS
def test_what_is_written_to_one_fish_stays_with_that_fish(one_life, cap):
    def mark(self, fish, now):
        fish.load = fish.id % 1000

    def read(self, females, usual, now):
        assert (females.load == females.id % 1000).all()
        return usual * (now.year < 2009)

    own = rule(at_spawning=mark, eggs_laid=read)
    years = SockeyeModel(one_life, max_agents=cap, mechanisms={"own": own}).run().years
    assert years["spawners"].iloc[-1] > 0 == years["eggs"].iloc[-1]


def test_a_state_takes_no_room_until_it_is_declared(one_life):
    sizes = []
    for rules in ({}, {"own": rule(each_week=lambda self, fish, now: None)}):
        model = SockeyeModel(one_life, mechanisms=rules)
        for _ in range(20):
            model.step()
        sizes.append(model.fry.nbytes / len(model.fry))
    assert sizes == [24, 28]


def test_hazards_all_find_a_state_as_the_step_began_and_their_changes_add_up(one_life):
    def biting(self, fish, now):
        assert (fish.load % 2 == 0).all()
        fish.load += 1
        return 0

    other = type(Process)("Other", (Process,), {"__module__": __name__, "hazard_in_lake": biting})()
    model = SockeyeModel(one_life, max_agents=30, mechanisms={"a": rule(hazard_in_lake=biting), "b": other})
    model.run_year()
    assert model.fry.load.max() > 50


def test_a_scenario_sets_the_start_and_a_tagged_fish_reads_and_writes(one_life):
    class Carrier(TaggedFish):
        def step(self):
            self.load += 1

    values = {"mechanisms.own": rule(each_week=lambda self, fish, now: None), "tags.fry": 1}
    scenario = one_life.with_values(values).with_values({"mechanisms.own.load.start": 10})
    model = SockeyeModel(scenario, max_agents=30, tagged=Carrier, **{"changes.lake.predation": 0})
    for _ in range(15):
        model.step()
    assert (
        model.fry.fish_in(model.fry.load == 13)
        == 1
        == model.fry.total - model.fry.fish_in(model.fry.load == 10)
    )


def write(value):
    def method(self, fish, now):
        fish.load = value
        return 0

    return method


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"hazard_in_river": steady(lambda self, fish, now: fish.load)}, "state load.*Remove its @steady"),
        ({"hazard_in_lake": per_fish(write(1))}, "read-only|Remove its @per_fish"),
        ({"hazard_in_lake": write(np.nan)}, "wrote nan to the state load"),
    ],
)
@pytest.mark.parametrize("cap", [0, 30])
def test_a_mistake_is_named(one_life, members, message, cap):
    with pytest.raises(InputError, match=message):
        SockeyeModel(one_life, max_agents=cap, mechanisms={"own": rule(**members)}).run()


def test_two_processes_cannot_declare_one_state(one_life):
    own = rule(hazard_in_lake=write(1))
    with pytest.raises(InputError, match="both declare the state load"):
        one_life.with_values({"mechanisms": {"a": own, "b": own}})


def test_a_hook_that_is_asked_again_and_finds_its_own_writing_is_announced(one_life):
    def stress(self, fish, usual, now):
        fish.load += 1
        return usual

    model = SockeyeModel(one_life, max_agents=30, mechanisms={"own": rule(chance_of_prespawn_death=stress)})
    while (model.year, model.week) < (2009, 20):
        model.step()
    for changes, is_said in (({}, False), ({"fishery.harvest_rate": 0.1}, True)):
        assert ("states_asked_again" in set(model.branch(changes).run().limits["limit"])) == is_said

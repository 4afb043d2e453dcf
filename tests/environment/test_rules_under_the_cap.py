"""What the agent cap must leave as it is: the kills of predators that fill up, and a tag's one fish."""

import pytest

from abm import SockeyeModel
from agents import TaggedFish
from environment import Process
from tests.environment.rules import deaths, lived, rule


class Nightly(Process):
    def hazard_downstream(self, fish, now):
        tonight = fish.smolt_day == now.day
        return 500 * tonight / (100 + fish.count @ tonight)

    def hazard_at_river_mouth(self, fish, now):
        return 100 / (20 + fish.total)


def test_predators_that_fill_up_each_night_take_as_many_under_the_cap(one_run):
    values = {"start.spawners": {2004: 3000}, "spawning.fecundity": 4191, "lake.year_effect": "off"}

    def eaten(cap):
        runs = [lived(one_run, cap, values | {"trial": trial}, own=Nightly()) for trial in range(4)]
        assert not any("agent cap" in warning for warning in runs[0].warnings)
        return sum(run.deaths.query("cause == 'own'").set_index("stage")["deaths"] for run in runs).to_numpy()

    uncapped = eaten(0)
    for cap in (100, 500):
        assert eaten(cap) == pytest.approx(uncapped, rel=0.02)


@pytest.mark.parametrize(("cap", "is_said"), [(100, True), (5000, False)])
def test_dates_that_the_cap_leaves_coarse_are_announced(one_run, cap, is_said):
    orcas = rule(hazard_in_approach=lambda self, fish, now: 8 / (5 + fish.total))
    assert any("few groups" in warning for warning in lived(one_run, cap, orcas=orcas).warnings) == is_said


def test_under_the_cap_a_tag_follows_one_fish_and_changes_none(frozen):
    values = {
        "years": 5,
        "start": {"spawners": {2004: 9000, 2005: 9000}, "smolts": {}},
        "hatchery.enabled": False,
    }
    values |= {"ocean": {"survival": 0.3, "survival_sd": 0}, "max_agents": 50}
    model, untagged = (
        SockeyeModel(frozen, **values, tags={"smolts": tags, "fry": tags}) for tags in (400, 0)
    )
    model.run_year()
    first, results = list(model.tags.everyone), model.run()
    years = results.years
    assert years.equals(untagged.run().years)
    fates = [fish.fate for fish in first if fish.brood_year == 2004]
    spawned = 400 * years["spawners"][2] / years["smolts"][0]
    assert fates.count("spawned") == pytest.approx(spawned, abs=4 * spawned**0.5 + 4)
    assert sum(fate.startswith("caught") for fate in fates) > 10
    eaten = (
        results.deaths.query("year == 2006 and cause == 'eaten: shore'")["deaths"].item()
        * 400
        / years["fry"][0]
    )
    assert sum(fish.fate == "eaten: shore" for fish in first) == pytest.approx(eaten, abs=4 * eaten**0.5)


def test_a_group_that_has_a_tagged_fish_is_not_given_another(one_run):
    model = SockeyeModel(one_run, max_agents=10)
    for _ in range(13):
        model.step()
    assert model.tag(model.spawners, range(5)) == model.tag(model.spawners, range(5)) == model.tags.everyone


def test_under_the_cap_a_tagged_fish_dies_alone(one_run):
    class Doomed(TaggedFish):
        def step(self):
            self.length_cm = 30
            self.die("netted")

    values = {"tags.spawners": 50, "run.keep_adults": True}
    results = SockeyeModel(one_run, max_agents=10, tagged=Doomed, **values).run()
    assert deaths(results)["netted"] == results.adults.query("length_cm == 30")["count"].sum() == 50

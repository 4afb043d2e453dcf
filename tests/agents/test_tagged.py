import gc
import weakref

import mesa
import pandas as pd
import pytest

from abm import SockeyeModel
from agents import Place, TaggedFish

TAGS = {"tags": {"fry": 30, "smolts": 30, "spawners": 30}}


def in_spring(scenario, **options):
    model = SockeyeModel(scenario, **options)
    for _ in range(13):
        model.step()
    return model


@pytest.mark.parametrize("cap", [0, 50])
def test_tagging_changes_no_result(small, cap):
    plain, tagged = (SockeyeModel(small, max_agents=cap, **values).run() for values in ({}, TAGS))
    assert len(tagged.lives) > 500
    pd.testing.assert_frame_equal(plain.years, tagged.years)
    pd.testing.assert_frame_equal(plain.deaths, tagged.deaths)


def test_a_tagged_fish_is_a_mesa_agent_backed_by_its_row(small):
    model = in_spring(small)
    (fish,) = model.tag(model.fry, [5])
    assert isinstance(fish, mesa.Agent)
    assert list(model.agents) == [fish]
    assert (fish.unique_id, fish.place) == (model.fry.id[5], Place.GRAVEL)
    fish.length_mm = 40
    assert model.fry.length_mm[5] == 40
    assert fish.weight_g == pytest.approx(0.704)
    with pytest.raises(AttributeError, match="cannot be set"):
        fish.emergence_day = 1
    with pytest.raises(AttributeError, match="fry has no length_cm"):
        fish.length_cm = 30


def test_the_logs_of_a_whole_brood_agree_with_the_books(small):
    scenario = small.with_values({"start.spawners": {2005: 6}, "lake.predation": 0.1, "years": 6})
    model = in_spring(scenario)
    brood = model.tag(model.fry)
    results = model.run()
    own = results.deaths.query("stage == 'smolt' and year == 2007").set_index("cause")["deaths"]
    died_in_2007 = pd.Series([fish.fate for fish in brood if fish.log[-1].year == 2007]).value_counts()
    assert died_in_2007["died at sea"] == own["died at sea"] > 0
    spawned = [fish for fish in brood if fish.fate == "spawned"]
    assert len(spawned) == results.years[["spawners", "jack_spawners"]].to_numpy().sum() > 0
    for fish in brood:
        assert [event[:2] for event in fish.log] == sorted(event[:2] for event in fish.log)
    words = " ".join(event.what for event in spawned[0].log)
    for milestone in ("spawned by", "began to swim", "left the lake", "approach", "river", "fence"):
        assert words.count(milestone) == 1


def test_a_fish_can_be_given_behaviour_in_plain_python_and_never_acts_when_dead(small):
    class Doomed(TaggedFish):
        def step(self):
            assert self.fate is None
            if self.place == Place.OFFSHORE:
                self.die("the bends")

    scenario = small.with_values({"start.spawners": {2005: 4}, "years": 2, "tags.fry": 10**6})
    model = SockeyeModel(scenario, tagged=Doomed)
    results = model.run()
    victims = results.deaths.query("cause == 'the bends'")["deaths"].sum()
    assert victims == sum(fish.fate == "the bends" for fish in model.tags.everyone) > 1000
    assert results.years["smolts"].sum() == len(model.agents) == 0


def test_a_model_that_had_tagged_fish_can_be_freed(small):
    model = in_spring(small, **TAGS)
    assert len(model.agents)
    gone = weakref.ref(model)
    del model
    gc.collect()
    assert gone() is None

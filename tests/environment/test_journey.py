"""A migrant meets each risk for just the days that it spends there, and in their order."""

import numpy as np
import pytest

from abm import SockeyeModel
from agents import Place, Smolt, Spawner, TaggedFish
from agents.fates import Fates
from environment import Mortality
from environment.hazards.scheduled import Risk, face_risks

FISH = 40_000
ERROR = 4 * np.sqrt(0.25 / FISH)
CAPS = pytest.mark.parametrize("cap", [0, 100])


class InOnePlace(Mortality):
    stage = "spawner"
    where: Place
    per_day: float = 1e6

    def hazard(self, fish, now):
        return 7 * self.per_day * (fish.place == self.where)


class Downstream(InOnePlace):
    stage = "smolt"


def year_of(scenario, cap=0, values=None, **mechanisms):
    results = SockeyeModel(scenario, max_agents=cap, **(values or {}), mechanisms=mechanisms).run()
    return results.years.iloc[0], results.deaths.groupby("cause")["deaths"].sum()


@CAPS
@pytest.mark.parametrize("where", [Place.OCEAN, Place.APPROACH, Place.RIVER, Place.LAKE])
def test_a_lethal_hazard_kills_every_fish_however_short_its_stay(one_run, where, cap):
    year, deaths = year_of(one_run, cap, {"migration.river_days": 3}, wall=InOnePlace(where=where))
    assert (year["spawners"], deaths["wall"]) == (0, FISH)
    assert year["escapement"] == FISH * (where == Place.LAKE)


@CAPS
@pytest.mark.parametrize(("where", "days"), [(Place.APPROACH, 5), (Place.RIVER, 3), (Place.RIVER, 12)])
def test_a_hazard_adds_up_over_the_days_in_a_place(one_run, where, days, cap):
    year, _ = year_of(
        one_run, cap, {"migration.river_days": days}, seals=InOnePlace(where=where, per_day=0.1)
    )
    assert year["escapement"] / FISH == pytest.approx(np.exp(-0.1 * days), abs=ERROR)


@CAPS
def test_two_rules_in_one_place_share_the_dead_as_their_hazards_do(one_run, cap):
    seals, whales = (InOnePlace(where=Place.APPROACH, per_day=hazard) for hazard in (1, 3))
    _, deaths = year_of(one_run, cap, seals=seals, whales=whales)
    assert [deaths["seals"] / FISH, deaths["whales"] / FISH] == pytest.approx([0.25, 0.75], abs=ERROR)


@CAPS
def test_fish_that_died_in_the_approach_are_not_there_to_be_caught_in_the_river(one_run, cap):
    openings = dict.fromkeys(one_run.fishery.openings, False) | {"nets": {"where": "river"}}
    values = {"fishery": {"harvest_rate": 0.5, "openings": openings}}
    year, deaths = year_of(one_run, cap, values, seals=InOnePlace(where=Place.APPROACH, per_day=0.2))
    assert deaths["seals"] / FISH == pytest.approx(1 - np.exp(-1), abs=ERROR)
    assert year["catch"] / FISH == pytest.approx(0.5 * np.exp(-1), abs=ERROR)


def test_a_rule_sees_each_fish_once_on_each_of_its_days_and_never_after_it_has_spawned(one_run):
    days = np.zeros(FISH + 10, int)

    class Counter(Mortality):
        stage = "spawner"

        def hazard(self, fish, now):
            assert (now.day < fish.spawn_day).all()
            days[fish.id] += fish.place == Place.RIVER
            return 0

    year_of(one_run, counter=Counter())
    assert (days == 7).sum() == FISH


def test_a_fish_killed_a_week_after_it_spawned_keeps_its_eggs(one_run):
    class Senescence(Mortality):
        stage = "spawner"

        def hazard(self, fish, now):
            return 1e6 * (now.day >= fish.spawn_day + 7)

    class Spent(TaggedFish):
        def step(self):
            if self.stage == "spawner" and self.model.day >= self.spawn_day + 7:
                self.die("old age")

    few = one_run.with_values({"start.smolts": {2004: 200}, "tags.spawners": 200})
    for model in (SockeyeModel(few, mechanisms={"age": Senescence()}), SockeyeModel(few, tagged=Spent)):
        assert model.run().years["spawners"][0] == 200
        assert {fish.fate for fish in model.tags.everyone} == {"spawned"}


@CAPS
@pytest.mark.parametrize("where", [Place.RIVER, Place.LAKE])
def test_broodstock_are_taken_from_the_fish_that_reach_the_fence(one_run, cap, where):
    hatchery = {"hatchery.enabled": True, "start": {"hatchery_smolts": {}, "hatchery_fry": {}}}
    year, _ = year_of(one_run, cap, hatchery, heat=InOnePlace(where=where, per_day=0.1))
    assert year["broodstock"] == 250
    assert year["spawners"] < 0.55 * FISH


def test_the_hatchery_makes_up_for_broodstock_that_tagged_fish_lose_on_the_way(one_run):
    class Early(TaggedFish):
        def step(self):
            if self.stage == "spawner" and self.place == Place.OCEAN and self.unique_id % 3 == 0:
                self.die("lost")

    values = {
        "hatchery": {"enabled": True, "max_take": 60},
        "start.smolts": {2004: 600},
        "tags.spawners": 5000,
    }
    year = SockeyeModel(one_run, tagged=Early, **values).run().years.iloc[0]
    assert (year["broodstock"], year["en_route_deaths"] > 150) == (60, True)


@CAPS
def test_the_river_kills_its_share_and_the_lake_its_share_of_the_rest(one_run, cap):
    values = {"migration.en_route_mortality": 0.4, "drivers.prespawn_mortality": {2006: 0.25}}
    year, _ = year_of(one_run, cap, values)
    assert year["en_route_deaths"] / FISH == pytest.approx(0.4, abs=ERROR)
    assert year["prespawn_deaths"] / FISH == pytest.approx(0.6 * 0.25, abs=ERROR)


@CAPS
def test_a_smolts_hazard_adds_up_over_its_week_in_the_river(frozen, cap):
    values = {
        "years": 2,
        "start": {"spawners": {2005: 1500}, "smolts": {}},
        "drivers.marine_survival": {2007: 1},
    }
    scenario = frozen.with_values(values | {"hatchery.enabled": False, "lake.year_effect": "off"})
    results = SockeyeModel(
        scenario, max_agents=cap, mechanisms={"terns": Downstream(where=3, per_day=0.1)}
    ).run()
    smolts = results.years["smolts"].sum()
    eaten = results.deaths.query("cause == 'terns'")["deaths"].sum()
    assert eaten / smolts == pytest.approx(1 - np.exp(-0.7), abs=4 * np.sqrt(0.25 / smolts))


def test_a_fish_that_dies_at_sea_in_its_last_winter_is_no_return(one_run):
    class Winter(Mortality):
        stage = "smolt"

        def hazard(self, fish, now):
            return 1e6 * (now.year == 2006)

    year, deaths = year_of(one_run, winter=Winter())
    assert (year["returns"], deaths["winter"]) == (0, FISH)


def test_competing_risks_kill_at_their_own_hazards_on_their_own_days():
    fish, fates, day = Spawner(FISH), Fates(), np.ones(FISH, int)
    risks = [Risk("long", 100 * day, 120 * day, 0.02), Risk("short", 110 * day, 115 * day, 0.08)]
    face_risks(fish, risks, fates, np.random.default_rng(0))
    alive = [fish.alive(last).mean() for last in (99, 109, 114, 119, 365)]
    assert alive == pytest.approx(np.exp([0, -0.2, -0.7, -0.8, -0.8]), abs=ERROR)
    short = fish.fate == fates.code("short")
    assert short.mean() == pytest.approx(np.exp(-0.2) * 0.8 * (1 - np.exp(-0.5)), abs=ERROR)
    assert set(fish.death_day[short]) == set(range(110, 115))


def test_a_risk_is_faced_only_until_a_death_that_is_in_store():
    fates, day = Fates(), np.ones(FISH, int)
    fish = Smolt(FISH, fate=fates.code("doomed"), death_day=101, _moment=128)
    face_risks(fish, [Risk("sooner", 100 * day, 200 * day, 0.4)], fates, np.random.default_rng(0))
    assert (fish.fate == fates.code("doomed")).mean() == pytest.approx(np.exp(-0.4 * 1.5), abs=ERROR)
    assert set(fish.death_day) == {100, 101}


def test_groups_that_are_thinned_by_a_rule_keep_every_id_once(one_run):
    model = SockeyeModel(
        one_run, max_agents=20, mechanisms={"seals": InOnePlace(where=Place.RIVER, per_day=0.1)}
    )
    for _ in range(13):
        model.step()
    assert len(set(model.spawners.resolved(0).id)) == FISH > 50 * len(model.spawners)


def test_a_rule_sees_the_whole_run_on_both_sides_of_the_fence(one_run):
    seen = []

    class Watcher(Mortality):
        stage = "spawner"

        def hazard(self, fish, now):
            seen.extend([fish.total] * (now.day == 270))
            return 0

    values = {"mechanisms.watcher": Watcher(), "spawning.sd_days": 0, "run.max_agents": 100}
    returns = SockeyeModel(one_run.with_values(values)).run().years["returns"].item()
    assert seen == [returns]

import numpy as np
import pytest

from abm import SockeyeModel
from agents import Origin, Spawner
from environment.hatchery.breeding import mate
from environment.hatchery.programme import Hatchery
from experiments import run

GOOD_YEARS = {"drivers.marine_survival": dict.fromkeys(range(2003, 2020), 0.1), "spawning.prespawn_sd": 0}


def test_hatchery_fish_add_up_to_the_aggregate_programme(cultus):
    fish, numbers = (
        run(cultus, GOOD_YEARS | {"years": 10}, engine=engine, trials=8, workers=1)
        .years.groupby("year")
        .mean(numeric_only=True)
        for engine in ("individual", "aggregate")
    )
    assert fish["broodstock"].tolist() == numbers["broodstock"].tolist() == [250, 250] + [0] * 8
    assert fish["hatchery_smolts"][:8].tolist() == pytest.approx(
        numbers["hatchery_smolts"][:8].tolist(), rel=0.03
    )
    assert fish["hatchery_smolts"][2015] == 0


def test_origin_follows_from_the_parents_and_only_unclipped_fish_are_taken(cultus):
    model = SockeyeModel(cultus, max_agents=20_000, **GOOD_YEARS, **{"hatchery.last_year": 2008})
    while (model.year, model.week) != (2008, 51):
        model.step()
    adults = model.spawners
    origin_of = dict(zip(adults.id.tolist(), adults.origin.tolist(), strict=True))
    taken = adults.fate == model.fates.code("taken as broodstock")
    assert taken.sum() == ((adults.origin != Origin.HATCHERY) & adults.escapes & ~adults.jack).sum() // 2 > 0
    assert Origin.HATCHERY not in adults.origin[taken]
    model.step()
    redds = model.population.redds
    clipped = [
        Origin.HATCHERY in (origin_of[m], origin_of[f])
        for m, f in zip(redds.mother, redds.father, strict=True)
    ]
    assert redds.origin.tolist() == np.where(clipped, Origin.UNCLIPPED, Origin.WILD).tolist()


def test_clipped_fish_and_their_young_return_at_their_relative_rates(cultus):
    def spawners(**hatchery):
        values = GOOD_YEARS | {"years": 7, "hatchery": hatchery, "lake.year_effect": "off"}
        return run(cultus, values, trials=4, workers=1).years.groupby("year").mean(numeric_only=True)

    usual, weak, barren = spawners(), spawners(marine_survival=0.2), spawners(spawning_success=0.5)
    assert weak["hatchery_spawners"][2008] / usual["hatchery_spawners"][2008] == pytest.approx(0.4, rel=0.1)
    assert barren["unclipped_spawners"][2012] / usual["unclipped_spawners"][2012] == pytest.approx(
        0.5, rel=0.2
    )


def test_released_fry_shield_a_weak_wild_brood_only_if_they_share_the_lake(cultus):
    def wild_smolts(**values):
        return run(cultus, {"years": 2, "lake.year_effect": "off"} | values, max_agents=2000).years[
            "smolts_age1"
        ][1]

    apart, shared = wild_smolts(), wild_smolts(**{"hatchery.share_lake": True})
    assert apart == pytest.approx(wild_smolts(**{"hatchery.enabled": False}), rel=0.4)
    assert shared > 3 * apart


def test_a_hatchery_with_one_sex_makes_no_young(cultus):
    values = {"lake.emergence.female_share": 0, "years": 3, "calibration.fit": []}
    years = run(cultus, values, max_agents=100).years
    assert years["broodstock"][0] > 0 == years["hatchery_eggs"].sum()


@pytest.mark.parametrize(("males", "mates"), [(10, 4), (2, 2)])
def test_each_females_eggs_are_divided_among_several_males(males, mates):
    adults = Spawner(10 + males, id=np.arange(10 + males), female=np.arange(10 + males) < 10)
    families = mate(Hatchery(), adults, 4000, 2006, np.random.default_rng(0))
    assert [len(set(families.father[families.mother == mother])) for mother in range(10)] == [mates] * 10
    assert set(np.bincount(families.father)[10:]) == {10 * mates // males}
    assert families.eggs.sum() == pytest.approx(40_000, abs=4 * 200)


def test_released_fish_have_survived_each_stage_of_their_rearing():
    hatchery = Hatchery(feeding_survival=0.8, rearing_survival=0.5, fry_capacity=1000, smolt_capacity=100)
    assert hatchery.survival_to_release() == pytest.approx((1, 0.8, 0.4))
    assert hatchery.allocate(1500) == pytest.approx((500, 750, 250))


def test_a_captive_female_has_the_eggs_of_her_own_age(frozen):
    captives = {"age_shares": (1, 0, 0), "fecundity": (1000, 0, 0)}
    year = run(frozen, {"years": 1, "hatchery": {"max_take": 0, "captive": captives}}, max_agents=20).years
    assert (year["hatchery_eggs"] / year["captive_spawners"]).item() == pytest.approx(500, rel=0.15)


def test_released_fry_that_are_given_as_a_number_are_of_last_years_brood(frozen):
    values = {"years": 4, "run.keep_adults": True, "drivers.fed_fry_releases": {2006: 10_000_000}}
    adults = run(frozen.with_values(values | GOOD_YEARS).as_description(), max_agents=50).adults
    by_brood = adults.query("year == 2009").groupby("brood_year")["count"].sum()
    assert by_brood[2005] > 0.8 * by_brood.sum()

import numpy as np
import pytest

from abm import SockeyeModel
from agents import Spawner
from agents.families import Families
from agents.fates import ALIVE, Fates
from environment.books import BROODSTOCK, PRESPAWN_DEATH, Books
from environment.processes.asking import Processes
from environment.processes.together import Question, decide, tell
from environment.spawning.ground import SpawningGround, egg_losses, rows_holding
from environment.spawning.processes import EarlyEntry, MateSearch, Milfoil


def adults(females, males, **columns):
    size = females + males
    columns = {"length_cm": 51.58, "spawn_day": 330, "ocean_age": 2} | columns
    return Spawner(size, id=np.arange(size), female=np.arange(size) < females, **columns)


def spawn(ground, fish):
    return ground.spawn(
        fish, 2000, Books(Fates()), np.random.default_rng(0), Processes.alone(ground.mate_search)
    )


def test_no_fry_hatch_without_males():
    assert len(spawn(SpawningGround(), adults(50, 0))) == 0


def test_every_family_has_a_real_mother_and_father():
    families = spawn(SpawningGround(), adults(30, 20))
    assert sorted(families.mother) == list(range(30))
    assert set(families.father) == set(range(30, 50))


def test_longer_females_lay_more_eggs():
    eggs = [spawn(SpawningGround(), adults(400, 1, length_cm=cm)).eggs.mean() for cm in (51.58, 1.1 * 51.58)]
    assert eggs == pytest.approx([4191, 4191 * 1.21], abs=4 * np.sqrt(5100 / 400))


def test_half_of_the_females_mate_at_half_saturation():
    ground = SpawningGround(mate_search=MateSearch(half_saturation_males=40))
    assert len(spawn(ground, adults(4000, 40))) == pytest.approx(2000, abs=4 * np.sqrt(1000))


@pytest.mark.parametrize("group", [4, 200])
def test_the_redds_of_a_group_dig_over_each_other_as_single_ones_do(group):
    ground, rng = SpawningGround(redd_sites=2000, egg_survival=1), np.random.default_rng(0)
    redds = Families(4000 // group, pairs=group, eggs=group)
    intact = [ground.incubate(redds, 0, Books(Fates()), rng).sum() for _ in range(25)]
    assert np.mean(intact) == pytest.approx(2000 * (1 - np.exp(-2)), abs=4 * np.sqrt(1000 / 25))


def test_later_redds_destroy_earlier_ones():
    ground = SpawningGround(redd_sites=2000, egg_survival=1)
    intact = ground.incubate(Families(4000, eggs=1), 0, Books(Fates()), np.random.default_rng(0))
    assert intact[:1000].mean() < 0.25 < 0.7 < intact[-1000:].mean()
    assert intact.sum() == pytest.approx(2000 * (1 - np.exp(-2)), abs=4 * np.sqrt(1000))


@pytest.mark.parametrize(("drives", "on_time_rate"), [(False, None), (True, 0.07)])
def test_early_migrants_bear_more_of_the_prespawn_deaths(drives, on_time_rate):
    ground = SpawningGround(early_entry=EarlyEntry(drives_mortality=drives))
    early = np.arange(40_000) < 20_000
    run = adults(40_000, 0, entry_day=np.where(early, 250, 300), fence_day=310)
    (chance,) = decide(
        "chance_of_prespawn_death", 85, [Question(Processes.alone(ground.early_entry), run, 0.33)]
    )
    ground.hold(run, np.arange(len(run)), chance, Books(Fates()), np.random.default_rng(0))
    dead = ~run.spared
    assert dead[early].mean() > 3 * dead[~early].mean()
    observed, expected = (dead[~early].mean(), on_time_rate) if drives else (dead.mean(), 0.33)
    assert observed == pytest.approx(expected, abs=0.01)
    assert ((run.death_day[dead] >= 310) & (run.death_day[dead] <= 330)).all()


def test_redds_are_dug_in_the_order_of_spawning_so_that_late_females_keep_their_eggs():
    ground, days = (
        SpawningGround(redd_sites=500, egg_survival=1),
        np.random.default_rng(0).integers(300, 360, 2001),
    )
    redds = spawn(ground, adults(2000, 1, spawn_day=days))
    kept = ground.incubate(redds, 0, Books(Fates()), np.random.default_rng(0)) > 0
    assert redds.spawn_day.tolist() == days[redds.mother].tolist()
    assert kept[redds.spawn_day < 315].mean() < 0.1 < 0.5 < kept[redds.spawn_day >= 345].mean()


def died_unspawned(cultus, **values):
    steady = {"years": 1, "spawning.early_entry.drives_mortality": True, "hatchery.enabled": False}
    year = (
        SockeyeModel(cultus.with_values(steady | values).as_description(), max_agents=200).run().years.iloc[0]
    )
    return year["prespawn_deaths"] / year["escapement"]


def test_when_dates_drive_the_deaths_only_the_usual_rate_or_a_driver_sets_their_level(cultus):
    set_aside = {
        died_unspawned(cultus, **{"spawning.prespawn_mortality": rate}) for rate in (0, 0.05, 0.33, 0.9)
    }
    assert len(set_aside) == 1
    assert died_unspawned(cultus, **{"spawning.early_entry.usual_mortality": 0.02}) < 0.6 * set_aside.pop()
    for rate in (0.05, 0.9):
        assert died_unspawned(cultus, **{"drivers.prespawn_mortality": {2006: rate}}) == pytest.approx(
            rate, abs=0.02
        )


def test_each_week_of_early_entry_multiplies_the_odds_of_dying_and_late_entry_does_not():
    early = EarlyEntry(usual_day=280, odds_per_week=2)
    assert early.relative_odds(np.array([259, 273, 280, 300])) == pytest.approx([8, 2, 1, 1])


def test_milfoil_spreads_each_spring_is_cleared_by_digging_and_smothers_the_redds_in_what_is_left():
    processes = Processes.alone(Milfoil(starting_cover=0.2, spread=0.5, clearing_redds=4000, egg_loss=0.5))
    tell("in_spring", 85, {processes: None})
    ground, redds = SpawningGround(redd_sites=1e12, egg_survival=1), Families(4000, eggs=100)
    survivors = ground.incubate(
        redds, 0, Books(Fates()), np.random.default_rng(0), egg_losses({processes: redds})[processes]
    )
    assert (survivors < 100).mean() == pytest.approx(0.6 / np.e, abs=4 * np.sqrt(0.25 / 4000))
    assert survivors[survivors < 100].mean() == pytest.approx(50, abs=1)


def test_the_fish_that_hold_are_those_that_pass_the_fence_and_are_not_taken_there():
    books = Books(Fates())
    caught, late, taken = map(books.fates.code, ("caught: nets", PRESPAWN_DEATH, BROODSTOCK))
    fates = np.array([ALIVE, caught, late, late, taken])
    run = adults(5, 0, fence_day=300, fate=fates, death_day=np.array([0, 299, 300, 320, 300]))
    assert rows_holding(run, books).tolist() == [0, 2, 3]
    assert rows_holding(run, books, spared_by=["caught: nets"]).tolist() == [0, 1, 2, 3]

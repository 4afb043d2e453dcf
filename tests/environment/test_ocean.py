import numpy as np
import pytest

from abm import SockeyeModel
from abm.years.climate import climate_of, draw_deviates
from abm.years.streams import Streams
from agents import Smolt
from agents.fates import Fates
from agents.storage.cohort import PIECE
from environment.books import Books
from environment.maturity import Maturing, settle_ages
from environment.ocean import Ocean

FISH = 200_000


def go_to_sea(ocean, smolts, survival, rng):
    books = Books(Fates())
    ocean.go_to_sea(smolts, ocean.chance_of_returning(smolts, survival, 0.5, books), books, rng)


def through_the_ocean(ocean, survival=0.2, grams=(3, 9), main_age_share=0.8):
    rng, order = np.random.default_rng(0), np.arange(FISH)
    weight = np.where(order < FISH / 2, *grams)
    smolts = Smolt(FISH, female=order % 2 == 0, smolt_weight_g=weight, smolt_day=110)
    go_to_sea(ocean, smolts, survival, rng)
    survivors = smolts.take(smolts.spared)
    settle_ages([Maturing(survivors, ocean, main_age_share, 0.5, rng)])
    return survivors


def test_the_year_sets_survival_to_adult_and_size_decides_who_survives():
    fish = through_the_ocean(Ocean())
    assert (fish.ocean_age > 1).sum() == pytest.approx(0.2 * FISH, abs=4 * np.sqrt(0.16 * FISH))
    assert (fish.smolt_weight_g == 9).sum() > 1.4 * (fish.smolt_weight_g == 3).sum()


def test_size_can_drive_survival_itself():
    ocean = Ocean(size_drives_survival=True)
    small, large = (len(through_the_ocean(ocean, grams=(grams, grams))) for grams in (2.5, 10))
    assert large / small == pytest.approx(2, rel=0.03)


def test_fish_mature_at_the_ages_of_the_stock_and_only_males_are_jacks():
    fish = through_the_ocean(Ocean(age_shares=(0.1, 0.18, 0.63, 0.09)), main_age_share=0.7)
    assert np.bincount(fish.ocean_age)[1:] / len(fish) == pytest.approx([0.1, 0.18, 0.63, 0.09], abs=0.01)
    assert not fish.female[fish.ocean_age == 1].any()
    assert fish.smolt_weight_g[fish.ocean_age == 2].mean() > fish.smolt_weight_g[fish.ocean_age == 4].mean()


def test_size_can_drive_the_age_at_return():
    ocean = Ocean(size_drives_maturity=True)
    small, large = (through_the_ocean(ocean, grams=(grams, grams)).ocean_age.mean() for grams in (2.5, 10))
    assert large < small - 0.2


def test_ocean_years_have_the_published_mean_spread_and_autocorrelation(cultus):
    climate = climate_of(cultus, draw_deviates(Streams(0, 0, "any"), 40_000), 0.62)
    logs = np.log(climate.marine_survival[20:])
    assert np.exp(logs).mean() == pytest.approx(0.064, rel=0.02)
    assert logs.std() == pytest.approx(0.63, rel=0.02)
    assert np.corrcoef(logs[1:], logs[:-1])[0, 1] == pytest.approx(0.34, abs=0.02)
    assert climate.prespawn_mortality.max() == 1
    assert np.median(climate.main_age_share) == pytest.approx(0.991, abs=0.001)


def test_size_decides_who_survives_across_the_whole_cohort_however_its_rows_are_ordered():
    heavy = np.arange(2 * PIECE) >= PIECE
    smolts = Smolt(2 * PIECE, female=True, smolt_weight_g=np.where(heavy, 9, 1), smolt_day=110)
    go_to_sea(Ocean(), smolts, 0.2, np.random.default_rng(0))
    light, large = (smolts.spared[rows].mean() for rows in (~heavy, heavy))
    assert (light + large) / 2 == pytest.approx(0.2, abs=0.003)
    assert large / (1 - large) / (light / (1 - light)) == pytest.approx(3, rel=0.04)


def test_subyearlings_survive_the_sea_as_their_size_says_against_that_springs_smolts(frozen):
    values = {
        "years": 1,
        "hatchery.enabled": False,
        "lake.subyearling_share": 0.05,
        "ocean.age_shares": [0, 1, 0, 0],
    }
    start = {
        "start": {"spawners": {2004: 3000, 2005: 3000}, "smolts": {}},
        "drivers.marine_survival": {2006: 0.2},
    }
    model = SockeyeModel(frozen.with_values(values | start), max_agents=2000)
    while model.week < 51:
        model.step()
    smolts, odds, size = model.smolts, [], []
    for age in (0, 1):
        count = smolts.count * (smolts.freshwater_age == age)
        odds.append(count @ smolts.spared / (count @ ~smolts.spared))
        size.append(np.average(np.sqrt(smolts.weight_g), weights=count))
    assert odds[1] == pytest.approx(0.25, rel=0.04)
    assert odds[0] / odds[1] == pytest.approx(size[0] / size[1], rel=0.1)
    assert size[0] < 0.5 * size[1]

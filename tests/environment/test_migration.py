import numpy as np
import pytest

from agents import Fry, Smolt
from agents.dates import DAYS
from environment.migration.routes import APPROACH_DAYS, Migration
from environment.ocean import Ocean
from environment.spawning.ground import SpawningGround

FISH = 40_000


def run_of(northern_share=0.5, **rules):
    maturing, rng = Smolt(FISH, ocean_age=2), np.random.default_rng(0)
    return Migration(**rules).turn_for_home(maturing, northern_share, Ocean(), SpawningGround(), rng)


def test_adults_travel_on_the_stated_dates_and_routes():
    run = run_of(0.3, arrival_day=200, arrival_sd_days=8, strait_delay_days=30, strait_delay_cv=0.4)
    wait = run.entry_day - run.arrival_day - APPROACH_DAYS
    assert (run.arrival_day.mean(), run.arrival_day.std()) == pytest.approx((200, 8), abs=0.2)
    assert (wait.mean(), wait.std()) == pytest.approx((30, 12), abs=0.3)
    assert set(run.fence_day - run.entry_day) == {7}
    assert run.northern.mean() == pytest.approx(0.3, abs=0.01)


def test_the_latest_fish_still_have_a_day_in_the_lake_before_the_year_ends():
    run = run_of(arrival_day=DAYS, strait_delay_days=100, strait_delay_cv=0)
    assert set(run.fence_day) == {DAYS - 1}
    assert set(run.spawn_day) == {DAYS}
    assert (run.entry_day - run.arrival_day).min() == APPROACH_DAYS


@pytest.mark.parametrize(("age", "today", "mean"), [(1, 85, 130), (0, 211, 231)])
def test_smolts_leave_around_their_date_and_never_before_today(age, today, mean):
    migration = Migration(smolt_day=130, smolt_sd_days=10)
    days = migration.leave_lake(Fry(FISH, length_mm=70), age, 2000, today, np.random.default_rng(0)).smolt_day
    assert (np.median(days), days.std()) == pytest.approx((mean, 10), abs=0.5)
    assert days.min() >= today

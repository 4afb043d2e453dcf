import numpy as np
import pytest

from agents import Fry
from agents.dates import WEEKS
from agents.emergence import LAST_EMERGENCE_DAY, FryTraits
from agents.families import Families
from agents.fates import Fates
from agents.fry import Yearlings
from agents.storage.cohort import PIECE
from agents.storage.threads import Threads
from environment.lake.lake_year import LakeYear
from environment.lake.leaving import end_year
from environment.lake.mean_field import Kinds
from environment.lake.rules import Guild, Lake, last_day_of_lake_week
from environment.lake.watch import FISH, LEAVING, MEAN_MM, Watch


def lake_year(lake, fry=50_000, max_agents=0, seed=0, **options):
    rng = np.random.default_rng(seed)
    brood = lake.emergence.emerge(
        Families(10), np.full(10, fry // 10), 1, rng, max_agents=max_agents, pool=options.get("pool")
    )
    return LakeYear(lake, brood, Yearlings(), Fates(), rng, **options)


def survival(lake, fry=50_000, **options):
    year = lake_year(lake, fry, **options)
    year.live(52)
    return year.fry.fish_in(year.fry.alive()) / fry


def hunted(**guild):
    guild = {"zone": "offshore", "predators": 100, "ration": 10, "half_saturation": 30_000} | guild
    return Lake(winter_hazard=0, guilds={"it": Guild(**guild)})


@pytest.mark.parametrize("cap", [0, 100])
def test_a_constant_hazard_gives_exponential_survival(cap):
    expected = np.exp(-1.2)
    error = np.sqrt(expected * (1 - expected) / 50_000)
    assert survival(Lake(winter_hazard=1.2), max_agents=cap) == pytest.approx(expected, abs=4 * error)


def test_each_functional_response_has_its_own_shape():
    def by_density(response):
        return [survival(hunted(response=response), fry) for fry in (3000, 30_000, 90_000)]

    few, some, many = by_density(1)
    assert few == pytest.approx(many, abs=0.04)
    few, some, many = by_density(2)
    assert few + 0.05 < some < many - 0.05
    few, some, many = by_density(3)
    assert few - 0.05 > some < many - 0.05


def test_sated_predators_eat_their_ration():
    lake = hunted(zone="offshore", season="winter", half_saturation=1, half_risk_length_mm=1e6)
    assert (1 - survival(lake, 90_000)) * 90_000 == pytest.approx(100 * 10 * 21, rel=0.03)


def test_inshore_predators_take_only_fry_that_are_inshore():
    lake = hunted(zone="inshore", response=1, ration=150, half_risk_length_mm=1e6)
    assert survival(lake) == pytest.approx(np.exp(-2 * 0.5), abs=0.01)
    assert survival(lake.model_copy(update={"inshore_days": 0})) == 1


def test_predators_take_the_slow_growers():
    year = lake_year(hunted(response=1, ration=60, half_risk_length_mm=30))
    year.live(52)
    alive = year.fry.alive()
    assert year.fry.vigour_pct[alive].mean() > year.fry.vigour_pct[~alive].mean() + 1


def test_a_good_year_raises_survival_by_its_effect_even_past_the_winter_hazard():
    lake = hunted(season="winter", response=1, ration=20).model_copy(update={"winter_hazard": 0.3})
    usual = survival(lake)
    for effect in (-0.5, 0.2, 0.5):
        assert np.log(survival(lake, year_effect=effect) / usual) == pytest.approx(effect, abs=0.03)


def test_fry_emerge_on_their_own_dates_and_late_families_later():
    families = Families(2, number=np.arange(2), spawn_day=np.array([310, 350]))
    fry = FryTraits(sd_days=10).emerge(families, np.array([5000, 5000]), 1, np.random.default_rng(0))
    first, second = fry.emergence_day[:5000], fry.emergence_day[5000:]
    assert second.mean() - first.mean() == pytest.approx(20, abs=1)
    assert first.std() == pytest.approx(10, rel=0.05)
    assert fry.female.mean() == pytest.approx(0.5, abs=0.02)


def test_threads_and_the_length_of_a_call_change_nothing():
    def survivors(weeks_at_a_time, **options):
        year = lake_year(hunted(ration=200), 300_000, **options)
        for _ in range(52 // weeks_at_a_time):
            year.live(weeks_at_a_time)
            year.disturb()
        assert len(year.fry) < 300_000, "the dead were never cleared"
        return year.fry.take(year.fry.alive())

    with Threads(3) as pool:
        alone, shared = survivors(52), survivors(1, pool=pool)
    assert len(alone) > 100
    for name in Fry.declared:
        np.testing.assert_array_equal(getattr(alone, name), getattr(shared, name))


def test_the_small_fry_stay_a_second_year():
    year = lake_year(Lake(winter_hazard=0, holdover_share=0.1))
    year.live(52)
    leaving, _, staying = end_year(year, 0)
    assert len(staying) == pytest.approx(5000, abs=4 * np.sqrt(4500))
    assert staying.length_mm.mean() < 0.97 * leaving.length_mm.mean()


def test_small_fry_stay_on_across_the_whole_brood_however_its_rows_are_ordered():
    small = np.arange(2 * PIECE) < PIECE
    fry = Fry(2 * PIECE, length_mm=np.where(small, 60, 60 * 2 ** (1 / 3)))
    year = LakeYear(Lake(holdover_share=0.1), fry, Yearlings(), Fates(), np.random.default_rng(0))
    stayers = end_year(year, 0)[2]
    of_small, of_large = (stayers.length_mm < 61).sum() / PIECE, (stayers.length_mm > 61).sum() / PIECE
    assert (of_small + of_large) / 2 == pytest.approx(0.1, abs=0.002)
    assert of_small / (1 - of_small) / (of_large / (1 - of_large)) == pytest.approx(4, rel=0.06)


@pytest.mark.parametrize("cap", [0, 100])
def test_deaths_are_shared_among_causes_as_their_hazards_are(cap):
    guild = {"zone": "offshore", "season": "winter", "response": 1, "half_saturation": 1000, "ration": 1}
    guilds = {
        "sharp": Guild(**guild, predators=300, half_risk_length_mm=30),
        "blunt": Guild(**guild, predators=20, half_risk_length_mm=1e6),
    }
    lake, small = Lake(winter_hazard=0, growth_mm_per_week=0, guilds=guilds), np.arange(200) < 100
    count = {"count": 500} if cap else {}
    lengths = np.where(small, 30, 90).repeat(1 if cap else 500)
    rng, fates = np.random.default_rng(0), Fates()
    budget = rng.exponential(size=len(lengths))
    fry = Fry(len(lengths), length_mm=lengths, emergence_day=100, hazard_budget=budget, **count)
    LakeYear(lake, fry, Yearlings(), fates, rng).live(52)
    sharp, blunt = 21 * np.array([0.3 / 2, 0.3 / 10]), 21 * 0.02
    dead = 50_000 * -np.expm1(-sharp - blunt)
    assert fry.deaths[fates.code("eaten: blunt")] == pytest.approx(dead @ (blunt / (sharp + blunt)), rel=0.03)
    assert fry.deaths[fates.code("eaten: sharp")] == pytest.approx(dead @ (sharp / (sharp + blunt)), rel=0.02)


def test_the_summer_hazard_is_spread_over_the_weeks_before_winter():
    lake, rng = Lake(winter_hazard=0, summer_hazard=0.7), np.random.default_rng(0)
    fry = Fry(50_000, length_mm=30, emergence_day=85, hazard_budget=rng.exponential(size=50_000))
    year = LakeYear(lake, fry, Yearlings(), Fates(), rng)
    for weeks in (52 - lake.winter_weeks, lake.winter_weeks):
        year.live(weeks)
        assert year.fry.alive().mean() == pytest.approx(np.exp(-0.7), abs=0.01)


def test_of_expected_fry_those_of_half_the_weight_are_four_times_as_likely_to_stay():
    watch, length = Watch([], holdover_share=0.25), 60 * np.cbrt([[1.0, 2.0]])
    watch.look(WEEKS, np.full((1, 2), 1000.0), length, length, np.array([100, 100]))
    ((leaving,),) = watch.seen[LEAVING]
    assert leaving[[FISH, MEAN_MM]] == pytest.approx([1500, np.average(length[0], weights=[600, 900])])


def test_expected_fry_emerge_as_late_as_fish_may():
    kinds = Kinds.of(Lake(emergence={"day": "Aug 24", "sd_days": 30}), 0)
    assert LAST_EMERGENCE_DAY <= kinds.emergence_day[kinds.share > 0].max() < LAST_EMERGENCE_DAY + 7


def test_fry_that_are_first_given_a_choice_in_mid_year_begin_in_last_weeks_habitats():
    year = lake_year(Lake(), fry=1000)
    year.week = 10
    year.enter_habitats()
    days_out = last_day_of_lake_week(9) - year.fry.emergence_day
    is_inshore = year.fry._habitat == year.layout.nursery
    assert 0.1 < is_inshore.mean() < 0.9
    assert is_inshore.tolist() == (days_out < year.lake.inshore_days).tolist()

import numpy as np
import pytest

from abm import SockeyeModel
from environment.lake.pikeminnow import Gear, LivingPikeminnow, PikeminnowPopulation
from experiments import run


def lake_of(cap=0, **rules):
    return LivingPikeminnow(PikeminnowPopulation(large_fish=4000, **rules), cap, np.random.default_rng(0))


def large_by_year(pikeminnow, years):
    return [pikeminnow.live_a_year(year)["large_pikeminnow"] for year in range(years)]


@pytest.mark.parametrize("cap", [0, 500])
def test_left_alone_they_stay_in_balance(cap):
    assert large_by_year(lake_of(cap, cannibalism=2), 30) == pytest.approx([4000] * 30, rel=0.08)


def test_milfoil_shelters_their_young_and_so_raises_their_numbers():
    assert np.mean(large_by_year(lake_of(500, usual_milfoil=0, milfoil=0.3), 80)[40:]) > 3 * 4000


def test_fish_grow_and_only_the_large_eat_fish():
    lake = lake_of()
    before = dict(zip(lake.fish.id, lake.fish.length_mm, strict=True))
    lake.live_a_year(0)
    older = lake.fish.take(lake.fish.age > 1)
    assert all(length > before[number] for number, length in zip(older.id, older.length_mm, strict=True))
    small, adult, large = lake.rules.traits.appetite(np.array([150, 300, 450]))
    assert small < 0.01 * adult < adult < large / 2


def test_a_gear_takes_its_catch_from_its_own_sizes():
    lake = lake_of(gears={"net": Gear(from_mm=300, catches={0: 500})})
    hazard = lake.rules.gears["net"].hazard(lake.fish, 0)
    assert hazard[lake.fish.length_mm < 200].max() < 0.01 * hazard.max()
    assert lake.live_a_year(0)["pikeminnow_removed"] == pytest.approx(500, abs=4 * np.sqrt(500))
    assert lake.live_a_year(1)["pikeminnow_removed"] == 0


def test_a_lake_can_be_emptied_of_them():
    assert (
        large_by_year(lake_of(gears={"poison": Gear(from_mm=0, catches=dict.fromkeys(range(3), 1e9))}), 5)[-1]
        == 0
    )


def test_removing_them_saves_sockeye_and_a_fixed_population_is_the_default(cultus):
    def smolts(values):
        return run(cultus, {"years": 3} | values, max_agents=500).years["smolts_age1"][2]

    fixed, living = smolts({}), smolts({"pikeminnow.enabled": True})
    assert not cultus.pikeminnow.enabled
    assert living == pytest.approx(fixed, rel=0.1)
    assert smolts({"pikeminnow": {"enabled": True, "gears.gillnet.effort": 1}}) > 2 * fixed


def test_every_row_of_pikeminnow_is_alive(small):
    model = SockeyeModel(small.with_values({"pikeminnow.enabled": True}), max_agents=100)
    assert model.pikeminnow.fish_in(model.pikeminnow.alive(model.day)) == model.pikeminnow.total > 40_000


def test_a_gear_is_half_as_good_at_each_end_of_its_sizes_and_useless_far_beyond():
    lengths = np.array([50, 200, 215, 350, 500, 650])
    assert Gear(from_mm=200, to_mm=500).selectivity(lengths) == pytest.approx(
        [0, 0.5, 0.731, 1, 0.5, 0], abs=0.001
    )

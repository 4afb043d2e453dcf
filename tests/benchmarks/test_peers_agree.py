import numpy as np
import pytest
from scipy import stats

from tests.benchmarks.lakes import lake_for, living_lake_for, our_lake_year, our_living_year
from tests.benchmarks.plain_living_lake import plain_living_year
from tests.benchmarks.plain_mesa import plain_lake_year
from tests.benchmarks.plain_numpy import numpy_lake_year

FRY = 30_000


@pytest.mark.parametrize("peer", [plain_lake_year, numpy_lake_year])
def test_the_engine_agrees_with_a_plain_model_on_survival_and_size(peer):
    lake = lake_for(FRY)
    plain, ours = peer(lake, FRY, 0), [our_lake_year(lake, FRY, seed) for seed in range(60)]
    survivors = np.array([len(lengths) for lengths in ours])
    assert len(plain) == pytest.approx(survivors.mean(), abs=4 * survivors.std())
    assert stats.ks_2samp(plain, np.concatenate(ours)).pvalue > 0.001


@pytest.mark.parametrize(
    ("fry", "food"), [(6000, 1), pytest.param(40_000, 1, marks=pytest.mark.slow), (6000, 0.4)]
)
def test_a_plain_living_lake_leaves_as_many_fry_of_the_same_weight(fry, food):
    """With little food, many starve."""
    scenario = living_lake_for(fry).with_values({"lake.energy_budget.ration_share": 0.42 * food})
    plain, ours = (
        plain_living_year(scenario, fry, 0),
        [our_living_year(scenario, fry, seed) for seed in range(12)],
    )
    for measure in (len, np.mean):
        found = np.array([measure(each) for each in ours], float)
        assert measure(plain) == pytest.approx(found.mean(), abs=4 * found.std(ddof=1))

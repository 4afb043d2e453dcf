import numpy as np
import pytest
from scipy import stats

from tests.benchmarks.lakes import lake_for, our_lake_year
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

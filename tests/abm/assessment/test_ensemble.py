import numpy as np
import pytest

from abm.assessment.ensemble import autocorrelation_time, walk


def skewed(points):
    """The first is gamma with shape 3, and the second is normal around it."""
    first, second = points.T
    return np.where(first > 0, 2 * np.log(np.abs(first)) - first, -np.inf) - (second - first) ** 2 / 2


@pytest.fixture(scope="module", params=[0.0, 1.0], ids=["differential evolution", "stretches"])
def chains(request):
    rng = np.random.default_rng(0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("abm.assessment.ensemble._SHARE_STRETCHED", request.param)
        return walk(skewed, 3 + 0.1 * rng.standard_normal((64, 2)), 3000, rng)[500:]


def test_each_kind_of_step_finds_a_known_distribution(chains):
    draws = chains.reshape(-1, 2)
    error = 4 * np.sqrt(autocorrelation_time(chains).max() / len(draws))
    assert draws.mean(axis=0) == pytest.approx([3, 3], abs=2 * error)
    assert np.cov(draws.T) == pytest.approx(np.array([[3, 3], [3, 4]]), rel=2 * error)


def test_the_autocorrelation_time_is_emcees(chains):
    emcee = pytest.importorskip("emcee")
    assert autocorrelation_time(chains) == pytest.approx(emcee.autocorr.integrated_time(chains, tol=0))

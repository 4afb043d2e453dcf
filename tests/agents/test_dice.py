import numpy as np
import pytest
from scipy import stats

from agents.storage.dice import binomials, exponential

DRAWS = 200_000


@pytest.mark.parametrize(
    ("tries", "chance"),
    [
        (1, 0.3),
        (7, 0.9),
        (40, 0.01),
        (99, 0.1),
        (21, 0.5),
        (300, 0.04),
        (1000, 0.7),
        (10**6, 0.02),
        (10**10, 1e-8),
    ],
)
def test_binomial_draws_follow_the_binomial_law(tries, chance):
    law, hits = (
        stats.binom(tries, chance),
        binomials(np.full(DRAWS, tries), np.full(DRAWS, chance), np.uint64(1)),
    )
    edges = np.unique(law.ppf([1e-4, 1e-3, *np.linspace(0.01, 0.99, 40), 0.999]))
    edges = edges[edges < tries]
    expected = DRAWS * np.diff([0, *law.cdf(edges), 1])
    assert (
        stats.chisquare(np.bincount(np.searchsorted(edges, hits), minlength=len(expected)), expected).pvalue
        > 1e-3
    )


def test_certain_things_are_certain():
    assert binomials(np.array([5, 5, 0]), np.array([0, 1, 0.5]), np.uint64(1)).tolist() == [0, 5, 0]


def test_the_vector_logarithm_is_good_to_single_precision():
    bits = np.unique(np.geomspace(1, 2**31 - 1, 2000).astype(np.int32) - 1)
    assert [exponential(one) for one in bits] == pytest.approx(
        -np.log((bits + 0.5) / 2**31), rel=3e-7, abs=2e-7
    )
    assert exponential(np.int32(2**31 - 1)) > 0

import numpy as np
import pytest
from scipy import stats

from agents.storage.dice import FEW, binomial, binomial_quantile, binomials, exponential, normal, poissons
from agents.storage.vector_maths import log, survival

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


@pytest.mark.parametrize(
    ("tries", "chance"), [(2 * FEW, 0.5), (10 * FEW, 0.1), (1000 * FEW, 0.001), (1000, 0.05)]
)
def test_the_expansion_gives_every_set_of_outcomes_its_chance_to_within_2_in_10000(tries, chance):
    """Each outcome's chance is that of the deviates between two steps of the quantile, found by halving."""
    hits = np.arange(min(tries, 150))
    low, high = np.full(len(hits), -6.0), np.full(len(hits), 9.0)
    for _ in range(30):
        middle = (low + high) / 2
        is_past = np.array([binomial_quantile(float(tries), chance, deviate) for deviate in middle]) > hits
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    chances = np.diff(stats.norm.cdf(low), prepend=0)
    assert np.abs(chances - stats.binom.pmf(hits, tries, chance)).sum() / 2 < 2e-4


@pytest.mark.parametrize(("tries", "chance"), [(5, 0.3), (200, 0.98), (5000, 0.2)])
def test_one_binomial_draw_is_the_first_of_many(tries, chance):
    for key in map(np.uint64, range(50)):
        assert binomial(tries, chance, key) == binomials(np.array([tries]), np.array([chance]), key)[0]


@pytest.mark.parametrize("mean", [0.5, 11, 4000])
def test_poisson_draws_have_their_mean_as_their_variance(mean):
    hits = poissons(np.full(DRAWS, float(mean)), np.uint64(1))
    assert hits.mean() == pytest.approx(mean, abs=4 * (mean / DRAWS) ** 0.5)
    assert hits.var() == pytest.approx(mean, rel=4 * (4 / DRAWS) ** 0.5)


def test_normal_numbers_are_normal():
    assert stats.kstest([normal(np.uint64(key)) for key in range(20_000)], "norm").pvalue > 1e-3


def test_the_vector_arithmetic_is_good_to_12_figures():
    values, hazards = np.geomspace(1e-300, 1e300, 500), np.geomspace(1e-9, 699, 500)
    assert list(map(log, values)) == pytest.approx(np.log(values), rel=1e-12)
    assert list(map(survival, hazards)) == pytest.approx(np.exp(-hazards), rel=1e-12, abs=0)
    assert (log(1.0), survival(0.0)) == (0, 1)

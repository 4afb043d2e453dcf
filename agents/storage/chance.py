"""Chance that falls on individuals."""

import numpy as np
from numpy.typing import NDArray

from agents.storage.compiled import compiled


def share_out(rate: float, odds: NDArray, count: NDArray) -> NDArray:
    """Each row's chance, such that the mean over all fish is `rate` and the rows keep their relative odds.

    This is how a year sets a rate while the fishes' traits decide who bears it.
    """
    return chance_at(odds_factor(rate, odds, count), odds)


@compiled
def chance_at(factor: float, odds: NDArray) -> NDArray:
    """The chances that go with relative `odds`, once all are multiplied by a common `factor`."""
    chances = np.ones(len(odds))
    for row in range(len(odds) if factor < np.inf else 0):
        chances[row] = 1 - 1 / (1 + factor * odds[row])
    return chances


@compiled
def odds_factor(rate: float, odds: NDArray, count: NDArray) -> float:
    """The common factor on the `odds` at which the mean chance is `rate`. With no fish, that for odds of 1.

    The mean chance is concave in the factor, so Newton's method climbs to it from below without overshooting.
    """
    if rate <= 0 or rate >= 1:
        return 0.0 if rate <= 0 else np.inf
    fish = weighted = 0.0
    for row in range(len(odds)):
        fish += count[row]
        weighted += count[row] * np.float64(odds[row])
    factor = rate / (1 - rate) * (fish / weighted if weighted else 1)
    for _ in range(200):
        expected = slope = 0.0
        for row in range(len(odds)):
            spared = 1 / (1 + factor * odds[row])
            expected += count[row] * (1 - spared)
            slope += count[row] * np.float64(odds[row]) * spared * spared
        shortfall = rate * fish - expected
        if shortfall <= 1e-7 * fish * min(rate, 1 - rate) or slope < 1e-200:
            break
        factor += shortfall / slope
    return factor


def clipping(chance: NDArray, count: NDArray) -> float:
    """The mean of some chances, over their mean once none is above 1."""
    if not len(chance) or chance.max() <= 1:
        return 1.0
    return float(
        np.einsum("i,i", chance, count) / max(np.einsum("i,i", np.minimum(chance, 1), count), 1e-300)
    )


def representatives(count: NDArray, wanted: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """The rows of `wanted` fish, spread evenly through all the fish from a random start."""
    ends = np.cumsum(count)
    marks = (np.arange(wanted) + rng.random()) * (ends[-1] / wanted)
    return np.minimum(np.searchsorted(ends, marks, side="right"), len(ends) - 1)


def even_groups(fish: int, max_agents: int) -> NDArray[np.int64]:
    """The sizes of as many near-equal groups as the cap allows.

    The larger come first. Mixed in among the rest, they could fall in step with the alternating sexes.
    """
    agents = min(fish, max_agents or fish)
    size, larger = divmod(fish, max(agents, 1))
    return size + (np.arange(agents) < larger)

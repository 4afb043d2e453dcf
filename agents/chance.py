"""Chance that falls on individuals."""

import numpy as np
from numpy.typing import NDArray

from agents.compiled import compiled


@compiled
def share_out(rate: float, odds: NDArray, count: NDArray) -> NDArray[np.float64]:
    """Each row's chance, such that the mean over all fish is `rate` and the rows keep their relative odds.

    This is how a year sets a rate while the fishes' traits decide who bears it. The mean chance is concave
    in the common factor on the odds, so Newton's method climbs to it from below without overshooting.
    """
    fish = weighted = 0.0
    for row in range(len(odds)):
        fish += count[row]
        weighted += count[row] * np.float64(odds[row])
    if weighted == 0 or rate <= 0 or rate >= 1:
        return np.full(len(odds), min(max(rate, 0.0), 1.0))
    factor = rate / (1 - rate) * fish / weighted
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
    chances = np.empty(len(odds))
    for row in range(len(odds)):
        chances[row] = 1 - 1 / (1 + factor * odds[row])
    return chances


def pick(weights: NDArray, rng: np.random.Generator) -> NDArray[np.intp]:
    """For each column of `weights`, one row, drawn in proportion to its weight."""
    running = weights.cumsum(axis=0)
    return (running[:-1] <= rng.random(weights.shape[1]) * running[-1]).sum(axis=0)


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

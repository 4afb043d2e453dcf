"""Demographic stochasticity: turning rates into each fish's chance, and drawing the outcomes."""

import numpy as np
from numpy.typing import NDArray

from agents.storage.columns import filled
from agents.storage.compiled import compiled
from agents.storage.dice import binomials, new_key
from agents.storage.vector_maths import LANES


@compiled
def share_out(rate: float, odds: NDArray, count: NDArray) -> NDArray:
    """Each row's chance, such that the mean over all fish is `rate` and the rows keep their relative odds.

    So the year sets the population's rate, while traits decide which fish survive or die.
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

    The odds of the mean chance are concave in the factor, so Newton's method climbs to it without overshooting.
    """
    if rate <= 0 or rate >= 1:
        return 0.0 if rate <= 0 else np.inf
    fish = count.sum()
    if not fish:
        return rate / (1 - rate)
    factor = 0.0
    for _ in range(200):
        expected, slope = _successes_and_slope(factor, odds, count)
        shortfall = rate * fish - expected
        if shortfall <= 1e-7 * fish * min(rate, 1 - rate) or slope < 1e-200:
            break
        factor += shortfall / slope * (fish - expected) / (fish - rate * fish)
    return factor


@compiled
def _successes_and_slope(factor: float, odds: NDArray, count: NDArray) -> tuple[float, float]:
    """The successes that are expected at a factor, and how fast they rise with it."""
    successes, slope = np.zeros(LANES), np.zeros(LANES)
    for start in range(0, len(odds), LANES):
        own_odds, fish = odds[start : start + LANES], count[start : start + LANES]
        for lane in range(len(own_odds)):
            spared = 1 / (1 + factor * own_odds[lane])
            successes[lane] += fish[lane] * (1 - spared)
            slope[lane] += fish[lane] * np.float64(own_odds[lane]) * spared * spared
    return successes.sum(), slope.sum()


@compiled
def clamping(chance: NDArray, count: NDArray) -> float:
    """The mean of some chances, over their mean once each is clamped at 1."""
    asked = given = 0.0
    if any_above(chance, 1.0):
        for row in range(len(chance)):
            asked, given = asked + chance[row] * count[row], given + min(chance[row], 1.0) * count[row]
    return asked / given if given else 1.0


@compiled
def any_above(values: NDArray, limit: float) -> bool:
    above = 0
    for row in range(len(values)):
        above += values[row] > limit
    return above > 0


@compiled
def representatives(count: NDArray, wanted: int, start: float) -> NDArray[np.intp]:
    """The rows of `wanted` fish, spread evenly through all the fish from a `start` between 0 and 1."""
    rows, spacing, row, end = np.empty(wanted, np.intp), count.sum() / wanted, 0, count[0]
    for index in range(wanted):
        while end <= (index + start) * spacing and row < len(count) - 1:
            row += 1
            end += count[row]
        rows[index] = row
    return rows


def thinned(count: NDArray, survival: float, rng: np.random.Generator) -> NDArray[np.int64]:
    """How many of each row's fish are left, if all have the same chance."""
    return count.copy() if survival >= 1 else binomials(count, filled(len(count), survival), new_key(rng))


def even_groups(fish: int, max_agents: int) -> NDArray[np.int64]:
    """The sizes of as many near-equal groups as the cap allows.

    The larger come first. Mixed in among the rest, they could fall in step with the alternating sexes.
    """
    agents = min(fish, max_agents or fish)
    size, larger = divmod(fish, max(agents, 1))
    return size + (np.arange(agents) < larger)


@compiled
def are_within(values: NDArray, most: float) -> bool:
    """Whether all are from 0 to `most`, and so none is NaN."""
    within = 0
    for row in range(len(values)):
        within += (values[row] >= 0) & (values[row] <= most)
    return within == len(values)

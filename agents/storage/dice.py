"""Random numbers inside compiled loops.

Each row's number depends on a key and the row alone, so a loop can draw for several rows in one instruction.
"""

import math

import numpy as np
from numpy.typing import NDArray

from agents.storage.compiled import compiled
from agents.storage.vector_maths import log, survival

STRIDE = np.uint64(0x9E3779B97F4A7C15)
FEW = 12
"""A binomial draw is exact if fewer successes than this are expected, or fewer failures."""
_MOST_OF_FEW = 80
_BLOCK = 512
_STRAGGLERS = 24
_ROOT_HALF = np.float32(0.5**0.5).view(np.int32)


def new_key(rng: np.random.Generator) -> np.uint64:
    """A start for a sequence of `random_bits`."""
    return np.uint64(rng.bit_generator.random_raw())


@compiled
def random_bits(position: np.uint64) -> np.uint64:
    """SplitMix64 (Steele, Lea & Flood 2014). Positions `STRIDE` apart make a sequence, which can start anywhere."""
    bits = (position ^ (position >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled
def uniform(position: np.uint64) -> float:
    """The number between 0 and 1 that stands at a position of the sequence."""
    return (np.int64(random_bits(position) >> np.uint64(12)) + 0.5) * 2.0**-52


@compiled
def exponential(bits: np.int32) -> np.float32:
    """Minus the log of the uniform number that 31 random bits make, to single precision and never 0.

    The library's log is a call, which would stop a loop from vectorising. This splits off the power of two, and
    sums the series of the log of what is left.
    """
    f = np.float32
    pattern = f(f(bits) + f(0.5)).view(np.int32)
    power = np.int32((pattern - _ROOT_HALF) >> 23)
    rest = np.int32(pattern - (power << 23)).view(np.float32)
    ratio = (rest - f(1)) / (rest + f(1))
    square = ratio * ratio
    log_rest = ratio * (
        f(2) + square * (f(2 / 3) + square * (f(2 / 5) + square * (f(2 / 7) + square * f(2 / 9))))
    )
    return max(f(np.int32(31 - power)) * f(math.log(2)) - log_rest, f(1e-9))


@compiled
def position_of(key: np.uint64, row: int) -> np.uint64:
    """Where a row's number stands in the sequence that starts at `key`."""
    return key + np.uint64(row) * STRIDE


@compiled
def normal(position: np.uint64) -> np.float32:
    """The standard normal number at a position, by Box and Muller's method with a series for the sine."""
    f, bits = np.float32, random_bits(position)
    angle = (f(np.int32(np.uint32(bits) >> np.uint32(8))) - f(2**23 - 0.5)) * f(math.pi / 2**24)
    x = angle * angle
    rest = f(1 / 120) - x * (f(1 / 5040) - x * (f(1 / 362880) - x * f(1 / 39916800)))
    sine = angle * (f(1) - x * (f(1 / 6) - x * rest))
    return np.sqrt(f(2) * exponential(np.int32(bits >> np.uint64(33)))) * sine


@compiled
def shuffle(values: NDArray, key: np.uint64) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = int(uniform(position_of(key, last)) * (last + 1))
        values[last], values[other] = values[other], values[last]


@compiled
def binomial_quantile(trials: float, chance: float, deviate: float) -> float:
    """The number of successes at the same quantile as a standard normal `deviate`.

    This is the Cornish-Fisher expansion to the third order, for a chance up to a half and at least `FEW` successes
    expected. The chance that it gives to any set of outcomes is within 0.0002 of the binomial's, and closer with more.
    """
    mean, both, skew = trials * chance, chance * (1 - chance), 1 - 2 * chance
    sd, square = np.sqrt(trials * both), deviate * deviate
    per_sd = 1 / sd
    first = 0.5 + skew * (square - 1) * (1 / 6)
    second = deviate * (14 * both - 2 - (1 + 2 * both) * square) * (1 / 72)
    third = skew * (2 + both) * (square * (7 + 3 * square) - 16) * (1 / 1620)
    return min(max(np.floor(mean + sd * deviate + first + per_sd * (second + per_sd * third)), 0.0), trials)


@compiled
def binomial(trials: int, chance: float, position: np.uint64) -> int:
    """One binomial draw."""
    rarer, successes = min(chance, 1 - chance), 0
    if trials * rarer >= FEW:
        successes = int(binomial_quantile(float(trials), rarer, float(normal(position))))
    elif rarer > 0:
        quantile, mass = uniform(position), survival(-trials * log(1 - rarer))
        while quantile > mass and successes < min(trials, _MOST_OF_FEW):
            quantile -= mass
            mass *= rarer / (1 - rarer) * (trials - successes) / (successes + 1)
            successes += 1
    return successes if chance <= 0.5 else trials - successes


@compiled
def binomials(trials: NDArray, chances: NDArray, key: np.uint64) -> NDArray[np.int64]:
    """`binomial` for each row, but a block of rows at a time. A chance above 1 counts as 1."""
    successes, work = np.empty(len(trials), np.int64), np.empty((6, min(len(trials), _BLOCK)))
    for start in range(0, len(trials), _BLOCK):
        block = slice(start, start + _BLOCK)
        own_trials, own_chances, own_successes = trials[block], chances[block], successes[block]
        size = len(own_successes)
        number, rarer, found, few = work[0][:size], work[1][:size], work[2][:size], 0
        many = 0
        for row in range(size):
            number[row], found[row] = own_trials[row], 0
            rarer[row] = max(min(own_chances[row], 1 - own_chances[row]), 0.0)
            expected = number[row] * rarer[row]
            few, many = few + ((expected > 0) & (expected < FEW)), many + (expected >= FEW)
        if many:
            _draw_by_expansion(found, number, rarer, position_of(key, start))
        if few:
            _draw_by_inversion(found, number, rarer, position_of(key, start), work[3], work[4], work[5])
        for row in range(size):
            own_successes[row] = found[row] if own_chances[row] <= 0.5 else number[row] - found[row]
    return successes


@compiled
def _draw_by_expansion(successes: NDArray, trials: NDArray, chance: NDArray, key: np.uint64) -> None:
    for row in range(len(successes)):
        drawn = binomial_quantile(trials[row], chance[row], np.float64(normal(position_of(key, row))))
        successes[row] = drawn if trials[row] * chance[row] >= FEW else 0.0


@compiled
def _draw_by_inversion(
    successes: NDArray,
    trials: NDArray,
    chance: NDArray,
    key: np.uint64,
    left: NDArray,
    mass: NDArray,
    odds: NDArray,
) -> None:
    """Inversion, for rows that expect few: subtract P(0), P(1) and so on from a uniform number until it is spent."""
    for row in range(len(successes)):
        quantile = uniform(position_of(key, row))
        left[row] = quantile if trials[row] * chance[row] < FEW else 0.0
    for row in range(len(successes)):
        mass[row], odds[row] = survival(-trials[row] * log(1 - chance[row])), chance[row] / (1 - chance[row])
    waiting = 0
    for so_far in range(_MOST_OF_FEW):
        waiting, per_success = 0, 1 / (so_far + 1)
        for row in range(len(successes)):
            rest, trials_left = left[row] - mass[row], trials[row] - so_far
            following = mass[row] * odds[row] * trials_left * per_success
            has_more = (rest > 0) & (trials_left > 0)
            left[row], mass[row] = (rest if has_more else 0.0), (following if has_more else 0.0)
            successes[row] += 1.0 if has_more else 0.0
            waiting += has_more
        if waiting * _STRAGGLERS <= len(successes):
            break
    # The last few rows go on alone.
    for row in range(len(successes) if waiting else 0):
        rest, following = left[row], mass[row]
        for so_far in range(int(successes[row]), _MOST_OF_FEW if rest > 0 else 0):
            rest, trials_left = rest - following, trials[row] - so_far
            if not (rest > 0 and trials_left > 0):
                break
            following, successes[row] = (
                following * odds[row] * trials_left * (1 / (so_far + 1)),
                successes[row] + 1,
            )


@compiled
def poissons(means: NDArray, key: np.uint64) -> NDArray[np.int64]:
    """Poisson draws, as the binomial's limit."""
    successes = np.empty(len(means), np.int64)
    for row in range(len(means)):
        deviate = np.float64(normal(position_of(key, row)))
        successes[row] = binomial_quantile(1e18, max(means[row], FEW) * 1e-18, deviate)
    for row in range(len(means)):
        if means[row] < FEW:
            successes[row] = binomial(10**8, means[row] * 1e-8, position_of(key, row))
    return successes

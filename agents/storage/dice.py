"""Random numbers inside compiled loops.

Ensembles spend much of their time on binomial draws whose size and chance differ from each to the next.
NumPy's sampler is built for repeating one distribution, and takes more than twice as long over these.
"""

import math

import numpy as np
from numpy.typing import NDArray

from agents.storage.compiled import compiled

STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FEW = 10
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
def binomial(tries: int, chance: float, position: np.uint64) -> tuple[int, np.uint64]:
    """An exact binomial draw, and the position that the sequence has reached."""
    rarer = min(chance, 1 - chance)
    if tries <= 0 or rarer <= 0:
        hits = 0
    elif tries * rarer < _FEW:
        position += STRIDE
        hits = _by_inversion(tries, rarer, uniform(position))
    else:
        hits, position = _by_rejection(tries, rarer, position)
    return (hits if chance <= 0.5 else tries - hits), position


@compiled
def binomials(tries: NDArray, chances: NDArray, position: np.uint64) -> NDArray[np.int64]:
    hits = np.empty(len(tries), np.int64)
    for row in range(len(tries)):
        hits[row], position = binomial(tries[row], chances[row], position)
    return hits


@compiled
def _by_inversion(tries: int, chance: float, quantile: float) -> int:
    if quantile <= 1 - tries * chance:
        return 0
    odds, mass, hits = chance / (1 - chance), math.exp(tries * math.log1p(-chance)), 0
    while quantile > mass > 0 and hits < tries:
        quantile -= mass
        mass *= odds * (tries - hits) / (hits + 1)
        hits += 1
    return hits


@compiled
def _by_rejection(tries: int, chance: float, position: np.uint64) -> tuple[int, np.uint64]:
    """Transformed rejection with a squeeze, with the constants of Hoermann (1993)."""
    sd = math.sqrt(tries * chance * (1 - chance))
    slope = 1.15 + 2.53 * sd
    tails = -0.0873 + 0.0248 * slope + 0.01 * chance
    while True:
        across, up = uniform(position + STRIDE) - 0.5, uniform(position + STRIDE + STRIDE)
        position += STRIDE + STRIDE
        margin = 0.5 - abs(across)
        hits = np.floor((2 * tails / margin + slope) * across + tries * chance + 0.5)
        if not 0 <= hits <= tries:
            continue
        if margin >= 0.07 and up * slope <= 0.92 * slope - 4.2:
            return int(hits), position
        hat = up * (2.83 + 5.1 / slope) * sd / (tails / margin**2 + slope)
        if _is_under_the_mass(hat, hits, np.floor((tries + 1) * chance), tries, chance / (1 - chance)):
            return int(hits), position


@compiled
def _is_under_the_mass(height: float, hits: float, mode: float, tries: int, odds: float) -> bool:
    """Whether `height` is at most the chance of `hits` over the chance of the mode."""
    if abs(hits - mode) < 30:
        top = bottom = 1.0
        for step in range(int(min(hits, mode)) + 1, int(max(hits, mode)) + 1):
            top *= odds * (tries + 1 - step) / (mode + 1)
            bottom *= step / (mode + 1)
        return height * bottom <= top if hits > mode else height * top <= bottom
    ways = math.lgamma(mode + 1) + math.lgamma(tries - mode + 1)
    ways -= math.lgamma(hits + 1) + math.lgamma(tries - hits + 1)
    return math.log(height) <= ways + (hits - mode) * math.log(odds)

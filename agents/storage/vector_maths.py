"""Arithmetic that lets a compiled loop work on several rows in one instruction.

The library's logarithm and exponential are calls, which would stop that. Ours split off a power of two and sum a
series for what is left. They are good to 12 figures, and the same on every processor.
"""

import math
from typing import Any

import numpy as np

from agents.storage.compiled import compiled

LANES = 64
"""A sum over many rows is kept in this many parts, so that it vectorises and still has one fixed order."""
_LOG_2 = math.log(2)
_ROOT_HALF = np.float64(0.5**0.5).view(np.int64)
_ROUNDER = 1.5 * 2.0**52
"""Adding this rounds a number, and leaves the whole number in the last bits of the sum."""


@compiled
def log(value: float) -> float:
    """The natural logarithm of a number above 0."""
    pattern = np.float64(value).view(np.int64)
    power = (pattern - _ROOT_HALF) >> 52
    rest = np.int64(pattern - (power << 52)).view(np.float64)
    ratio = (rest - 1) / (rest + 1)
    x = ratio * ratio
    series = 2 + x * (2 / 3) + x * x * (2 / 5 + x * (2 / 7))
    series += x * x * x * x * (2 / 9 + x * (2 / 11) + x * x * (2 / 13 + x * (2 / 15)))
    return np.float64(np.int32(power)) * _LOG_2 + ratio * series


@compiled
def survival(hazard: float) -> float:
    """exp(-hazard), for a hazard of 0 or more. It never falls below 1e-304."""
    exponent = -min(hazard, 700.0)
    rounded = exponent * (1 / _LOG_2) + _ROUNDER
    x = exponent - (rounded - _ROUNDER) * _LOG_2
    square = x * x
    middle = 1 / 24 + x * (1 / 120) + square * (1 / 720 + x * (1 / 5040))
    last = 1 / 40320 + x * (1 / 362880) + square * (1 / 3628800)
    series = 1 + x + square * (1 / 2 + x * (1 / 6) + square * (middle + square * square * last))
    return series * np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)


@compiled
def whole_day(day: Any, earliest: int, latest: int) -> np.int16:
    """A drawn date as a day that lies within a season."""
    return np.int16(np.int32(np.rint(min(max(day, float(earliest)), float(latest)))))

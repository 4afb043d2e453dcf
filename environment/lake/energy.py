"""The Wisconsin energy budget for sockeye: the values of Beauchamp et al. (1989), as in Fish Bioenergetics 4."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.fry import GRAMS_PER_CUBIC_MM, weight_at
from agents.parameters import SETTING, Parameters, parameter
from agents.storage.compiled import compiled

COLDEST_C, WARMEST_C = 0.5, 35
"""The equations need water above freezing, so anything colder counts as the first."""
SHORTEST_MM, LONGEST_MM = 10, 255
_JOULES_PER_G, _MORE_PER_G = 5233, 7.7483
"""A gram of fish holds the first, and the second more for each gram that the fish weighs."""
_JOULES_PER_G_OF_OXYGEN = 13_560
_SPENT_ON_DIGESTING = 0.172
_LENGTHS_MM = np.geomspace(SHORTEST_MM, LONGEST_MM, 40)
_FIT = np.linalg.pinv(np.vander(np.sqrt(_LENGTHS_MM), 5, increasing=True))


class EnergyBudget(Parameters):
    """Growth as what a fry eats less what it spends, by its size and its habitat's temperature. It is for exploring.

    A fry that spends more than it gets draws on its reserves, and restores them before it grows longer again.
    """

    _requires = "enabled"

    enabled: bool = parameter(False, "Use it in place of `lake.growth_mm_per_week`.", source=SETTING)
    ration_share: float = parameter(
        0.4,
        "Share of the largest ration that a fry finds in an empty habitat whose `food` is 1. No fry eats "
        "more than the largest.",
        symbol="p",
        ge=0,
        le=10,
    )
    prey_j_per_g: float = parameter(2800, "Energy in the prey.", unit="J/g", gt=0, le=10_000)


def largest_ration_g(weight_g: Any) -> Any:
    """A day's, at the best temperature."""
    return 0.303 * weight_g**0.725


@compiled
def share_kept(ration_share: float, temperature_c: float) -> float:
    """The part of the largest ration that is eaten, and is neither egested, excreted nor spent on digesting."""
    rising = _logistic(temperature_c, 3, 0.58, 20, 0.98)
    falling = _logistic(temperature_c, 24, 0.5, 20, 0.98)
    egested = (0.212 * temperature_c**-0.222 * np.exp(0.631 * ration_share) - 0.1) / 0.9
    excreted = 0.0314 * temperature_c**0.58 * np.exp(-0.299 * ration_share)
    return ration_share * rising * falling * (1 - egested) * (1 - excreted - _SPENT_ON_DIGESTING)


def respired_j(weight_g: Any, temperature_c: float) -> Any:
    """In a day, at rest and in swimming."""
    speed = 9.9 * weight_g**0.13 * np.exp(0.0405 * min(temperature_c, 25))
    return (
        _JOULES_PER_G_OF_OXYGEN * 0.00143 * weight_g**0.791 * np.exp(0.086 * temperature_c + 0.0234 * speed)
    )


def weight_next_day(weight_g: float, ration_share: float, temperature_c: float, prey_j_per_g: float) -> float:
    gained = largest_ration_g(weight_g) * share_kept(ration_share, temperature_c) * prey_j_per_g
    joules = (
        weight_g * (_JOULES_PER_G + _MORE_PER_G * weight_g) + gained - respired_j(weight_g, temperature_c)
    )
    return (np.sqrt(_JOULES_PER_G**2 + 4 * _MORE_PER_G * joules) - _JOULES_PER_G) / (2 * _MORE_PER_G)


@compiled
def _logistic(x: float, first_x: float, first_y: float, second_x: float, second_y: float) -> float:
    """The logistic curve through two points."""
    first, second = np.log(first_y / (1 - first_y)), np.log(second_y / (1 - second_y))
    return 1 / (1 + np.exp(-first - (second - first) * (x - first_x) / (second_x - first_x)))


def _as_mm_a_week(joules_a_day: NDArray) -> NDArray:
    """A quartic in the root of length, which a loop can work out for several fry at once."""
    joules_per_g = _JOULES_PER_G + 2 * _MORE_PER_G * weight_at(_LENGTHS_MM)
    return (_FIT @ (7 * joules_a_day / joules_per_g / (3 * GRAMS_PER_CUBIC_MM * _LENGTHS_MM**2))).astype(
        np.float32
    )


APPETITE = _as_mm_a_week(largest_ration_g(weight_at(_LENGTHS_MM)))
"""The gain for each joule that a fry keeps of a gram of its largest ration."""


@lru_cache(4096)
def upkeep(temperature_c: float) -> NDArray:
    """The loss to respiration."""
    return _as_mm_a_week(respired_j(weight_at(_LENGTHS_MM), temperature_c))

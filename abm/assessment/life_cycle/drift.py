"""A level that drifts as a random walk, under noise from year to year.

The walk is centred on the record's mean. It is normal, so it can be summed out of the fit, which then has no
funnel to sample, and drawn afterwards.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray


@cache
def _modes(years: int) -> tuple[NDArray, NDArray]:
    """The variance, for steps of 1, and the shape of each independent mode of the centred walk."""
    steps, centring = np.arange(years), np.eye(years) - 1 / years
    variances, shapes = np.linalg.eigh(centring @ np.minimum.outer(steps, steps) @ centring)
    return np.maximum(variances, 0), shapes


def log_density(xp: Any, residuals: Any, noise_sd: Any, step_sd: Any) -> Any:
    variances, shapes = _modes(len(residuals))
    total = noise_sd**2 + step_sd**2 * variances
    return -0.5 * ((residuals @ shapes) ** 2 / total + xp.log(total)).sum()


def from_modes(xp: Any, standard: Any, noise_sd: Any, step_sd: Any) -> Any:
    """Residuals that follow `log_density`, from as many standard normal values."""
    variances, shapes = _modes(len(standard))
    return shapes @ (standard * xp.sqrt(noise_sd**2 + step_sd**2 * variances))


def draw_levels(residuals: NDArray, noise_sd: NDArray, step_sd: NDArray, rng: np.random.Generator) -> NDArray:
    """The level in each year, for residuals that are draws by years and SDs that are columns."""
    variances, shapes = _modes(residuals.shape[1])
    weight = step_sd**2 * variances / (noise_sd**2 + step_sd**2 * variances)
    return (
        weight * (residuals @ shapes) + np.sqrt(weight) * noise_sd * rng.standard_normal(residuals.shape)
    ) @ shapes.T


def limits(levels: NDArray) -> tuple[NDArray, NDArray]:
    """How far each draw's level may fall and rise from its last, in a projection.

    It may rise to the best of the record. It may fall by the record's whole range, since a stock that stands at its
    worst level yet could otherwise only get better.
    """
    return np.ptp(levels, axis=1), levels.max(axis=1) - levels[:, -1]

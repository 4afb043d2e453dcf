"""The best escapement and catch on a Ricker curve, from its parameters alone (Cass 1989, eq. 10)."""

from typing import Any

import numpy as np
from scipy.special import wrightomega


def optimal_escapement(alpha: Any, beta: Any, *, sigma: Any = 0, adults_per_spawner: float = 1) -> Any:
    """The spawners at which one more would just replace itself. Takes numbers or arrays.

    It solves (1 - beta S) exp(alpha + sigma^2 / 2 - beta S) = adults_per_spawner, so it is for a median year
    unless `sigma` is given. It means nothing unless beta is above 0 and the stock can replace itself.
    """
    surplus = alpha + sigma**2 / 2 - np.log(adults_per_spawner)
    return (1 - wrightomega(1 - surplus)) / beta


def lasting_catch(alpha: Any, beta: Any, spawners: Any, *, adults_per_spawner: Any = 1) -> Any:
    """The recruits of a median year, less the adults that must escape to give as many spawners again."""
    return spawners * (np.exp(alpha - beta * spawners) - adults_per_spawner)

"""Quasi-extinction: spawners so few that a population is taken to be lost."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from agents.dates import GENERATION

Rule = Literal["mean", "four_running", "any_year", "last_year"]


def quasi_extinct(
    spawners: NDArray, limit: float, generation: int = GENERATION, rule: Rule = "four_running"
) -> NDArray:
    """Whether each row ever fell under `limit`. Its first `generation - 1` years only lead up to those judged.

    The usual rule, that of Schubert et al. (2002), Table 8, needs every year of a generation to be under it.
    """
    windows = sliding_window_view(spawners, generation, axis=-1)
    if rule == "mean":
        return np.asarray((mean_of_known(windows) < limit).any(axis=-1))
    judged = {"four_running": windows, "any_year": windows[..., -1:], "last_year": windows[..., -1:, -1:]}
    return np.asarray((judged[rule] < limit).all(axis=-1).any(axis=-1))


def ratio(top: NDArray, bottom: NDArray) -> NDArray:
    """`top / bottom`, or NaN where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


def mean_of_known(values: NDArray) -> NDArray:
    """The mean over the last axis, leaving out NaN."""
    return ratio(np.nansum(values, axis=-1), np.isfinite(values).sum(axis=-1))

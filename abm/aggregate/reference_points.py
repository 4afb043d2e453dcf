"""The numbers of spawners that managers steer by, for any fitted curve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.aggregate.fits import Fit

MEANINGS = {
    "smax": "Spawners that give the most recruits",
    "smsy": "Spawners that give the largest lasting catch",
    "umsy": "The harvest rate that takes that catch",
    "sgen": "Spawners that would reach Smsy in one generation, unfished",
}
_GRID = np.linspace(0, 1, 200)
_FAR = 1000
"""An optimum this many times beyond the most spawners ever seen is no optimum."""


def reference_points(
    fit: Fit, at: Mapping[str, Any], *, adults_per_spawner: float = 1, bias_corrected: bool = False
) -> dict[str, NDArray]:
    """Each of `MEANINGS` for one curve, or for columns of draws.

    A point is infinite where the curve never turns, and NaN where the stock cannot replace itself.
    `adults_per_spawner` turns spawners into the unit of recruits. With `bias_corrected` the points are for the
    mean year, exp(sigma^2 / 2) above the median.
    """
    columns = {name: np.asarray(value, float).reshape(-1, 1) for name, value in at.items()}
    if bias_corrected:
        columns["alpha"] = columns["alpha"] + columns["sigma"] ** 2 / (1 - columns.get("phi", 0) ** 2) / 2
    most = fit.problem.spawners.max()

    def recruits(spawners: NDArray) -> NDArray:
        with np.errstate(over="ignore"):
            return fit.recruits(spawners, columns)

    def best(score: Any, highest: NDArray | float = _FAR * most) -> NDArray:
        low, high = np.full_like(columns["alpha"], most * 1e-6), highest
        for _ in range(4):
            grid = low * (high / low) ** _GRID
            top = np.take_along_axis(grid, score(grid).argmax(axis=1)[:, None], axis=1)
            step = grid[:, 1:2] / grid[:, :1]
            low, high = top / step, np.minimum(top * step, highest)
        return top

    smax, smsy = best(recruits), best(lambda spawners: recruits(spawners) - adults_per_spawner * spawners)
    at_smsy, is_endless = recruits(smsy), smsy > 0.9 * _FAR * most
    sgen = best(lambda spawners: -np.abs(recruits(spawners) - adults_per_spawner * smsy), smsy)
    dwindles = at_smsy <= adults_per_spawner * smsy
    points = {
        "smax": np.where(smax > 0.9 * _FAR * most, np.inf, smax),
        "smsy": np.where(dwindles, np.nan, np.where(is_endless, np.inf, smsy)),
        "umsy": np.where(
            dwindles | is_endless, np.nan, 1 - adults_per_spawner * smsy / np.maximum(at_smsy, 1e-300)
        ),
        "sgen": np.where(dwindles, np.nan, np.where(is_endless, np.inf, sgen)),
    }
    return {name: values[:, 0] for name, values in points.items()}

"""The numbers of spawners that managers steer by, for any fitted curve."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import wrightomega

from abm.assessment import fits
from abm.assessment.fits import Fit

MEANINGS = {
    "smax": "Spawners that give the most recruits",
    "smsy": "Spawners that give the maximum sustainable yield",
    "umsy": "The harvest rate that takes that yield",
    "sgen": "Spawners that would reach Smsy in one generation, unfished",
}
_GRID = np.linspace(0, 1, 200)
_FEWEST_BROODS = 5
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
    is_ricker, most = fit.model in ("ricker", "ricker-ar1"), fit.problem.spawners.max()
    return points_of(fit.recruits, at, most, is_ricker, adults_per_spawner, bias_corrected)


def points_of(
    curve: Callable[[NDArray, Mapping[str, Any]], NDArray],
    at: Mapping[str, Any],
    most: float,
    is_ricker: bool,
    adults_per_spawner: float = 1,
    bias_corrected: bool = False,
) -> dict[str, NDArray]:
    """The reference points of any `curve` of recruits against spawners, of which `most` have been seen."""
    columns = {name: np.asarray(value, float).reshape(-1, 1) for name, value in at.items()}
    if bias_corrected:
        columns["alpha"] = columns["alpha"] + columns["sigma"] ** 2 / (1 - columns.get("phi", 0) ** 2) / 2

    def recruits(spawners: NDArray) -> NDArray:
        with np.errstate(over="ignore"):
            return curve(spawners, columns)

    def best(score: Any, highest: NDArray | float = _FAR * most) -> NDArray:
        low, high = np.full_like(columns["alpha"], most * 1e-6), highest
        for _ in range(4):
            grid = low * (high / low) ** _GRID
            top = np.take_along_axis(grid, score(grid).argmax(axis=1)[:, None], axis=1)
            step = grid[:, 1:2] / grid[:, :1]
            low, high = top / step, np.minimum(top * step, highest)
        return top

    if is_ricker:
        alpha, beta, far = columns["alpha"], np.maximum(columns["beta"], 1e-300), _FAR * most
        optimum = optimal_escapement(alpha, beta, adults_per_spawner=adults_per_spawner)
        smax, smsy = np.minimum(1 / beta, far), np.where(optimum > 0, np.minimum(optimum, far), most * 1e-6)
    else:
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


def optimal_escapement(alpha: Any, beta: Any, *, sigma: Any = 0, adults_per_spawner: float = 1) -> Any:
    """The spawners at which one more would just replace itself: Smsy on a Ricker curve (Cass 1989, eq. 10).

    It solves (1 - beta S) exp(alpha + sigma^2 / 2 - beta S) = adults_per_spawner, so it is for a median year
    unless `sigma` is given. It means nothing unless beta is above 0 and the stock can replace itself.
    """
    surplus = alpha + sigma**2 / 2 - np.log(adults_per_spawner)
    return (1 - wrightomega(1 - surplus)) / beta


def sustainable_yield(alpha: Any, beta: Any, spawners: Any, *, adults_per_spawner: Any = 1) -> Any:
    """The recruits of a median year, less the adults that must escape to give as many spawners again."""
    return spawners * (np.exp(alpha - beta * spawners) - adults_per_spawner)


def optimum_escapement(spawners: ArrayLike, returns: ArrayLike) -> float:
    """Smsy of a Ricker fit to these counts, for the median year (Rutherford et al. 1998, section 2.1.4)."""
    ricker = fits.fit(pd.DataFrame({"spawners": spawners, "recruits": returns}).dropna())
    return float(reference_points(ricker, ricker.estimates)["smsy"][0])


def ricker_smsy(spawners: NDArray, returns: NDArray) -> NDArray:
    """Smsy for each column of counts, leaving out broods with none. It is NaN where a fit has no optimum."""
    known = (spawners > 0) & (returns > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        alpha, beta = fits.ricker_regression(spawners, np.log(returns / spawners), known)
        has_optimum = (alpha > 0) & (beta > 0) & (known.sum(axis=0) >= _FEWEST_BROODS)
        return np.where(has_optimum, optimal_escapement(alpha, beta), np.nan)

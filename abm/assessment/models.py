"""The stock-recruitment models that can be fitted.

Each gives log recruits for parameters that may be numbers, or columns with a row for each MCMC walker.
Bounds and starts are for spawners in units of their geometric mean, so that one search suits any stock.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

LAGS = (1, 2, 3)
"""The years before a brood whose spawners count in Larkin's model."""
TERM_MEANINGS = {
    "alpha": "Log of YOUNG per spawner, with no crowding or depensation",
    "beta": "Crowding, per spawner",
    "sigma": "SD among years of log YOUNG",
    "phi": "Lag-1 autocorrelation of good and bad years",
    "delta": "Spawners at which depensation halves the YOUNG",
    "gamma": "Shape of crowding: 0 is Ricker's, and -1 Beverton and Holt's",
} | {f"beta_{lag}": f"Crowding by the spawners of {lag} year{'s' if lag > 1 else ''} before" for lag in LAGS}
"""YOUNG stands for the smolts or the recruits."""


class Term(NamedTuple):
    """A parameter besides alpha and sigma."""

    name: str
    spawner_power: int
    """1 if it is in spawners, -1 if per spawner, 0 if it has no unit."""
    lowest: float
    highest: float
    starts: tuple[float, ...]


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    formula: str
    terms: tuple[Term, ...]


def shape(spawners: Any, at: Mapping[str, Any], earlier: NDArray | None = None) -> NDArray:
    """ln(recruits / spawners) - alpha, for every model: one that lacks a term has it at 0.

    `earlier` has the spawners of each of `LAGS`. Without it, every year is taken to have had the same.
    """
    crowding, gamma = at["beta"] * spawners, at.get("gamma", 0.0)
    if np.any(gamma):
        gamma = np.where(gamma == 0, 1e-12, gamma)
        crowding = -np.log1p(np.maximum(-gamma * crowding, 1e-12 - 1)) / gamma
    for row, lag in enumerate(LAGS):
        if f"beta_{lag}" in at:
            crowding = crowding + at[f"beta_{lag}"] * (spawners if earlier is None else earlier[row])
    if "delta" not in at:
        return -crowding
    prey = np.maximum(spawners, 1e-100)
    return -crowding - np.log1p(at["delta"] / (prey + at["refuge"] ** 2 / prey if at.get("refuge") else prey))


FIXED: dict[str, dict[str, float]] = {"beverton-holt": {"gamma": -1.0}}
"""Terms that a model holds at a value other than 0."""
_BETA = Term("beta", -1, -np.inf, np.inf, (0.3,))
_BOUNDED_BETA = Term("beta", -1, 0, 50, (0.1, 2))
_RICKER = "R = S exp(alpha - beta S)"

MODELS = {
    model.name: model
    for model in (
        Model("ricker", "Ricker", _RICKER, (_BETA,)),
        Model(
            "ricker-ar1",
            "Ricker with AR(1) errors",
            f"{_RICKER}, with residuals correlated by phi from year to year",
            (_BETA, Term("phi", 0, -0.99, 0.99, (0.2,))),
        ),
        Model(
            "depensatory",
            "Depensatory Ricker",
            f"{_RICKER} S / (S + delta)",
            (_BETA, Term("delta", 1, 0, 1000, (0.01, 0.3, 3, 100))),
        ),
        Model("beverton-holt", "Beverton-Holt", "R = S exp(alpha) / (1 + beta S)", (_BOUNDED_BETA,)),
        Model(
            "larkin",
            "Larkin",
            "R = S exp(alpha - beta S - beta_1 S[t-1] - beta_2 S[t-2] - beta_3 S[t-3])",
            (_BETA, *(Term(f"beta_{lag}", -1, -np.inf, np.inf, (0.1,)) for lag in LAGS)),
        ),
        Model(
            "deriso-schnute",
            "Deriso-Schnute",
            "R = S exp(alpha) (1 - beta gamma S)^(1 / gamma)",
            (_BOUNDED_BETA, Term("gamma", 0, -1, 1, (-0.7, -0.05))),
        ),
    )
}

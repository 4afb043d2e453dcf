"""The stock-recruitment models that can be fitted.

Each gives log recruits for parameters that may be numbers, or columns with a row for each MCMC walker.
Spawners reach them in units of their own geometric mean, so that one search suits stocks of any size.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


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
    shape: Callable[[NDArray, Mapping[str, Any]], NDArray]
    """ln(recruits / spawners) - alpha."""


def _ricker(spawners: NDArray, at: Mapping[str, Any]) -> NDArray:
    return -at["beta"] * spawners


def _depensatory(spawners: NDArray, at: Mapping[str, Any]) -> NDArray:
    return -at["beta"] * spawners - np.log1p(at["delta"] / spawners)


_BETA = Term("beta", -1, -np.inf, np.inf, (0.3,))

MODELS = {
    model.name: model
    for model in (
        Model("ricker", "Ricker", "R = S exp(alpha - beta S)", (_BETA,), _ricker),
        Model(
            "depensatory",
            "Depensatory Ricker",
            "R = S exp(alpha - beta S) S / (S + delta)",
            (_BETA, Term("delta", 1, 0, 1000, (0.01, 0.3, 3))),
            _depensatory,
        ),
    )
}

"""A value with its Monte Carlo error."""

from typing import Any, NamedTuple

import numpy as np


class Estimate(NamedTuple):
    """A value, with its Monte Carlo standard error if it was simulated."""

    value: float
    error: float = 0.0

    @classmethod
    def mean_of(cls, values: Any) -> "Estimate":
        values = np.asarray(values, float)
        if len(values) < 2:
            return cls(np.nan)
        return cls(float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values))))


def as_estimate(given: Estimate | float) -> Estimate:
    return given if isinstance(given, Estimate) else Estimate(float(given))

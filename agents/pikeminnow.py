"""Northern pikeminnow: how they grow, turn to eating fish, and breed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from agents.parameters import Parameters, parameter
from agents.storage.cohort import Cohort
from agents.storage.columns import column

SCHUBERT = "Schubert et al. 2002, 1.1.3"
LARGE_MM = 200
"""The length above which the published counts call a pikeminnow large."""


class Pikeminnow(Cohort):
    """Pikeminnow from their first birthday on."""

    stage = "pikeminnow"

    age: NDArray[np.int8] = column(np.int8, 1)
    length_mm: NDArray[np.float32] = column(np.float32)
    final_length_mm: NDArray[np.float32] = column(np.float32)


class PikeminnowTraits(Parameters):
    """The life of a pikeminnow."""

    final_length_mm: float = parameter(480, "Mean length that they grow towards.", unit="mm", ge=250, le=1000)
    final_length_cv: float = parameter(0.12, "Its CV among fish.", ge=0, le=0.25)
    growth_rate: float = parameter(0.15, "Von Bertalanffy's k.", unit="a year", ge=0.05, le=1)
    mortality: float = parameter(
        0.3,
        "Natural hazard from age 1, near the fit of the `pikeminnow-removal` study.",
        unit="a year",
        ge=0,
        le=1,
    )
    oldest_age: int = parameter(20, "Longest life.", unit="years", source=SCHUBERT, ge=10, le=100)
    adult_length_mm: float = parameter(
        250, "Length at which half are mature and eat fish.", unit="mm", source=SCHUBERT, ge=50, le=400
    )
    appetite_exponent: float = parameter(2, "An adult's appetite rises as this power of length.", ge=0, le=4)
    most_eggs: float = parameter(
        40_000, "Eggs of a female of the mean final length.", source=SCHUBERT, ge=100, le=1e6
    )

    def final_lengths(self, deviates: NDArray) -> NDArray:
        return self.final_length_mm * (1 + self.final_length_cv * deviates)

    def length_at(self, age: Any, final_length_mm: Any) -> Any:
        return final_length_mm * -np.expm1(-self.growth_rate * age)

    def adult_share(self, length_mm: Any) -> Any:
        return expit((length_mm - self.adult_length_mm) / 15)

    def appetite(self, length_mm: Any) -> Any:
        """For fish, relative to an adult of 300 mm."""
        return self.adult_share(length_mm) * (length_mm / 300) ** self.appetite_exponent

    def eggs(self, length_mm: Any) -> Any:
        return self.most_eggs * self.adult_share(length_mm) * (length_mm / self.final_length_mm) ** 3

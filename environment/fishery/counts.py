"""What a manager is told of the fish, and how wrong it is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.parameters import SETTING, Need, Parameters, parameter
from environment.surveys.survey import log_sd

_REFITS = Need("manager.refit_every or mechanisms", "nobody reads those counts")


class CountErrors(Parameters):
    """The errors in `now.counts`. Each is lognormal, and is drawn anew for each year."""

    escapement_cv: float = parameter(
        0.1, "CV of each stock's count at the fence.", ge=0, le=5, requires=_REFITS
    )
    escapement_bias: float = parameter(1, "Median factor on that count.", gt=0, le=1000, requires=_REFITS)
    survey: str = parameter(
        "",
        "A survey of the kind `adult_fence`. A stock that has it is counted by it, in place of those two.",
        source=SETTING,
        engines="individual",
        requires=_REFITS,
    )
    catch_cv: float = parameter(
        0.05,
        "CV of each stock's reported catch.",
        ge=0,
        le=5,
        requires=Need(
            "manager.refit_every or manager.in_season.enabled or mechanisms", "nobody reads those counts"
        ),
    )
    test_cv: float = parameter(
        0.3,
        "CV of the test fishery's count of the fish that have reached the coast. It has one error all season.",
        ge=0,
        le=5,
        engines="individual",
        requires=Need("manager.in_season.enabled or mechanisms", "nobody reads those counts"),
    )

    def escapement(self, fish: Any, deviate: Any) -> Any:
        return fish * self.escapement_bias * np.exp(log_sd(self.escapement_cv) * deviate)

    def catch(self, fish: Any, deviate: Any) -> Any:
        return fish * np.exp(log_sd(self.catch_cv) * deviate)

    def arrivals(self, fish: Any, deviate: Any) -> Any:
        return fish * np.exp(log_sd(self.test_cv) * deviate)


@dataclass(frozen=True, eq=False)
class Timing:
    """When a stock usually comes, as its past years would show."""

    arrived: NDArray
    """For each of some equally likely years, the share of the run at the coast by the end of each day."""
    strait_days: int
    river_days: int


@dataclass(frozen=True)
class Counts:
    """`now.counts`: estimates of each stock's adults, by its name. None of them is the truth."""

    forecast: Mapping[str, Any]
    """This year's run."""
    escapement: Mapping[str, Mapping[int, Any]]
    """By year, those that passed the fence. It is NaN in a year with no survey."""
    catch: Mapping[str, Mapping[int, Any]]
    """By year."""
    arrived: Mapping[str, float] = field(default_factory=dict)
    """In `days_open`: those that have reached the coast so far this year."""
    caught: Mapping[str, float] = field(default_factory=dict)
    """In `days_open`: this year's catch so far."""
    timing: Mapping[str, Timing] = field(default_factory=dict)
    """In `days_open`."""

"""The recovery objectives and other measures of Korman & Grout (2008), Table 2."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from agents.parameters import SETTING, Parameters, parameter

KORMAN = "Korman & Grout 2008, Table 4"
GENERATION = 4
HISTORY_YEARS = 2 * GENERATION - 1
"""Years before the first that the objectives look back to."""


MEASURES = (
    "objective_1",
    "objective_2",
    "extinction",
    "harvest_rate",
    "objective_1a",
    "objective_1b",
    "harvest_cv",
    "growth",
    "final_spawners",
    "hatchery_share_final",
    "hatchery_share_broodstock",
)
_FIRST, _LAST = slice(GENERATION), slice(-GENERATION, None)


class Objectives(Parameters):
    """The thresholds that a trial is scored against, in effective spawners."""

    generation_limit: float = parameter(
        1000, "Objective I needs a four-year mean of at least this.", symbol="GenLimit", source=KORMAN, ge=0
    )
    cycle_limit: float = parameter(
        500, "It also needs more than this in the year itself.", symbol="CycleLimit", source=KORMAN, ge=0
    )
    extinction_limit: float = parameter(
        100,
        "A trial is extinct if all its spawners fall below this.",
        symbol="ExtLimit",
        source=KORMAN,
        ge=0,
    )

    extinction_rule: Literal["mean", "four_running", "any_year", "last_year"] = parameter(
        "mean",
        "What must fall below it: the four-year mean, four years running, any one year, or the last year.",
        source=SETTING,
    )
    count: Literal["unclipped", "wild"] = parameter(
        "unclipped",
        "The spawners that count towards objectives I and II: all with a whole fin, or only the wild.",
        source=SETTING,
    )

    def score(self, years: Mapping[str, NDArray], counted: NDArray, everyone: NDArray) -> dict[str, NDArray]:
        """Each trial's measures, from arrays with a row for each trial and a column for each year.

        `counted` and `everyone` are spawners from `HISTORY_YEARS` before the rest, with NaN where unknown.
        """
        mean = generation_means(counted)
        now, before = mean[:, GENERATION:], mean[:, :-GENERATION]
        cycles_grew = counted[:, GENERATION:] > counted[:, :-GENERATION]
        three_of_four_grew = sliding_window_view(cycles_grew, GENERATION, axis=1).sum(axis=2) >= 3
        in_generation = now >= self.generation_limit
        in_year = counted[:, HISTORY_YEARS:] > self.cycle_limit
        rates = ratio(years["catch"], years["returns"])
        mean_rate = mean_of_known(rates)
        first, last = (counted[:, HISTORY_YEARS:][:, span].mean(axis=1) for span in (_FIRST, _LAST))
        return {
            "objective_1": (in_generation & in_year).mean(axis=1),
            "objective_2": ((now > before) & three_of_four_grew).mean(axis=1),
            "extinction": self._is_extinct(everyone).astype(float),
            "harvest_rate": np.nan_to_num(mean_rate),
            "objective_1a": in_generation.mean(axis=1),
            "objective_1b": in_year.mean(axis=1),
            "harvest_cv": ratio(np.sqrt(mean_of_known((rates - mean_rate[:, None]) ** 2)), mean_rate),
            "growth": ratio(last, first),
            "final_spawners": last,
            "hatchery_share_final": hatchery_share(years, _LAST),
        }

    def _is_extinct(self, spawners: NDArray) -> NDArray:
        below: Any = spawners < self.extinction_limit
        if self.extinction_rule == "mean":
            below = generation_means(spawners)[:, GENERATION:] < self.extinction_limit
        elif self.extinction_rule == "four_running":
            below = sliding_window_view(below[:, GENERATION:], GENERATION, axis=1).all(axis=2)
        else:
            below = below[:, HISTORY_YEARS if self.extinction_rule == "any_year" else -1 :]
        return below.any(axis=1)


def hatchery_share(years: Mapping[str, NDArray], span: slice) -> NDArray:
    """The mean share of the spawners that were clipped, over some of the years."""
    return mean_of_known(ratio(years["hatchery_spawners"][:, span], years["spawners"][:, span]))


def generation_means(spawners: NDArray) -> NDArray:
    """The mean of each four years running."""
    return mean_of_known(sliding_window_view(spawners, GENERATION, axis=1))


def ratio(top: NDArray, bottom: NDArray) -> NDArray:
    """`top / bottom`, or NaN where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


def mean_of_known(values: NDArray) -> NDArray:
    """The mean over the last axis, leaving out NaN."""
    return ratio(np.nansum(values, axis=-1), np.isfinite(values).sum(axis=-1))

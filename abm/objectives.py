"""The recovery objectives and other measures of Korman & Grout (2008), Table 2."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from agents.parameters import Parameters, parameter

KORMAN = "Korman & Grout 2008, Table 4"
GENERATION = 4
HISTORY_YEARS = 2 * GENERATION - 1
"""Years before the first that the objectives look back to."""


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
        "A trial is extinct if its four-year mean is ever below this.",
        symbol="ExtLimit",
        source=KORMAN,
        ge=0,
    )

    def score(self, spawners: NDArray, catch: NDArray, returns: NDArray) -> dict[str, NDArray]:
        """Each trial's measures, from arrays with a row for each trial and a column for each year.

        `spawners` begins `HISTORY_YEARS` before the others, with NaN where nothing is known.
        """
        mean = generation_means(spawners)
        now, before = mean[:, GENERATION:], mean[:, :-GENERATION]
        cycles_grew = spawners[:, GENERATION:] > spawners[:, :-GENERATION]
        three_of_four_grew = sliding_window_view(cycles_grew, GENERATION, axis=1).sum(axis=2) >= 3
        enough_in_generation = now >= self.generation_limit
        enough_in_year = spawners[:, HISTORY_YEARS:] > self.cycle_limit
        return {
            "objective_1": (enough_in_generation & enough_in_year).mean(axis=1),
            "objective_2": ((now > before) & three_of_four_grew).mean(axis=1),
            "extinction": (now < self.extinction_limit).any(axis=1).astype(float),
            "harvest_rate": np.nan_to_num(mean_of_known(ratio(catch, returns))),
        }


def generation_means(spawners: NDArray) -> NDArray:
    """The mean of each four years running."""
    return mean_of_known(sliding_window_view(spawners, GENERATION, axis=1))


def ratio(top: NDArray, bottom: NDArray) -> NDArray:
    """`top / bottom`, or NaN where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


def mean_of_known(values: NDArray) -> NDArray:
    """The mean over the last axis, leaving out NaN."""
    return ratio(np.nansum(values, axis=-1), np.isfinite(values).sum(axis=-1))

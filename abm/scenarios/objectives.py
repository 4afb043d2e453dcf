"""The recovery objectives and other measures of Korman & Grout (2008), Table 2."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from abm.assessment.extinction import Rule, mean_of_known, quasi_extinct, ratio
from agents.dates import GENERATION
from agents.parameters import SETTING, Parameters, parameter
from environment.lake.enhancement import CLIPPED_FISH

KORMAN = "Korman & Grout 2008, Table 4"
HISTORY_YEARS = 2 * GENERATION - 1
"""Years before the first that the objectives look back to."""

HEADLINE_MEASURES = ("objective_1", "objective_2", "extinction", "harvest_rate")
MEASURES = (
    *HEADLINE_MEASURES,
    "objective_1a",
    "objective_1b",
    "harvest_cv",
    "growth",
    "final_spawners",
    "hatchery_share_final",
    "hatchery_share_broodstock",
    "objective_target",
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
    target: float = parameter(
        0, "A recovery target for the four-year mean, or 0 for none.", unit="spawners", source=SETTING, ge=0
    )
    extinction_limit: float = parameter(
        100,
        "A trial is extinct if all its spawners fall below this.",
        symbol="ExtLimit",
        source=KORMAN,
        ge=0,
    )

    extinction_rule: Rule = parameter(
        "mean",
        "What must fall below it: the four-year mean, four years running, any one year, or the last year.",
        source=SETTING,
    )
    count: Literal["unclipped", "wild"] = parameter(
        "unclipped",
        "The spawners that count towards objectives I and II: all with a whole fin, or only the wild.",
        source=SETTING,
        requires=CLIPPED_FISH,
    )

    def score(self, years: Mapping[str, NDArray], counted: NDArray, everyone: NDArray) -> dict[str, NDArray]:
        """Each trial's measures, from arrays with a row for each trial and a column for each year.

        `counted` and `everyone` are spawners from `HISTORY_YEARS` before the rest, with NaN where unknown.
        """
        mean = mean_of_known(sliding_window_view(counted, GENERATION, axis=1))
        now, before = mean[:, GENERATION:], mean[:, :-GENERATION]
        cycles_grew = counted[:, GENERATION:] > counted[:, :-GENERATION]
        three_of_four_grew = sliding_window_view(cycles_grew, GENERATION, axis=1).sum(axis=2) >= 3
        in_generation = now >= self.generation_limit
        in_year = counted[:, HISTORY_YEARS:] > self.cycle_limit
        rates = ratio(years["catch"], years["returns"])
        mean_rate = mean_of_known(rates)
        first, last = (counted[:, HISTORY_YEARS:][:, span].mean(axis=1) for span in (_FIRST, _LAST))
        extinct = quasi_extinct(everyone[:, GENERATION:], self.extinction_limit, rule=self.extinction_rule)
        return {
            "objective_1": (in_generation & in_year).mean(axis=1),
            "objective_2": ((now > before) & three_of_four_grew).mean(axis=1),
            "extinction": extinct.astype(float),
            "harvest_rate": np.nan_to_num(mean_rate),
            "objective_1a": in_generation.mean(axis=1),
            "objective_1b": in_year.mean(axis=1),
            "harvest_cv": ratio(np.sqrt(mean_of_known((rates - mean_rate[:, None]) ** 2)), mean_rate),
            "growth": ratio(last, first),
            "final_spawners": last,
            "hatchery_share_final": hatchery_share(years, _LAST),
            "objective_target": (now >= self.target).mean(axis=1)
            if self.target
            else np.full(len(now), np.nan),
        }


def hatchery_share(years: Mapping[str, NDArray], span: slice) -> NDArray:
    """The mean share of the spawners that were clipped, over some of the years."""
    return mean_of_known(ratio(years["hatchery_spawners"][:, span], years["spawners"][:, span]))

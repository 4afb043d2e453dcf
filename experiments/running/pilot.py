"""Timing a few trials, to judge how long a precision would take."""

import itertools
import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from abm.aggregate.twins import headline_chances
from abm.results.measures import of_each_trial
from abm.results.outcome import Outcome
from abm.scenarios.scenario import Scenario

_BATCH_ENDS = (1, 2, 6, 16, 40)
_MOST_SECONDS = 10


class Pilot(NamedTuple):
    """What a few trials showed. By default it is nothing, which refuses nothing."""

    seconds: float = 0
    """For one trial of every scenario."""
    variance: float = 0
    """The largest of any headline chance."""


def run_pilot(
    simulate: Callable[[Scenario, range], Outcome], scenarios: Sequence[Scenario], quick_enough: float
) -> Pilot:
    """It ends as soon as a trial of every scenario takes no more than `quick_enough` seconds.

    All of it runs in one process, where an untimed first trial pays for compiling. A later batch may still compile a
    loop, so the quickest batch counts.
    """

    def scores(trials: range) -> list[pd.DataFrame]:
        return [simulate(scenario, trials).scores(scenario) for scenario in scenarios]

    each, spent = math.inf, 0.0
    try:
        batches = [scores(range(1))]
        for first, end in itertools.pairwise(_BATCH_ENDS):
            began = time.perf_counter()
            batches.append(scores(range(first, end)))
            seconds = time.perf_counter() - began
            each, spent = min(each, seconds / (end - first)), spent + seconds
            if each <= quick_enough or spent > _MOST_SECONDS:
                break
    except Exception:
        # The real trials meet the same fault, and each kind of run has its own way to report that.
        return Pilot()
    chances = (
        of_each_trial(pd.concat(runs), name).astype(float)
        for scenario, *runs in zip(scenarios, *batches, strict=True)
        for name in headline_chances(scenario)
    )
    return Pilot(each, max((own.var(ddof=0) for own in chances if own.between(0, 1).all()), default=0))

"""Where one trial stands among many, judged by its twin on the aggregate engine, which has the same curve and years."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.aggregate.engine import simulate_aggregate
from abm.results.outcome import Outcome
from abm.results.tables import Results
from abm.scenarios.scenario import Scenario

_MOST_TWINS, _FEWEST_TWINS = 1000, 50
_MOST_STOCK_YEARS = 100_000
_MOST_DRAWN_TWINS = 200
"""Each draw costs a climate of its own."""


class Standing(NamedTuple):
    """The shown trial among the `twins` that were simulated."""

    twins: int
    is_typical: bool
    share_below: float
    """The share of them whose largest run was smaller."""
    extinction: dict[str, NDArray]
    """By stock, whether each of them went extinct."""


class _Twins(NamedTuple):
    spawners: NDArray
    """A row for each trial, with every stock's years."""
    largest_run: NDArray
    outcome: Outcome


def typical_trial(scenario: Scenario) -> int:
    """The trial whose twin's spawners stay nearest the yearly medians, by least squares on the log scale.

    It is picked from the run's own trials, or from the first 1,000 if there is one. A very large scenario has fewer.
    """
    return _nearest_the_median(_twins_of(scenario, range(_twins(scenario))).spawners)


def showing_typical_trial(scenario: Scenario) -> Scenario:
    return scenario.with_values({"run.shown_trial": typical_trial(scenario)})


@lru_cache(maxsize=1)
def standing(results: Results) -> Standing:
    scenario = results.scenario
    shown = scenario.run.detailed_trial if results.trials > 1 else int(results.measures["trial"].iloc[0])
    twins, own = _twins_of(scenario, range(_twins(scenario))), _twins_of(scenario, range(shown, shown + 1))
    share_below = float((twins.largest_run < own.largest_run).mean())
    by_stock = twins.outcome.scores(scenario).groupby("stock", sort=False)["extinction"]
    extinction = {str(stock): own.to_numpy() for stock, own in by_stock}
    return Standing(
        len(twins.spawners), shown == _nearest_the_median(twins.spawners), share_below, extinction
    )


def _twins(scenario: Scenario) -> int:
    affordable = np.clip(
        _MOST_STOCK_YEARS // (scenario.years * len(scenario.members)), _FEWEST_TWINS, _MOST_TWINS
    )
    affordable = (
        min(affordable, _MOST_DRAWN_TWINS)
        if any(each.draws.columns for each in scenario.members)
        else affordable
    )
    return int(min(scenario.run.trials, affordable) if scenario.run.trials > 1 else affordable)


def _twins_of(scenario: Scenario, trials: range) -> _Twins:
    outcome = simulate_aggregate(scenario, trials)
    years = outcome.years
    returns = years["returns"].reshape(len(trials), -1, scenario.years).sum(axis=1)
    return _Twins(years["spawners"].reshape(len(trials), -1), returns.max(axis=1), outcome)


def _nearest_the_median(spawners: NDArray) -> int:
    logs = np.log1p(spawners)
    return int(((logs - np.median(logs, axis=0)) ** 2).sum(axis=1).argmin())

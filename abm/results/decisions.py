"""A decision table: what each policy gives on each measure, and which policies no other one beats."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.results.estimates import best_known
from abm.results.measures import check_name, is_better_higher, names_of, of_each_trial
from abm.scenarios.measures import CLOSED_YEARS, OF_STOCK, TOTAL_CATCH
from abm.scenarios.scenario import Scenario
from agents.errors import InputError

_MOST_STOCKS = 3


def decision_table(
    runs: Mapping[Any, pd.DataFrame],
    measures: Sequence[str],
    scenario: Scenario,
    estimates: Mapping[Any, pd.DataFrame],
) -> pd.DataFrame:
    """A row for each policy, from its trials: each measure's mean, and the `_low` and `_high` ends of its interval."""
    rows = {}
    for policy, own in runs.items():
        described = {
            measure: best_known(own, measure, scenario, estimates.get(policy)) for measure in measures
        }
        for measure, numbers in described.items():
            if numbers["low"] < 0 <= of_each_trial(own, measure).min():
                numbers["low"] = 0.0
        rows[policy] = {
            measure + end: numbers[end[1:] or "mean"]
            for measure, numbers in described.items()
            for end in ("", "_low", "_high")
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def usual_measures(scenario: Scenario, runs: pd.DataFrame) -> list[str]:
    """The catch, the scenario's own measures, and the state of the stocks that are at the greatest risk."""
    if not scenario.stocks:
        return ["mean_catch", *scenario.measures, "extinction", "mean_spawners", CLOSED_YEARS]
    means = runs.groupby("stock", sort=False)[["extinction", "mean_spawners"]].mean()
    worst = means.sort_values(["extinction", "mean_spawners"], ascending=[False, True]).index[:_MOST_STOCKS]
    of_stocks = [f"{name}{OF_STOCK}{stock}" for name in ("extinction", "mean_spawners") for stock in worst]
    return [TOTAL_CATCH, *scenario.measures, *of_stocks, CLOSED_YEARS]


def check_trade_off(measures: Sequence[str], scenarios: Sequence[Scenario]) -> tuple[str, str]:
    if isinstance(measures, str) or len(measures) != 2 or measures[0] == measures[1]:
        raise InputError(
            f'A trade-off is between two measures, such as "mean_catch" and "extinction", not {measures!r}.'
        )
    for measure in measures:
        check_name(measure, names_of(scenarios))
    return measures[0], measures[1]


def on_front(table: pd.DataFrame, measures: Sequence[str], scenario: Scenario) -> pd.Series:
    """Whether no other policy does as well on both of two measures, and better on one."""
    signs = [1 if is_better_higher(measure, scenario) else -1 for measure in measures]
    scores = table[list(measures)].to_numpy(float) * signs
    gains = scores[None] - scores[:, None]
    is_beaten = ((gains >= 0).all(axis=2) & (gains > 0).any(axis=2)).any(axis=1)
    return pd.Series(~is_beaten & np.isfinite(scores).all(axis=1), table.index)

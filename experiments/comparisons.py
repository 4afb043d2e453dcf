"""Comparing named cases on the same trials, and summing up with Monte Carlo intervals."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from abm.objectives import MEASURES
from abm.scenario_files import ScenarioLike
from experiments.trials import configured, simulate_all

HEADLINE_MEASURES = ("objective_1", "objective_2", "extinction", "harvest_rate")
_Z = 1.959964


def compare(
    scenario: ScenarioLike,
    factors: Mapping[str, Mapping[Any, Mapping[str, Any]]],
    *,
    trials: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    max_agents: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run every combination of some named cases, and give each trial's measures.

    `factors` has a table of cases for each factor, and each case is the values that it sets, as in
    `{"harvest": {"none": {"fishery.harvest_rate": 0}, "usual": {}}}`. Trial n has the same curve and
    climate in every combination. The other arguments are those of `run`.
    """
    base = configured(scenario, None, trials=trials, seed=seed, engine=engine, max_agents=max_agents)
    labels, scenarios = list(product(*factors.values())), []
    for combination in labels:
        case = base
        for cases, label in zip(factors.values(), combination, strict=True):
            case = case.with_values(cases[label])
        scenarios.append(case)
    outcomes = simulate_all(scenarios, workers=workers, progress=progress)
    tables = [
        outcome.scores(case).assign(**dict(zip(factors, combination, strict=True)))[
            [*factors, "trial", "stock", *MEASURES]
        ]
        for outcome, combination, case in zip(outcomes, labels, scenarios, strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


def summarise(
    trials: pd.DataFrame, by: Sequence[str], measures: Sequence[str] = HEADLINE_MEASURES
) -> pd.DataFrame:
    """A row for each group and measure: its `mean`, the 95% Monte Carlo interval of that mean (`low`, `high`),
    and the 20th and 80th percentiles of the trials (`p20`, `p80`)."""
    rows = [
        {
            **dict(zip(by, labels, strict=True)),
            "measure": measure,
            **describe(by_trial(group, measure), measure),
        }
        for labels, group in trials.groupby(list(by), sort=False)
        for measure in measures
    ]
    return pd.DataFrame(rows)


def by_trial(runs: pd.DataFrame, measure: str) -> pd.Series:
    """A measure's independent values. The stocks of one trial are not independent, so they are averaged."""
    has_stocks = "stock" in runs and runs["stock"].nunique() > 1
    return runs.groupby("trial")[measure].mean() if has_stocks else runs[measure]


def describe(values: Any, measure: str) -> dict[str, float]:
    """One measure over some trials. A yes or no has Wilson's interval, which holds up at 0 and 1."""
    is_yes_or_no = measure == "extinction" or np.asarray(values).dtype == bool
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    if not (n := len(values)):
        return dict.fromkeys(("mean", "low", "high", "p20", "p80"), np.nan) | {"trials": 0}
    mean = centre = values.mean()
    if is_yes_or_no:
        centre = (mean + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
        margin = _Z * np.sqrt(mean * (1 - mean) / n + _Z**2 / (4 * n**2)) / (1 + _Z**2 / n)
    else:
        margin = stdtrit(n - 1, 0.975) * values.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
    low, high = centre - margin, centre + margin
    if measure.startswith(("objective", "extinction", "harvest_rate", "hatchery_share")):
        low, high = np.clip(low, 0, mean), np.clip(high, mean, 1)
    p20, p80 = np.quantile(values, [0.2, 0.8])
    return {"mean": mean, "low": low, "high": high, "p20": p20, "p80": p80, "trials": n}

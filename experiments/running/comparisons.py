"""Comparing named cases on the same trials, and summing up with Monte Carlo intervals."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd

from abm.results.intervals import by_trial, describe
from abm.scenarios.files import ScenarioLike
from abm.scenarios.idle.warnings import setting_warnings
from abm.scenarios.objectives import HEADLINE_MEASURES
from agents.errors import InputError, announce
from experiments.running.trials import configured, simulate_all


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
    `{"harvest": {"none": {"fishery.harvest_rate": 0}, "usual": {}}}`. Begin a key with `changes.` to have it act
    after calibration. Trial n has the same curve and climate in every combination. The other arguments are those
    of `run`. For cases against one baseline, with intervals and a page, see `compare_cases`.
    """
    base = configured(scenario, None, trials=trials, seed=seed, engine=engine, max_agents=max_agents)
    labels, scenarios = list(product(*factors.values())), []
    for combination in labels:
        case = base
        for cases, label in zip(factors.values(), combination, strict=True):
            if not isinstance(cases[label], Mapping):
                raise InputError(
                    f'The case "{label}" must be a table of values. Give {{FACTOR: {{CASE: {{KEY: VALUE}}}}}}, or '
                    "use compare_cases."
                )
            case = case.with_values(cases[label])
        scenarios.append(case)
    announce(setting_warnings(scenarios))
    for key in ("run.keep_adults", "run.keep_weeks", "surveys"):
        if any(member.value(key) for case in scenarios for member in case.members):
            announce([f"{key} has no effect: compare gives only the measures. Use compare_cases."])
    outcomes = simulate_all(scenarios, workers=workers, progress=progress)
    tables = [
        outcome.scores(case).assign(**dict(zip(factors, combination, strict=True)))
        for outcome, combination, case in zip(outcomes, labels, scenarios, strict=True)
    ]
    every = pd.concat(tables, ignore_index=True)
    return every[list(dict.fromkeys([*factors, *every]))]


def summarise(
    trials: pd.DataFrame, by: Sequence[str], measures: Sequence[str] = HEADLINE_MEASURES
) -> pd.DataFrame:
    """A row for each group and measure: its `mean`, the 95% Monte Carlo interval of that mean (`low`, `high`),
    and the `median` and the 20th and 80th percentiles of the trials (`p20`, `p80`)."""
    by, measures = ([names] if isinstance(names, str) else names for names in (by, measures))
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

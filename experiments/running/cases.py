"""Named changes against the unchanged scenario, on paired trials: `sockeye compare`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm.aggregate.typical import showing_typical_trial
from abm.results.differences import BASELINE, over_all_stocks, with_estimates
from abm.results.estimates import as_table, shortfall
from abm.results.intervals import is_own_result, when_absent
from abm.results.kept import KeptRows, join_weekly
from abm.results.limits import limit_warnings
from abm.results.outcome import Outcome
from abm.results.surveys import join_surveys
from abm.scenarios.files import ScenarioLike
from abm.scenarios.idle.findings import keys_of_the_user
from abm.scenarios.idle.warnings import setting_warnings
from abm.scenarios.keys import FROM_YEAR
from abm.scenarios.measures import FINAL_MEANS, YEARLY_MEANS
from abm.scenarios.objectives import MEASURES
from abm.scenarios.scenario import Scenario
from agents.errors import InputError, announce
from experiments.running.comparison import Comparison
from experiments.running.precision import Estimates
from experiments.running.trials import configured, for_precision, simulate_all, simulate_until

USUAL_TRIALS = 100
MOST_CASES = 50


def compare_cases(
    scenario: ScenarioLike,
    cases: Mapping[str, Mapping[str, Any]],
    *,
    trials: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    max_agents: int | None = None,
    workers: int | None = None,
    progress: bool = False,
    typical: bool = False,
    scheduler: Any = None,
    precision: float | None = None,
) -> Comparison:
    """Run a scenario as it is, which is the case `baseline`, and with each case's changes.

    `cases` gives the changes by name, as in `{"no fishing": {"fishery.harvest_rate": 0, "from_year": 2010}}`.
    Trial n has the same curve and climate in every case. There are 100 unless `trials` or the scenario asks for
    several, or `typical` asks for the baseline's typical trial alone. The other arguments are those of `run`.
    """
    base = configured(scenario, None, trials=trials, seed=seed, engine=engine, max_agents=max_agents)
    if precision is not None:
        base, until = for_precision(base, precision, trials)
    if typical:
        base = showing_typical_trial(base)
    elif trials is None and base.run.trials == 1:
        base = configured(base, None, trials=USUAL_TRIALS)
    if not 0 < len(cases) <= MOST_CASES:
        raise InputError(f"A comparison needs from 1 to {MOST_CASES} cases, not {len(cases)}.")
    scenarios = {BASELINE: base} | {
        str(name): case_of(base, str(name), changes) for name, changes in cases.items()
    }
    idle, limits, kept = _setting_warnings(scenarios), [], []
    announce(idle)
    how: dict[str, Any] = {"workers": workers, "progress": progress, "scheduler": scheduler}
    outcomes: Iterable[Outcome]
    if precision is None:
        outcomes, estimates = simulate_all(list(scenarios.values()), **how), None
    else:
        sized, outcomes, found = simulate_until(list(scenarios.values()), until, **how)
        scenarios = dict(zip(scenarios, sized, strict=True))
        estimates = _estimates(dict(zip(scenarios, found, strict=True)), precision)
        announce(shortfall(estimates))
    tables, years, weekly, surveys = [], [], [], []
    for (name, case), outcome in zip(scenarios.items(), outcomes, strict=True):
        tables.append(outcome.scores(case).assign(case=name))
        years.append(outcome.year_table(case).assign(case=name))
        said = limit_warnings(outcome.limits(case), outcome.parameter_table(), case)
        limits += [f"{name}: {sentence}" for sentence in said]
        kept.append(outcome.adults and outcome.adults.labelled(case=name))
        weekly.append({table: rows.labelled(case=name) for table, rows in outcome.weekly.items()})
        surveys.append({table: _joined([rows.assign(case=name)]) for table, rows in outcome.surveys.items()})
    every = _joined(tables)
    measures = [*MEASURES, *YEARLY_MEANS, *filter(is_own_result, every), *FINAL_MEANS]
    every = every[list(dict.fromkeys(["case", "trial", "stock", *measures, *every]))]
    changes = {str(name): dict(changes) for name, changes in cases.items()}
    return Comparison(
        scenarios,
        changes,
        every,
        with_estimates(over_all_stocks(every, base.measures), estimates),
        idle,
        limits,
        KeptRows.join(kept),
        _joined(years),
        join_weekly(weekly),
        join_surveys(surveys),
        estimates,
    )


def _estimates(found: Mapping[str, Estimates], precision: float) -> pd.DataFrame:
    """Each case's chances, and their differences from the baseline's."""
    tables, usual, columns = [], found[BASELINE], ["difference", "difference_low", "difference_high"]
    for case, own in found.items():
        table = as_table(own, precision)
        gaps: list[tuple] = [(0.0,) * 3] * len(table)
        if case != BASELINE:
            gaps = [
                own[name].less(usual[name]) if name in usual else (np.nan,) * 3 for name in table["measure"]
            ]
        tables.append(table.join(pd.DataFrame(gaps, columns=columns)).assign(case=case))
    return _joined(tables)


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Every case's rows. A process that a case lacks kills nobody in it."""
    every = pd.concat(tables, ignore_index=True)
    every = every.fillna({name: 0 for name in every if is_own_result(name) and when_absent(name) == 0})
    return every[["case", *every.columns.drop("case")]]


def case_of(base: Scenario, name: str, changes: Mapping[str, Any]) -> Scenario:
    if name.strip().lower() in ("", BASELINE):
        raise InputError(f'A case cannot be named "{name}". The unchanged scenario is always the {BASELINE}.')
    if not isinstance(changes, Mapping) or not changes:
        raise InputError(f'Case "{name}" needs a change, such as fishery.harvest_rate = 0.')
    try:
        case = base.with_changes(changes)
    except InputError as error:
        raise InputError(f'Case "{name}": {error}') from None
    for own, differs in (
        ("trials", case.run.trial_numbers != base.run.trial_numbers),
        ("a seed", case.run.seed != base.run.seed),
        ("years", case.calendar_years != base.calendar_years),
        ("measures", case.measures != base.measures),
    ):
        if differs:
            raise InputError(
                f'Case "{name}" cannot have {own} of its own, because every case is paired with the baseline.'
            )
    if base.changes.keys() - {FROM_YEAR} and case.changes.get(FROM_YEAR) != base.changes.get(FROM_YEAR):
        raise InputError(
            f'Case "{name}" has its own from_year, which would move the changes that the baseline has too. '
            "Give from_year to the scenario, or set the baseline's values instead of changing them."
        )
    return case


def _setting_warnings(scenarios: Mapping[str, Scenario]) -> list[str]:
    """Those about what the cases share, which need only act in one of them, and then each case's own."""
    base, cases = scenarios[BASELINE], list(scenarios.items())[1:]
    shared = {*keys_of_the_user(base), *(f"changes.{key}" for key in base.changes)}
    own_keys = {name: _own_keys(case, base) for name, case in cases}
    in_one_case = set().union(*own_keys.values()) - shared
    sentences = setting_warnings(scenarios.values(), lambda key: key not in in_one_case)
    for name, case in cases:
        own = own_keys[name]
        sentences += [f"{name}: {sentence}" for sentence in setting_warnings([case], own.__contains__)]
    return sentences


def _own_keys(case: Scenario, base: Scenario) -> set[str]:
    """The keys to which a case gives values of its own."""
    changes = {f"changes.{key}" for key, value in case.changes.items() if base.changes.get(key) != value}
    return changes | set(keys_of_the_user(case)) - set(keys_of_the_user(base))
